"""Raises the network's roof map on imagery that it is timid on, without examples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..image import Image
from ..numerics.arrays import logistic, logit

FAINTEST_ROOF = 0.3
USUAL_ROOF = 0.87  # the median of what lies above that, on imagery like that of the training
MOST_LIFT = 1.2  # in log odds
HALF_TRUST = 2000  # pixels of sure roof. In open country the few faint blobs are slips, and must not be raised


def sure_roof_pixels(roof_maps: Sequence[np.ndarray]) -> int:
    return sum(int((roof > USUAL_ROOF).sum()) for roof in roof_maps)


def roof_lift(roof_maps: Sequence[np.ndarray]) -> float:
    """The log odds to add, so that these samples of one date's roof map become as sure as usual. It never lowers."""
    roofs = np.concatenate([np.zeros(0), *(roof[roof > FAINTEST_ROOF] for roof in roof_maps)])
    if not len(roofs):
        return 0.0
    lacking, sure = logit(np.array(USUAL_ROOF)) - logit(np.median(roofs)), sure_roof_pixels(roof_maps)
    return round(float(np.clip(lacking, 0, MOST_LIFT) * sure / (sure + HALF_TRUST)), 2)


def lifted(image: Image, lift: float) -> Image:
    if image.roof is None or not lift:
        return image
    return image.with_maps(roof=logistic(logit(image.roof, 1e-5) + np.float32(lift)) * image.valid)
