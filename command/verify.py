"""`building-change verify`."""

from __future__ import annotations

from argparse import Namespace

from ..geodata.heights import HeightInput
from ..geodata.imagery import DateInput
from ..geodata.raster import RasterInput
from ..geodata.raster_output import check_raster_name
from ..i18n import tr
from ..jobs.database.verify import VERDICT_FIELDS, Options, Verification
from ..jobs.executors import Execution
from ..jobs.monitor import Monitor
from ..jobs.scene import Scene
from .inputs import areas_of, optional_layer, own_table, rasters_of
from .options import Commands, UsageError, add_run_options, add_tile_options, within
from .outputs import check_paths, write_compared, write_result

NETWORK, HISTOGRAM = METHODS = ("network", "histogram")


def declare(commands: Commands) -> None:
    parser = commands.add_parser("verify", help=tr("check a building database against an image"))
    add_run_options(parser)
    add = parser.add_argument
    add("images", nargs=1, metavar="IMAGE")
    add("--database", required=True, help=tr("the footprints to check"))
    add("--dsm", help=tr("a surface model"))
    add("--dtm", help=tr("a terrain model; estimated if not given"))
    add("--training", help=tr("example roofs"))
    add("--method", choices=METHODS, default=NETWORK)
    add("--threshold", type=within(0, 1), help=tr("the score below which a footprint is a phantom"))
    add("--confidence", default="", help=tr("a confidence map to write"))
    add("--discrepancy", default="", help=tr("a discrepancy map to write"))
    add_tile_options(parser)
    parser.set_defaults(
        run=run, threshold=Options.threshold, sensitivity=Options.sensitivity, min_area=Options.least_area_m2
    )


def _scene(args: Namespace, monitor: Monitor) -> Scene:
    heights = HeightInput(RasterInput(args.dsm), RasterInput(args.dtm) if args.dtm else None) if args.dsm else None
    date = DateInput(rasters_of(args)[0], heights=heights)
    return Scene.open([date], areas_of(args), args.pixel_size, monitor=monitor)


def run(args: Namespace, monitor: Monitor) -> None:
    if args.dtm and not args.dsm:
        raise UsageError(tr("A terrain model is of use only with a surface model. Give both, or neither."))
    inputs = [*args.images, args.database, args.dsm, args.dtm, args.training, args.area]
    check_paths(inputs, [args.output, args.compared], [args.confidence, args.discrepancy])
    for path in filter(None, (args.confidence, args.discrepancy)):
        check_raster_name(path)
    table, scene = own_table(args.database, args.output, VERDICT_FIELDS), _scene(args, monitor)
    options = Options(
        with_network=args.method == NETWORK,
        threshold=args.threshold,
        least_area_m2=args.min_area,
        sensitivity=args.sensitivity,
        seed=args.seed,
    )
    training, execution = optional_layer(args.training), Execution(args.workers, args.scheduler)
    verification = Verification.prepare(scene, table.layer, training, options, args.workers, monitor.part(0, 0.5))
    with verification.results(execution, monitor.part(0.5, 0.9)) as (rows, compared):
        verification.write_maps(args.confidence, args.discrepancy, execution, monitor.part(0.9, 1))
        write_result(args.output, scene.crs, VERDICT_FIELDS, rows, monitor, table=table)
        write_compared(args.compared, scene.crs, compared, monitor)
    monitor.progress(1)
