"""The history of buildings in a series of images."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from ..geodata.staging import write_text
from ..jobs.history.archive import check_count
from ..jobs.history.report import Tally, history_report
from ..jobs.history.timeline import timeline_of
from .changes import run_detection
from .options import (
    Bands,
    File,
    Heights,
    Log,
    Progress,
    executed,
    listed,
    monitor_of,
    path_of,
    paths_of,
    scene_request,
    tuned,
    with_heights,
)
from .results import Buildings, Model, Run, model_files


def detect_history(
    images: Sequence[File],
    *,
    dates: str | Sequence[str | int | date] = "",
    training: File | None = None,
    model: Model | File | None = None,
    footprints: File | None = None,
    output: File | None = None,
    compared: File | None = None,
    report: File | None = None,
    parts: File | None = None,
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
    heights: Heights = (),
    dtm: File | None = None,
) -> Buildings:
    """Each building once, with its first and last image. `images` are two to twenty, the earliest first.

    Each of `dates` has a form like 2012, "2016-05" or a `date`. By default, they are read from the file names.
    """
    files = listed(images)
    check_count(len(files))
    inputs = *files, area, training, footprints, dtm, *listed(heights or ()), *model_files(model)
    run = Run(paths_of(*inputs), monitor_of(progress, log))
    run.check([output, compared, parts], [report])
    request = tuned(scene_request(files, bands, area, pixel_size, run.monitor, resolution), sensitivity, min_area)
    names = [one.image.label for one in request.dates]
    typed = ",".join(
        f"{one:%Y-%m-%d}" if isinstance(one, date) else str(one) for one in listed("" if dates is None else dates)
    )
    timeline = timeline_of(names, typed, run.monitor)
    request = replace(
        executed(with_heights(request, heights, dtm, run.monitor), seed, workers, scheduler), timeline=timeline
    )
    buildings = run_detection(run, request, training, model, footprints, (output, compared, parts))
    if report:
        tally = Tally(len(files))
        for feature in buildings:
            tally.add(feature["properties"])
        write_text(path_of(report), history_report(tally, timeline, names))
    return buildings
