"""`building-change history`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path

from ..geodata.imagery import DateInput
from ..geodata.staging import write_text
from ..i18n import tr
from ..jobs.choose_model import Adjustments
from ..jobs.executors import Execution
from ..jobs.history.archive import Archive, check_count
from ..jobs.history.model import history_model
from ..jobs.history.report import history_report
from ..jobs.history.tables import REGISTERED_HISTORY_FIELDS, history_tables
from ..jobs.history.timeline import timeline_of
from ..jobs.model_file import load_model
from ..jobs.monitor import Monitor
from .inputs import areas_of, optional_layer, own_table, rasters_of
from .options import Commands, UsageError, add_run_options, add_tile_options
from .outputs import check_paths, write_compared, write_result


def declare(commands: Commands) -> None:
    parser = commands.add_parser("history", help=tr("date buildings from a series of images"))
    parser.add_argument("images", nargs="+", metavar="IMAGE", help=tr("two to twenty images, the earliest first"))
    add_run_options(parser)
    parser.add_argument("--dates", default="", help=tr("such as 2012,2016-05; read from the names if not given"))
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--training", help=tr("example roofs"))
    source.add_argument("--model", help=tr("a model file"))
    parser.add_argument("--footprints", help=tr("known buildings to date"))
    parser.add_argument("--report", help=tr("an HTML report to write"))
    add_tile_options(parser)
    parser.set_defaults(run=run)


def run(args: Namespace, monitor: Monitor) -> None:
    names = [Path(image).name for image in args.images]
    check_count(len(names))
    if len(args.bands) not in (0, 1, len(names)):
        raise UsageError(tr("Give --bands once, or once for each image."))
    inputs = [*args.images, args.area, args.training, args.model, args.footprints]
    check_paths(inputs, [args.output, args.compared], [args.report])
    table = own_table(args.footprints, args.output, REGISTERED_HISTORY_FIELDS) if args.footprints else None
    timeline, calibrated = timeline_of(names, args.dates, monitor), 0 if args.model else 0.4
    archive = Archive.open(list(map(DateInput, rasters_of(args))), areas_of(args), args.pixel_size, monitor=monitor)
    layer, footprints = (table.layer, archive.placed(table.layer, monitor)) if table else (None, None)
    model = history_model(
        archive,
        load_model(args.model) if args.model else None,
        optional_layer(args.training),
        Adjustments(sensitivity=args.sensitivity, least_area_m2=args.min_area),
        args.seed,
        args.workers,
        monitor.part(0, calibrated),
        footprints,
    )
    execution, rest = Execution(args.workers, args.scheduler), monitor.part(calibrated, 1)
    with history_tables(archive, model, timeline, layer, footprints, args.seed, execution, rest) as tables:
        write_result(args.output, archive.crs, tables.fields, tables.buildings, monitor, table=table)
        write_compared(args.compared, archive.crs, tables.compared, monitor)
        if args.report:
            write_text(args.report, history_report(tables.tally, timeline, names))
