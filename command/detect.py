"""`building-change detect`."""

from __future__ import annotations

from argparse import Namespace

from .. import api
from ..i18n import tr
from .options import (
    Commands,
    UsageError,
    add_height_options,
    add_model_options,
    add_parts_option,
    add_run_options,
    add_tile_options,
    add_training_or_model,
    check_one_or_two_images,
    shared_options,
)
from .progress import ProgressBar


def declare(commands: Commands) -> None:
    parser = commands.add_parser("detect", help=tr("find buildings, and from two images their changes"))
    add_run_options(parser)
    add_model_options(parser)
    add_training_or_model(parser)
    parser.add_argument("--footprints", help=tr("the register: the buildings known at the earlier date"))
    add_height_options(parser)
    add_parts_option(parser)
    add_tile_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace, bar: ProgressBar) -> None:
    check_one_or_two_images(args)
    options = shared_options(args, bar) | {"evidence": args.evidence, "sun": args.sun}
    if len(args.images) == 2:
        api.detect_changes(
            *args.images,
            training=args.training,
            model=args.model,
            footprints=args.footprints,
            heights=args.heights,
            dtm=args.dtm,
            parts=args.parts,
            **options,
        )
    elif args.footprints:
        raise UsageError(tr("--footprints needs two images. To check a register against one, use verify."))
    elif args.parts or args.heights or args.dtm:
        raise UsageError(tr("--parts, --heights and --dtm need two images."))
    else:
        api.detect_buildings(*args.images, training=args.training, model=args.model, **options)
