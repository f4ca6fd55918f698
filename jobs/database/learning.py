"""Learns what buildings look like from the register itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import box

from ...engine.database.footprint_check import joined_confidence
from ...engine.database.histogram import HistogramClassifier, modalities
from ...engine.examples import Patch
from ...engine.geometry.rasterise import polygon_mask
from ...engine.image import Image
from ...engine.network.constants import SURVEY_ROUNDS
from ...engine.network.tuning import tune
from ...engine.network.unet import Weights, with_roofs
from ...engine.numerics.arrays import blur
from ...geodata.grid import Window
from ..calibration.training import AFTER, PATCH_PIXELS, Example, patch_of, patch_windows
from ..model import shipped_network
from ..monitor import Monitor
from ..scene import Scene
from ..tiles.threads import thread_pool
from .examples import plausible
from .footprints import Footprints, parts_of

# The sample that the histogram learns from. It is limited, so that the time does not grow with the database.
WINDOW_SIDE = 512  # pixels
HISTOGRAM_WINDOWS = 64


@dataclass(frozen=True)
class Classifier:
    histogram: HistogramClassifier
    network: Weights | None

    def applied_to(self, image: Image) -> tuple[Image, np.ndarray]:
        """The image with the confidence in place of the network's roof map, and that with NaN where it is unknown."""
        confidence = joined_confidence(
            image.roof, self.histogram.confidence(modalities(image)), image.height is not None
        )
        confidence[~image.valid] = np.nan
        roof = np.nan_to_num(confidence)
        return replace(image, roof=blur(roof) if image.roof is None else roof), confidence


def _windows(scene: Scene, footprints: Footprints, extra: Sequence[Example], count: int) -> list[Window]:
    """Up to `count` windows over the database, and more for any examples outside them."""
    windows = footprints.windows(scene, WINDOW_SIDE, count)
    unseen = [example for example in extra if not any(box(*w.bounds).intersects(example.outline) for w in windows)]
    return windows + (patch_windows(scene, unseen) if unseen else [])


def _histogram(
    scene: Scene, footprints: Footprints, extra: Sequence[Example], rule: str, monitor: Monitor
) -> HistogramClassifier:
    windows = _windows(scene, footprints, extra, HISTOGRAM_WINDOWS)
    histogram = None
    for done, window in enumerate(windows):
        monitor.progress(done / len(windows))
        view = scene.read(window)
        image = view.images[0]
        drawn = patch_of(view, extra, [AFTER], -1).examples[0]
        inside = polygon_mask(parts_of(footprints.on(image, window)), image.shape)
        inside = (inside & ~polygon_mask(drawn.background, image.shape)) | polygon_mask(drawn.buildings, image.shape)
        values = modalities(image)
        histogram = histogram or HistogramClassifier.empty(values, rule)
        histogram.learn(values, inside, image.valid)
    return histogram or HistogramClassifier.empty(["L"], rule)


def _patches(scene: Scene, footprints: Footprints, extra: Sequence[Example], monitor: Monitor) -> list[Patch]:
    patches = []
    for window in _windows(scene, footprints, extra, PATCH_PIXELS // WINDOW_SIDE**2):
        view = scene.read(window)
        patch = patch_of(view, extra, [AFTER], -1)
        image = with_roofs(view.images[0], shipped_network(), monitor.checkpoint)
        examples = patch.examples[0]
        polygons = parts_of(footprints.on(image, window))
        examples.is_survey = True
        for polygon, is_plausible in zip(polygons, plausible(polygons, image, examples)):
            (examples.buildings if is_plausible else examples.unsure).append(polygon)
        patches.append(patch)
    return patches


def learn(
    scene: Scene,
    footprints: Footprints,
    extra: Sequence[Example],
    rule: str,
    with_network: bool,
    seed: int,
    workers: int,
    monitor: Monitor,
) -> Classifier:
    with thread_pool(workers) as pool:
        histogram = _histogram(scene, footprints, extra, rule, monitor.part(0, 0.2))
        if not with_network or scene.dates[0].roof_probability:
            return Classifier(histogram, None)
        patches = _patches(scene, footprints, extra, monitor)
        tuned = tune(shipped_network(), patches, seed, pool.map, monitor.part(0.2, 1).progress, SURVEY_ROUNDS)
        return Classifier(histogram, tuned.weights)
