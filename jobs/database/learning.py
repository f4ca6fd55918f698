"""Learns what buildings look like from the register itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import box

from ...engine.database.footprint_check import joined_confidence
from ...engine.database.histogram import HistogramClassifier, modalities
from ...engine.geometry.rasterise import polygon_mask
from ...engine.image import Image
from ...engine.network.unet import Weights
from ...engine.numerics.arrays import blur
from ...geodata.grid import Window
from ..calibration.calibrate import tuned_network
from ..calibration.training import PATCH_PIXELS, Example, patch_of, patch_windows
from ..model import shipped_network
from ..monitor import Monitor
from ..scene import Scene
from .footprints import Footprints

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
        patch = footprints.added_to(patch_of(scene, window, extra))
        (image,), (drawn,) = patch.images, patch.examples
        inside = polygon_mask(patch.footprints, image.shape)
        inside = (inside & ~polygon_mask(drawn.background, image.shape)) | polygon_mask(drawn.buildings, image.shape)
        values = modalities(image)
        histogram = histogram or HistogramClassifier.empty(values, rule)
        histogram.learn(values, inside, image.valid)
    return histogram or HistogramClassifier.empty(["L"], rule)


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
    histogram = _histogram(scene, footprints, extra, rule, monitor.part(0, 0.2))
    if not with_network or scene.dates[0].roof_probability:
        return Classifier(histogram, None)
    windows = _windows(scene, footprints, extra, PATCH_PIXELS // WINDOW_SIDE**2)
    patches = [replace(footprints.added_to(patch_of(scene, window, extra)), is_survey=True) for window in windows]
    return Classifier(histogram, tuned_network(patches, seed, workers, monitor.part(0.2, 1)) or shipped_network())
