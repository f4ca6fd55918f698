"""Calibration, and detection on one image or two."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..engine.errors import InputError
from ..geodata.imagery import DateInput
from ..i18n import tr
from ..jobs.choose_model import Adjustments, choose_model
from ..jobs.database.footprints import Footprints
from ..jobs.detection_tables import REGISTER_FIELDS, detection_tables
from ..jobs.model import EVIDENCE, LEARNED
from ..jobs.scene import Scene
from .options import File, Options, choice, listed, number, path_of, paths_of
from .results import Buildings, Model, Run, model_files, own_table, saved, stored_model

Suns = Sequence["float | None"]  # azimuths in degrees, one per image


def _adjustments(options: Options, evidence: str, sun: Suns | float | None, image_count: int) -> Adjustments:
    suns = () if sun is None else tuple(number("sun", one) for one in listed(sun))
    if image_count not in (1, 2) or len(suns) not in (0, image_count):
        raise InputError(tr("Give one image or two, and the sun's azimuth once for each or not at all."))
    return Adjustments(
        choice("evidence", evidence, EVIDENCE), suns or (None, None), options.sensitivity, options.min_area
    )


def _scene(images: Sequence[File], options: Options) -> Scene:
    dates = list(map(DateInput, options.rasters(images)))
    return Scene.open(dates, options.areas(), options.pixel_size, monitor=options.monitor)


def calibrate(
    images: File | Sequence[File],
    training: File,
    *,
    evidence: str = LEARNED,
    sun: Suns | float | None = None,
    output: File | None = None,
    report: File | None = None,
    **options: Any,
) -> Model:
    """Learns from the example roofs of `training` on one image, or on the earlier and the later."""
    given = Options.of(options)
    files = listed(images)
    adjustments = _adjustments(given, evidence, sun, len(files))
    run = Run(paths_of(*files, given.area, path_of(training)), given.monitor)
    run.check(files=[output, report])
    scene = _scene(files, given)
    examples = given.layer(training)
    model = Model(
        run,
        choose_model(scene, None, examples, adjustments, seed=given.seed, workers=given.workers, monitor=run.monitor),
    )
    if output:
        model.save(output)
    if report:
        model.save_report(report)
    return model


def _detect(
    images: Sequence[File],
    training: File | None,
    model: Model | File | None,
    footprints: File | None,
    adjustments: Adjustments,
    outputs: tuple[File | None, File | None],
    given: Options,
) -> Buildings:
    run = Run(paths_of(*images, given.area, training, footprints, *model_files(model)), given.monitor)
    run.check(layers=outputs)
    table = own_table(footprints, outputs[0], REGISTER_FIELDS, run.monitor) if footprints else None
    scene = _scene(images, given)
    calibration_share = 0.5 if training or table else 0
    layer, placed = (table.layer, Footprints.place(table.layer, scene, run.monitor)) if table else (None, None)
    chosen = choose_model(
        scene,
        stored_model(model),
        given.layer(training),
        adjustments,
        seed=given.seed,
        workers=given.workers,
        monitor=run.monitor.part(0, calibration_share),
        footprints=placed,
    )
    rest = run.monitor.part(calibration_share, 1)
    with detection_tables(scene, chosen, layer, placed, given.seed, given.execution, rest) as tables:
        return saved(Buildings(run, scene.crs, tables.fields, tables.buildings, tables.compared, table), *outputs)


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
    **options: Any,
) -> Buildings:
    """Every building of two images, with the status new, demolished, modified or unchanged.

    `footprints` are the buildings known at the earlier date. Each comes back with its own outline and attributes.
    """
    given = Options.of(options)
    adjustments = _adjustments(given, evidence, sun, 2)
    return _detect([before, after], training, model, footprints, adjustments, (output, compared), given)


def detect_buildings(
    image: File,
    *,
    training: File | None = None,
    model: Model | File | None = None,
    evidence: str = LEARNED,
    sun: Suns | float | None = None,
    output: File | None = None,
    compared: File | None = None,
    **options: Any,
) -> Buildings:
    """Every building of one image."""
    given = Options.of(options)
    return _detect([image], training, model, None, _adjustments(given, evidence, sun, 1), (output, compared), given)
