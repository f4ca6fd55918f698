"""The check of a building database against one image."""

from __future__ import annotations

from typing import Any

from ..engine.errors import InputError
from ..geodata.heights import HeightInput
from ..geodata.imagery import DateInput
from ..geodata.raster import RasterInput
from ..geodata.raster_output import check_raster_name
from ..i18n import tr
from ..jobs.database import verify
from ..jobs.scene import Scene
from .options import File, Options, choice, number, path_of, paths_of
from .results import Buildings, Run, own_table, saved

NETWORK = "network"
METHODS = (NETWORK, "histogram")


def _scene(image: File, dsm: File | None, dtm: File | None, options: Options) -> Scene:
    if dtm and not dsm:
        raise InputError(tr("A terrain model is of use only with a surface model. Give both, or neither."))
    heights = HeightInput(RasterInput(path_of(dsm)), RasterInput(path_of(dtm)) if dtm else None) if dsm else None
    date = DateInput(options.rasters([image])[0], heights=heights)
    return Scene.open([date], options.areas(), options.pixel_size, monitor=options.monitor)


def _settings(method: str, threshold: float | None, options: Options) -> verify.Options:
    numbers: dict[str, Any] = {
        "threshold": number("threshold", threshold),
        "least_area_m2": options.min_area,
        "sensitivity": options.sensitivity,
    }
    return verify.Options(
        with_network=choice("method", method, METHODS) == NETWORK,
        seed=options.seed,
        **{name: value for name, value in numbers.items() if value is not None},
    )


def check_database(
    image: File,
    database: File,
    *,
    dsm: File | None = None,
    dtm: File | None = None,
    training: File | None = None,
    method: str = NETWORK,
    threshold: float | None = None,
    output: File | None = None,
    compared: File | None = None,
    confidence_map: File | None = None,
    discrepancy_map: File | None = None,
    **options: Any,
) -> Buildings:
    """Every row of `database` with a status, and then the buildings that it lacks."""
    given = Options.of(options)
    settings = _settings(method, threshold, given)
    maps = [confidence_map or "", discrepancy_map or ""]
    run = Run(paths_of(image, database, dsm, dtm, training, given.area), given.monitor)
    run.check([output, compared], maps)
    for path in paths_of(*maps):
        check_raster_name(path)
    table = own_table(database, output, verify.CHECK_FIELDS, run.monitor)
    scene = _scene(image, dsm, dtm, given)
    monitor = run.monitor
    check = verify.DatabaseCheck.prepare(
        scene, table.layer, given.layer(training), settings, given.workers, monitor.part(0, 0.5)
    )
    with check.results(given.execution, monitor.part(0.5, 0.9)) as (rows, area):
        check.write_maps(maps[0], maps[1], given.execution, monitor.part(0.9, 1))
        buildings = saved(Buildings(run, scene.crs, verify.CHECK_FIELDS, rows, area, table), output, compared)
    monitor.progress(1)
    return buildings
