"""`building-change calibrate`."""

from __future__ import annotations

from argparse import Namespace

from ..geodata.staging import write_text
from ..i18n import tr
from ..jobs.calibration_report import calibration_report
from ..jobs.model_file import save_model
from ..jobs.monitor import Monitor
from .inputs import check_one_or_two_images, model_of, open_scene
from .options import Commands, add_model_options, add_run_options
from .outputs import check_paths


def declare(commands: Commands) -> None:
    parser = commands.add_parser("calibrate", help=tr("learn a model from example roofs"))
    add_run_options(parser)
    add_model_options(parser)
    parser.add_argument("--training", required=True, help=tr("example roofs"))
    parser.add_argument("--report", help=tr("an HTML report to write"))
    parser.set_defaults(run=run, model=None)


def run(args: Namespace, monitor: Monitor) -> None:
    check_one_or_two_images(args)
    check_paths([*args.images, args.area, args.training], files=[args.output, args.report])
    model = model_of(args, open_scene(args, monitor), monitor)
    save_model(model, args.output)
    if args.report:
        write_text(args.report, calibration_report(model))
