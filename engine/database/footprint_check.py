"""How well footprints fit an image: to align them, to choose those that the network learns from, and as a map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from shapely.geometry import Polygon

from ..alignment.registration import shift_votes
from ..features.gradient import alignment
from ..geometry.rasterise import polygon_mask
from ..geometry.rectangles import values_at
from ..image import Image
from ..numerics.arrays import blur, logistic, logit
from .constants import (
    HISTOGRAM_WEIGHT,
    HISTOGRAM_WEIGHT_WITH_HEIGHTS,
    OUTLINE_FIT_RANGE,
    OUTLINE_FIT_WEIGHT,
    OUTLINE_POINTS,
    USUAL_OUTLINE_FIT,
)

NUDGES = np.array([complex(x, y) for x in range(-2, 3) for y in range(-2, 3)])  # shifts in pixels that are tried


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


def outline_fit(polygons: Sequence[Polygon], gradient: np.ndarray) -> float:
    """How closely the image's edges follow an outline in pixels, from 0 to 1, at the best small shift.

    `gradient` is (rows, columns), as x + iy.
    """
    rings = [np.array(polygon.exterior.coords) @ np.array([1, 1j]) for polygon in polygons]
    starts, sides = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([np.diff(ring) for ring in rings])
    reached = np.cumsum(np.abs(sides))
    along = (np.arange(OUTLINE_POINTS) + 0.5) / OUTLINE_POINTS * reached[-1]
    side = np.searchsorted(reached, along)
    direction = sides[side] / np.abs(sides[side])
    points = starts[side] + sides[side] - (reached[side] - along) * direction + NUDGES[:, None]
    seen = values_at(gradient, points.real, points.imag)
    return float(alignment((seen / direction).imag, seen).mean(axis=1).max())


def support(confidences: np.ndarray, fit: float) -> float:
    """From 0 to 1, how well the confidences under a footprint (any shape) and its `outline_fit` support it."""
    from_outline = OUTLINE_FIT_WEIGHT * (np.clip(fit, *OUTLINE_FIT_RANGE) - USUAL_OUTLINE_FIT)
    return float(logistic((logit(confidences).mean() + from_outline) / 2))


def discrepancy(confidence: np.ndarray, database: np.ndarray) -> np.ndarray:
    """(4, rows, columns) RGBA bytes from a confidence map and a mask of the database.

    Green is a building in both, red in the image alone, and blue in the database alone.
    """
    built = np.nan_to_num(confidence)
    colours = np.array([built * ~database, built * database, (1 - built) * database, np.isfinite(confidence)])
    return np.rint(colours * 255).astype(np.uint8)
