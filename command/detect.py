"""`building-change detect`."""

from __future__ import annotations

from argparse import Namespace

from ..i18n import tr
from ..jobs.database.footprints import Footprints
from ..jobs.detection_tables import REGISTER_FIELDS, detection_tables
from ..jobs.executors import Execution
from ..jobs.monitor import Monitor
from .inputs import check_one_or_two_images, model_of, open_scene, own_table
from .options import Commands, UsageError, add_model_options, add_run_options, add_tile_options
from .outputs import check_paths, write_compared, write_result


def declare(commands: Commands) -> None:
    parser = commands.add_parser("detect", help=tr("find buildings, and from two images their changes"))
    add_run_options(parser)
    add_model_options(parser)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--training", help=tr("example roofs"))
    source.add_argument("--model", help=tr("a model file"))
    parser.add_argument("--footprints", help=tr("the buildings known at the earlier date"))
    add_tile_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace, monitor: Monitor) -> None:
    check_one_or_two_images(args)
    if args.footprints and len(args.images) == 1:
        raise UsageError(tr("--footprints needs two images. To check footprints against one, use verify."))
    check_paths([*args.images, args.area, args.training, args.model, args.footprints], [args.output, args.compared])
    table = own_table(args.footprints, args.output, REGISTER_FIELDS) if args.footprints else None
    scene, calibrated = open_scene(args, monitor), 0.5 if args.training or table else 0
    layer, footprints = (table.layer, Footprints.place(table.layer, scene, monitor)) if table else (None, None)
    model = model_of(args, scene, monitor.part(0, calibrated), footprints)
    execution, rest = Execution(args.workers, args.scheduler), monitor.part(calibrated, 1)
    with detection_tables(scene, model, layer, footprints, args.seed, execution, rest) as tables:
        write_result(args.output, scene.crs, tables.fields, tables.buildings, monitor, table=table)
        write_compared(args.compared, scene.crs, tables.compared, monitor)
