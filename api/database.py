"""The check of a building database against one image."""

from __future__ import annotations

from dataclasses import replace

from ..geodata.heights import HeightInput
from ..geodata.raster_output import check_raster_name
from ..jobs.database import verify
from ..jobs.monitor import Monitor
from .options import (
    Bands,
    File,
    Log,
    Progress,
    choice,
    executed,
    layer_of,
    monitor_of,
    number,
    paths_of,
    raster_of,
    scene_request,
    terrain_of,
    tuned,
)
from .results import Buildings, Run, own_table, saved

NETWORK = "network"
METHODS = (NETWORK, "histogram")


def _heights(dsm: File | None, dtm: File | None, monitor: Monitor) -> HeightInput | None:
    surface = raster_of(dsm, monitor) if dsm else None
    terrain = terrain_of(dtm, bool(dsm), monitor)
    return HeightInput(surface, terrain) if surface else None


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
    bands: Bands = "",
    area: File | None = None,
    pixel_size: float | None = None,
    sensitivity: float | None = None,
    min_area: float | None = None,
    seed: int = 0,
    workers: int = 0,
    scheduler: str = "",
    progress: Progress | None = None,
    log: Log | None = None,
    resolution: float | None = None,
) -> Buildings:
    """Every row of `database` with a status, and then the buildings that it lacks."""
    options = verify.Options(choice("method", method, METHODS) == NETWORK)
    options = options if threshold is None else replace(options, threshold=number("threshold", threshold))
    maps = confidence_map or "", discrepancy_map or ""
    run = Run(paths_of(image, database, dsm, dtm, training, area), monitor_of(progress, log))
    run.check([output, compared], maps)
    for path in paths_of(*maps):
        check_raster_name(path)
    table = own_table(database, output, verify.CHECK_FIELDS, run.monitor)
    request = tuned(scene_request([image], bands, area, pixel_size, run.monitor, resolution), sensitivity, min_area)
    request = replace(
        executed(request, seed, workers, scheduler),
        dates=[replace(request.dates[0], heights=_heights(dsm, dtm, run.monitor))],
        training=layer_of(training, run.monitor),
    )
    with verify.checked(request, table.layer, options, maps, run.monitor) as tables:
        return saved(Buildings(run, tables, table), (output, compared))
