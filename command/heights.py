"""`building-change heights`."""

from __future__ import annotations

from argparse import Namespace

from .. import api
from ..i18n import tr
from .options import (
    Commands,
    add_parts_option,
    add_result_options,
    add_terrain_option,
    add_tile_options,
    shared_options,
)
from .progress import ProgressBar


def declare(commands: Commands) -> None:
    parser = commands.add_parser("heights", help=tr("find changes in two surface models, without images"))
    parser.add_argument("surfaces", nargs=2, metavar="DSM", help=tr("the earlier and the later"))
    add_result_options(parser)
    parser.add_argument("--footprints", help=tr("the register: the buildings known at the earlier date"))
    add_terrain_option(parser)
    add_parts_option(parser)
    add_tile_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace, bar: ProgressBar) -> None:
    options = shared_options(args, bar)
    api.detect_height_changes(*args.surfaces, footprints=args.footprints, dtm=args.dtm, parts=args.parts, **options)
