"""From images and examples to a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.calibration.appearance import (
    CLASSIC_FEATURES,
    MIN_EXAMPLES,
    Fit,
    correlation_threshold,
    fit_appearances,
)
from ...engine.errors import InputError
from ...engine.examples import Patch, boxes_of
from ...engine.features import prototypes
from ...engine.features.building_energy import usable_features
from ...engine.features.registry import FEATURES
from ...engine.network.unet import Weights, with_roofs
from ...engine.rectangles.change import CORRELATION, LEARNED_CHANGE
from ...engine.regions.energy import FittedEnergy
from ...engine.settings import scales_of
from ...engine.tuning.training import tune
from ...geodata.grid import Grid, Window
from ...geodata.vectors import Layer
from ...i18n import tr
from ..database.footprints import Footprints
from ..model import (
    CLASSIC,
    LEARNED,
    LEARNED_PROTOTYPES,
    USUAL_SCALES,
    DateModel,
    Model,
    rescaled,
    shipped_energy,
    shipped_network,
)
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..tiles.threads import single_threaded_blas, thread_pool
from .training import AFTER, BEFORE, BOTH, BUILDING, Example, date_of_only_image, patch_of, patch_windows, read_examples

PLOTTED_EXAMPLES = 200  # per curve; their values are stored, so this limits the size of the model file


def date_label(date: str) -> str:
    return tr("Before") if date == BEFORE else tr("After")


def read_patches(
    scene: Scene, examples: Sequence[Example], dates: Sequence[str], monitor: Monitor, windows: Sequence[Window] = ()
) -> list[Patch]:
    """Without `windows`, it chooses them around the examples and from all over the area."""
    before, after = (sum(e.image == date and e.kind == BUILDING for e in examples) for date in (BEFORE, AFTER))
    patches = []
    for window in windows or patch_windows(scene, examples):
        monitor.checkpoint()
        patch = patch_of(scene, window, examples, dates, 0 if before > after else -1)
        if all(image.valid.any() for image in patch.images):
            patches.append(patch)
    if not patches:
        raise InputError(tr("The images have no data in common. Check their extents and nodata values."))
    return patches


def _date_model(fit: Fit, grid: Grid, evidence: str, example_count: int) -> DateModel:
    appearance = fit.appearance
    classic = prototypes.parse(appearance.prototypes, FEATURES)
    classic_text = prototypes.to_text(tuple((*names, "height", "ndvi") for names in classic))

    def rounded(values: np.ndarray) -> tuple[float, ...]:
        return tuple(values.astype(float).round(4).tolist())

    return DateModel(
        prototypes=LEARNED_PROTOTYPES if evidence == LEARNED else classic_text,
        classic_prototypes=classic_text,
        example_count=example_count,
        sun_azimuth=None
        if appearance.shadow_angle is None
        else round(grid.azimuth(appearance.shadow_angle + np.pi), 1),
        shadow_length_m=round(grid.metres(appearance.shadow_length), 2),
        shadow_threshold=appearance.shadow_threshold and round(appearance.shadow_threshold, 4),
        curves=appearance.curves,
        roof_colours=appearance.roof_colours,
        other_colours=appearance.other_colours,
        example_values={key: rounded(values[:PLOTTED_EXAMPLES]) for key, values in fit.examples.items()},
        background_values={
            key: rounded(np.percentile(values, np.arange(1, 100, 2))) for key, values in fit.background.items()
        },
    )


def tuned_network(patches: Sequence[Patch], seed: int, workers: int, monitor: Monitor) -> Weights | None:
    """Fine-tunes on the dates that have no roof probability of their own. None if there is too little to learn from."""
    dates = [index for index, image in enumerate(patches[0].images) if image.roof is None] if patches else []
    if not dates:
        return None
    lacking = [
        replace(p, images=[p.images[k] for k in dates], examples=[p.examples[k] for k in dates]) for p in patches
    ]
    with thread_pool(workers) as pool:
        return tune(shipped_network(), FittedEnergy(shipped_energy()), lacking, seed, pool.map, monitor.progress)


def _add_roof_maps(patches: Sequence[Patch], network: Weights, workers: int) -> None:
    with thread_pool(workers) as pool:
        for patch in patches:
            patch.images = list(
                pool.map(lambda one: with_roofs(one, network) if one.roof is None else one, patch.images)
            )


def calibrate(
    scene: Scene,
    training: Layer,
    evidence: str = LEARNED,
    sun_azimuths: Sequence[float | None] = (None, None),
    only_date: str = BEFORE,
    seed: int = 0,
    workers: int = 0,
    monitor: Monitor = SILENT,
    footprints: Footprints | None = None,
) -> Model:
    """A model of the scene's dates. The sun is estimated where its azimuth is None.

    `only_date` says which examples belong to a scene of one image. `footprints` are further training data.
    """
    examples = read_examples(training, scene, monitor)
    dates = (BEFORE, AFTER) if len(scene.dates) == 2 else (date_of_only_image(examples, only_date),)
    patches = read_patches(scene, examples, dates, monitor)
    grid = scene.grid
    counts = [  # patches may overlap, and an example may lie where its image has no data
        min(
            sum(len(p.examples[k].buildings) for p in patches),
            sum(e.kind == BUILDING and e.image in (date, BOTH) for e in examples),
        )
        for k, date in enumerate(dates)
    ]
    if evidence == CLASSIC and max(counts) < MIN_EXAMPLES:
        raise InputError(
            tr(
                "The classic evidence needs at least {count} building examples on the data of one image. "
                "Outline more roofs."
            ).format(count=MIN_EXAMPLES)
        )
    boxes = boxes_of([outline for patch in patches for one in patch.examples for outline in one.buildings])
    scales = scales_of(boxes.length, boxes.width) if len(boxes) else rescaled(USUAL_SCALES, grid.pixels(1))
    network = None
    if evidence == LEARNED:
        labelled = [footprints.added_to(patch, scene.usual_shift) for patch in patches] if footprints else patches
        network = tuned_network(labelled, seed, workers, monitor.part(0, 0.9))
        _add_roof_maps(patches, network or shipped_network(), workers)
    angles = [None if sun is None else grid.angle(sun + 180) for sun, _ in zip(sun_azimuths, dates)]
    with single_threaded_blas():
        fits = fit_appearances(patches, scales, angles, np.random.default_rng(seed), monitor.checkpoint)
    monitor.progress(1)
    model = Model(
        resolution_m=round(grid.pixel_size, 3),
        evidence=evidence,
        scales_m=rescaled(scales, grid.metres(1)),
        dates=tuple(_date_model(fit, grid, evidence, count) for fit, count in zip(fits, counts)),
        change_method=LEARNED_CHANGE if evidence == LEARNED else CORRELATION,
        change_threshold=correlation_threshold(patches) if evidence == CLASSIC and len(dates) == 2 else None,
        network=network,
    )
    for date, fit, image, fitted in zip(dates, fits, patches[0].images, model.dates):
        prefix = f"{date_label(date)}: " if len(dates) == 2 else ""
        if fitted.sun_azimuth is not None:
            monitor.info(prefix + tr("the sun is at {azimuth:.0f}°.").format(azimuth=fitted.sun_azimuth))
        for name, reason in usable_features(image, fit.appearance)[1].items():
            if name in CLASSIC_FEATURES and evidence == CLASSIC:
                monitor.info(
                    prefix + tr('the feature "{name}" is left out: {reason}.').format(name=name, reason=reason)
                )
    return model
