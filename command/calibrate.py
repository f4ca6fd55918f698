"""`building-change calibrate`."""

from __future__ import annotations

from argparse import Namespace

from .. import api
from ..i18n import tr
from .options import Commands, add_model_options, add_run_options, check_one_or_two_images, shared_options
from .progress import ProgressBar


def declare(commands: Commands) -> None:
    parser = commands.add_parser("calibrate", help=tr("learn a model from example roofs"))
    add_run_options(parser)
    add_model_options(parser)
    parser.add_argument("--training", required=True, help=tr("example roofs"))
    parser.add_argument("--report", help=tr("an HTML report to write"))
    parser.set_defaults(run=run)


def run(args: Namespace, bar: ProgressBar) -> None:
    check_one_or_two_images(args)
    api.calibrate(
        args.images,
        args.training,
        evidence=args.evidence,
        sun=args.sun,
        report=args.report,
        **shared_options(args, bar),
    )
