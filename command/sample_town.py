"""`building-change sample-town`."""

from __future__ import annotations

from argparse import Namespace

from .. import api
from ..i18n import tr
from .options import Commands
from .progress import ProgressBar


def declare(commands: Commands) -> None:
    parser = commands.add_parser("sample-town", help=tr("draw a town to try the command on"))
    parser.add_argument("output", metavar="folder")
    parser.add_argument("--history", action="store_true", help=tr("draw it on four dates too"))
    parser.set_defaults(run=run)


def run(args: Namespace, bar: ProgressBar) -> None:
    api.create_sample_town(args.output, history=args.history, progress=bar.show)
