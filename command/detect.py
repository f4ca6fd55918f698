"""`building-change detect`."""

from __future__ import annotations

from argparse import Namespace

from ..i18n import tr
from ..jobs.detect import detect
from ..jobs.executors import Execution
from ..jobs.findings import BUILDING_FIELDS, building_rows
from ..jobs.monitor import Monitor
from .inputs import check_one_or_two_images, model_of, open_scene
from .options import Commands, add_model_options, add_run_options, add_tile_options
from .outputs import check_paths, write_compared, write_result


def declare(commands: Commands) -> None:
    parser = commands.add_parser("detect", help=tr("find buildings, and from two images their changes"))
    add_run_options(parser)
    add_model_options(parser)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--training", help=tr("example roofs"))
    source.add_argument("--model", help=tr("a model file"))
    add_tile_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace, monitor: Monitor) -> None:
    check_one_or_two_images(args)
    check_paths([*args.images, args.area, args.training, args.model], [args.output, args.compared])
    scene, calibrated = open_scene(args, monitor), 0.5 if args.training else 0
    model, execution = model_of(args, scene, monitor.part(0, calibrated)), Execution(args.workers, args.scheduler)
    with detect(scene, model, args.seed, execution, monitor.part(calibrated, 1)) as findings:
        write_result(args.output, scene.crs, BUILDING_FIELDS, building_rows(findings, scene), monitor)
        write_compared(args.compared, scene.crs, findings.compared(), monitor)
