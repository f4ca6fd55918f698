"""`building-change verify`."""

from __future__ import annotations

from argparse import Namespace

from .. import api
from ..api.database import METHODS, NETWORK
from ..i18n import tr
from .options import Commands, add_run_options, add_terrain_option, add_tile_options, shared_options, within
from .progress import ProgressBar


def declare(commands: Commands) -> None:
    parser = commands.add_parser("verify", help=tr("check a register against an image"))
    add_run_options(parser)
    add = parser.add_argument
    add("images", nargs=1, metavar="IMAGE")
    add("--database", required=True, help=tr("the register to check"))
    add("--dsm", help=tr("a surface model"))
    add_terrain_option(parser)
    add("--training", help=tr("example roofs"))
    add("--method", choices=METHODS, default=NETWORK)
    add(
        "--threshold",
        type=within("threshold"),
        help=tr("the score below which a footprint counts as having no building"),
    )
    add("--confidence", default="", help=tr("a confidence map to write"))
    add("--discrepancy", default="", help=tr("a discrepancy map to write"))
    add_tile_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace, bar: ProgressBar) -> None:
    api.check_database(
        args.images[0],
        args.database,
        dsm=args.dsm,
        dtm=args.dtm,
        training=args.training,
        method=args.method,
        threshold=args.threshold,
        confidence_map=args.confidence,
        discrepancy_map=args.discrepancy,
        **shared_options(args, bar),
    )
