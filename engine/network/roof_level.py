"""Raises the network's roof map on imagery where it is under-confident. It needs no examples."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..image import Image
from ..numerics.arrays import dilate, logistic, logit
from .constants import (
    HALF_LIFT_PIXELS,
    MAX_LIFT,
    MAX_RAISED_EDGE,
    MIN_COUNTED_ROOF_AREA,
    MIN_ROOF_PROBABILITY,
    USUAL_ROOF_PROBABILITY,
)


def sure_roof_count(roof_maps: Sequence[np.ndarray]) -> int:
    """The number of separate, confident roofs in (rows, columns) probability maps."""
    areas = (np.bincount(ndimage.label(roof > USUAL_ROOF_PROBABILITY)[0].ravel())[1:] for roof in roof_maps)
    return sum(int((one > MIN_COUNTED_ROOF_AREA).sum()) for one in areas)


def roof_lift(roof_maps: Sequence[np.ndarray]) -> float:
    """The log odds, never negative, that make one date's roofs as confident as usual.

    `roof_maps` are (rows, columns) probabilities in sample windows of that date.
    """
    roofs = np.concatenate([np.zeros(0), *(roof[roof > MIN_ROOF_PROBABILITY] for roof in roof_maps)])
    if not len(roofs):
        return 0.0
    shortfall = logit(np.array(USUAL_ROOF_PROBABILITY)) - logit(np.median(roofs))
    sure = int((roofs > USUAL_ROOF_PROBABILITY).sum())
    return round(float(np.clip(shortfall, 0, MAX_LIFT) * sure / (sure + HALF_LIFT_PIXELS)), 2)


def off_edges(image: Image) -> np.ndarray:
    """(rows, columns) shares of a rise that apply. None does on an edge, so that neighbours stay apart."""
    return np.maximum(1 - dilate(image.edge_map) / MAX_RAISED_EDGE, 0)


def lifted(image: Image, lift: float) -> Image:
    """The image with `lift` added to the log odds of its roof map, except on edges."""
    if image.roof is None or not lift:
        return image
    return image.with_maps(
        roof=logistic(logit(image.roof.astype(np.float32), 1e-5) + lift * off_edges(image)) * image.valid
    )
