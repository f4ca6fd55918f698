"""How well footprints fit an image: to align them, and as a map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from shapely.geometry import Polygon

from ..alignment.registration import shift_votes
from ..geometry.rasterise import polygon_mask
from ..image import Image
from ..numerics.arrays import blur, logistic, logit
from .constants import HISTOGRAM_WEIGHT, HISTOGRAM_WEIGHT_WITH_HEIGHTS


def database_votes(footprints: Sequence[Polygon], image: Image, reach: float) -> np.ndarray:
    """How well the footprints fit the image's edges at shifts of up to `reach` pixels, as from `shift_votes`."""
    drawn = polygon_mask(footprints, image.shape).astype(np.float32)
    return shift_votes(Image(np.dstack([drawn] * 3), image.valid), image, reach)


def joined_confidence(roof: np.ndarray | None, histogram: np.ndarray, with_heights: bool) -> np.ndarray:
    """The network's roof probability, with the histogram's odds as further evidence. All are (rows, columns)."""
    if roof is None:
        return histogram
    odds = blur(np.nan_to_num(logit(histogram, 0.01)), 2)
    return logistic(logit(roof) + (HISTOGRAM_WEIGHT_WITH_HEIGHTS if with_heights else HISTOGRAM_WEIGHT) * odds)


def discrepancy(confidence: np.ndarray, database: np.ndarray) -> np.ndarray:
    """(4, rows, columns) RGBA bytes from a confidence map and a mask of the database.

    Green is a building in both, red in the image alone, and blue in the database alone.
    """
    built = np.nan_to_num(confidence)
    colours = np.array([built * ~database, built * database, (1 - built) * database, np.isfinite(confidence)])
    return np.rint(colours * 255).astype(np.uint8)
