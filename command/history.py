"""`building-change history`."""

from __future__ import annotations

from argparse import Namespace

from .. import api
from ..i18n import tr
from .options import (
    Commands,
    UsageError,
    add_height_options,
    add_parts_option,
    add_run_options,
    add_tile_options,
    add_training_or_model,
    shared_options,
)
from .progress import ProgressBar


def declare(commands: Commands) -> None:
    parser = commands.add_parser("history", help=tr("date buildings from a series of images"))
    parser.add_argument("images", nargs="+", metavar="IMAGE", help=tr("two to twenty images, the earliest first"))
    add_run_options(parser)
    parser.add_argument("--dates", default="", help=tr("such as 2012,2016-05; read from the names if not given"))
    add_training_or_model(parser)
    parser.add_argument("--footprints", help=tr("a register to date"))
    parser.add_argument("--report", help=tr("an HTML report to write"))
    add_height_options(parser)
    add_parts_option(parser)
    add_tile_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace, bar: ProgressBar) -> None:
    if len(args.bands) not in (0, 1, len(args.images)):
        raise UsageError(tr("Give --bands once, or once for each image."))
    api.detect_history(
        args.images,
        dates=args.dates,
        training=args.training,
        model=args.model,
        footprints=args.footprints,
        heights=args.heights,
        dtm=args.dtm,
        report=args.report,
        parts=args.parts,
        **shared_options(args, bar),
    )
