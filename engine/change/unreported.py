"""Signs of change that a result does not report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..image import Image
from ..numerics.arrays import dilate

SLIVER = 2  # half the width in pixels of what a leaning roof or a loose outline leaves over
FAINTEST = 0.2


def _sign_of_change(images: Sequence[Image], footprints: np.ndarray) -> np.ndarray:
    later = images[-1]
    if len(images) == 1:
        return np.where(footprints, 1 - later.roof_map, later.roof_map)
    return np.abs(later.roof_map - images[0].roof_map) if later.change is None else later.change


def unreported_change(images: Sequence[Image], reported: np.ndarray, footprints: np.ndarray) -> np.ndarray:
    """From 0 to 1. One image is held against a mask of `footprints`, and two against each other."""
    seen = np.logical_and.reduce([image.valid for image in images])
    sign = _sign_of_change(images, footprints) * (seen & ~dilate(reported, SLIVER))
    return dilate(-dilate(-sign, SLIVER), SLIVER)


def strongest_blob(sign: np.ndarray) -> tuple[float, tuple[float, float] | None]:
    """Its pixels, each weighed by its squared strength, and its centre as x and y."""
    blobs, count = ndimage.label(sign > FAINTEST)
    if not count:
        return 0.0, None
    weights = np.bincount(blobs.ravel(), sign.ravel() ** 2)[1:]
    row, column = ndimage.center_of_mass(sign, blobs, weights.argmax() + 1)
    return float(weights.max()), (column + 0.5, row + 0.5)
