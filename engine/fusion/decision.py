"""Joins the bottom-up and the top-down map into buildings."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon

from ..errors import never_cancel
from ..numerics.arrays import blur, logistic
from ..optional import require
from ..outlines.polygonisation import square_outline
from .cues import Cues, Norms
from .graph_cut import segment

# The gain of calling a pixel roof.
BOTTOM_UP_WEIGHT, TOP_DOWN_WEIGHT, PRICE = 2.5, 5.0, 1.7
SMOOTHNESS = 3.0
BREAKING_STEP = 0.1  # of the top-down map: where a few rectangles end together, the outline is free to run
LEAST_SUPPORT = 0.2  # the share of the runs that must have found a building
SPECK = 12  # pixels
NECK = 0.2  # of the usual width: a blob is parted where it is less than twice this across


def _parted(mask: np.ndarray, gain: np.ndarray, norms: Norms) -> np.ndarray:
    """Labels. Neighbours that a path or a fence has joined come apart, at the weakest pixels between their cores."""
    cores = ndimage.label(ndimage.distance_transform_edt(mask & (blur(gain) > 0)) > NECK * norms.width)[0]
    labels = require("skimage.segmentation").watershed(-gain, cores, mask=mask)
    small = ndimage.label(mask & (labels == 0))[0]
    return np.where(small > 0, small + labels.max(), labels)


def fused_buildings(
    cues: Cues,
    top_down: np.ndarray,
    norms: Norms,
    sensitivity: float = 0.5,
    checkpoint: Callable[[], None] = never_cancel,
) -> Iterator[tuple[Polygon, float]]:
    """Each building's outline and confidence."""
    strictness = 1.5 - sensitivity
    gain = BOTTOM_UP_WEIGHT * cues.roof + TOP_DOWN_WEIGHT * top_down - PRICE * strictness
    labels = _parted(segment(gain, top_down[..., None] / BREAKING_STEP, SMOOTHNESS, checkpoint), gain, norms)
    for label, part in enumerate(ndimage.find_objects(labels), 1):
        checkpoint()
        inside = labels[part] == label
        if inside.sum() >= SPECK and top_down[part][inside].mean() >= LEAST_SUPPORT * strictness:
            outline = affinity.translate(square_outline(inside), part[1].start, part[0].start)
            yield outline, float(2 * logistic(np.maximum(gain[part][inside].mean(), 0)) - 1)
