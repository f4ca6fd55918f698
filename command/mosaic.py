"""`building-change mosaic`."""

from __future__ import annotations

from argparse import Namespace

from .. import api
from ..i18n import tr
from .options import Commands
from .progress import ProgressBar


def declare(commands: Commands) -> None:
    parser = commands.add_parser("mosaic", help=tr("join a folder of tiles into a VRT"))
    parser.add_argument("folder")
    parser.add_argument("-o", "--output", required=True, help=tr("the file to write"))
    parser.set_defaults(run=run)


def run(args: Namespace, bar: ProgressBar) -> None:
    api.mosaic_tiles(args.folder, args.output, progress=bar.show, log=bar.write_line)
