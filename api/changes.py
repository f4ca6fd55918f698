"""Calibration, and detection on one image or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..engine.errors import InputError
from ..i18n import tr
from ..jobs.model import LEARNED
from ..jobs.request import Request, calibrated, detected, result_fields
from .options import (
    Bands,
    File,
    Heights,
    Log,
    Progress,
    Suns,
    executed,
    layer_of,
    listed,
    monitor_of,
    path_of,
    paths_of,
    scene_request,
    tuned,
    with_heights,
)
from .results import Buildings, Model, Run, model_files, own_table, saved, stored_model


def calibrate(
    images: File | Sequence[File],
    training: File,
    *,
    evidence: str = LEARNED,
    sun: Suns | float | None = None,
    output: File | None = None,
    report: File | None = None,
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
) -> Model:
    """Learns from the example roofs of `training` on one image, or on the earlier and the later."""
    files = listed(images)
    if len(files) not in (1, 2):
        raise InputError(tr("Give one image or two, and the sun's azimuth once for each or not at all."))
    run = Run(paths_of(*files, area, path_of(training)), monitor_of(progress, log))
    run.check(files=[output, report])
    request = tuned(
        scene_request(files, bands, area, pixel_size, run.monitor, resolution), sensitivity, min_area, evidence, sun
    )
    request = replace(executed(request, seed, workers, scheduler), training=layer_of(training, run.monitor))
    model = Model(run, calibrated(request, run.monitor))
    if output:
        model.save(output)
    if report:
        model.save_report(report)
    return model


def run_detection(
    run: Run,
    request: Request,
    training: File | None,
    model: Model | File | None,
    footprints: File | None,
    outputs: Sequence[File | None],
) -> Buildings:
    """`outputs` are as for `saved`, and the caller has checked them."""
    fields = result_fields(
        request.timeline is not None, has_footprints=True, has_heights=any(d.heights for d in request.dates)
    )
    table = own_table(footprints, outputs[0], fields, run.monitor) if footprints else None
    examples = layer_of(training, run.monitor)
    request = replace(request, training=examples, model=stored_model(model), footprints=table.layer if table else None)
    with detected(request, run.monitor) as tables:
        return saved(Buildings(run, tables, table), outputs)


def detect_changes(
    before: File,
    after: File,
    *,
    training: File | None = None,
    model: Model | File | None = None,
    footprints: File | None = None,
    evidence: str = LEARNED,
    sun: Suns | None = None,
    output: File | None = None,
    compared: File | None = None,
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
    """Every building of two images, with the status new, demolished, modified or unchanged.

    `footprints` are the buildings known at the earlier date. Each comes back with its own outline and attributes.
    """
    inputs = before, after, area, training, footprints, dtm, *listed(heights or ()), *model_files(model)
    run = Run(paths_of(*inputs), monitor_of(progress, log))
    request = scene_request([before, after], bands, area, pixel_size, run.monitor, resolution)
    request = with_heights(request, heights, dtm, run.monitor)
    request = executed(tuned(request, sensitivity, min_area, evidence, sun), seed, workers, scheduler)
    run.check([output, compared, parts])
    return run_detection(run, request, training, model, footprints, (output, compared, parts))


def detect_buildings(
    image: File,
    *,
    training: File | None = None,
    model: Model | File | None = None,
    evidence: str = LEARNED,
    sun: Suns | float | None = None,
    output: File | None = None,
    compared: File | None = None,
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
    """Every building of one image."""
    run = Run(paths_of(image, area, training, *model_files(model)), monitor_of(progress, log))
    request = scene_request([image], bands, area, pixel_size, run.monitor, resolution)
    request = executed(tuned(request, sensitivity, min_area, evidence, sun), seed, workers, scheduler)
    run.check([output, compared])
    return run_detection(run, request, training, model, None, (output, compared))
