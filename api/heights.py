"""Changes from two surface models, without imagery."""

from __future__ import annotations

from dataclasses import replace

from ..geodata.heights import HeightInput
from ..geodata.imagery import DateInput
from .changes import run_detection
from .options import File, Log, Progress, executed, monitor_of, paths_of, scene_request, terrain_of, tuned
from .results import Buildings, Run


def detect_height_changes(
    before: File,
    after: File,
    *,
    footprints: File | None = None,
    dtm: File | None = None,
    output: File | None = None,
    compared: File | None = None,
    parts: File | None = None,
    area: File | None = None,
    sensitivity: float | None = None,
    min_area: float | None = None,
    workers: int = 0,
    scheduler: str = "",
    progress: Progress | None = None,
    log: Log | None = None,
) -> Buildings:
    """Every building of two surface models, with its status and its heights. `dtm` is the terrain, if known."""
    run = Run(paths_of(before, after, footprints, dtm, area), monitor_of(progress, log))
    run.check([output, compared, parts])
    request = tuned(scene_request([before, after], "", area, None, run.monitor), sensitivity, min_area)
    terrain = terrain_of(dtm, True, run.monitor)
    dates = [DateInput.of_surface(HeightInput(date.image, terrain)) for date in request.dates]
    request = replace(executed(request, 0, workers, scheduler), dates=dates)
    return run_detection(run, request, None, None, footprints, (output, compared, parts))
