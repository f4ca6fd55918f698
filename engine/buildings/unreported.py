"""Signs of change that a result does not report."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..image import Image
from ..numerics.arrays import dilate

UNREPORTED_SLIVER_RADIUS = 2  # pixels; half the width of the strip that a leaning roof or a loose outline leaves
MIN_UNREPORTED_LEVEL = 0.2  # from 0 to 1; a weaker sign of change is part of no blob


def _sign_of_change(images: Sequence[Image], footprints: np.ndarray) -> np.ndarray:
    later = images[-1]
    if len(images) == 1:
        return np.where(footprints, 1 - later.roof_map, later.roof_map)
    return np.abs(later.roof_map - images[0].roof_map) if later.change is None else later.change


def unreported_change(images: Sequence[Image], reported: np.ndarray, footprints: np.ndarray) -> np.ndarray:
    """A (rows, columns) map of change from 0 to 1, outside the mask of `reported` buildings.

    One image is compared with the mask of `footprints`, and two images with each other.
    """
    seen = np.logical_and.reduce([image.valid for image in images])
    sign = _sign_of_change(images, footprints) * (seen & ~dilate(reported, UNREPORTED_SLIVER_RADIUS))
    return dilate(-dilate(-sign, UNREPORTED_SLIVER_RADIUS), UNREPORTED_SLIVER_RADIUS)


def strongest_blob(sign: np.ndarray) -> tuple[float, tuple[float, float] | None]:
    """The weight of the strongest blob of a (rows, columns) map, and its centre as x and y in pixels.

    The weight is the sum of the blob's squared values. Without a blob, the result is 0 and None.
    """
    blobs, count = ndimage.label(sign > MIN_UNREPORTED_LEVEL)
    if not count:
        return 0.0, None
    weights = np.bincount(blobs.ravel(), sign.ravel() ** 2)[1:]
    row, column = ndimage.center_of_mass(sign, blobs, weights.argmax() + 1)
    return float(weights.max()), (column + 0.5, row + 0.5)
