"""Joins the bottom-up and the top-down map into buildings."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..errors import never_cancel
from ..numerics.arrays import blur, logistic
from ..optional import require
from ..outlines.polygonisation import square_outline
from .constants import (
    BOTTOM_UP_WEIGHT,
    DECISION_SMOOTHNESS,
    MIN_BLOB_AREA,
    MIN_RUN_SHARE,
    NECK_HALF_WIDTH,
    ROOF_PIXEL_COST,
    TOP_DOWN_EDGE_STEP,
    TOP_DOWN_WEIGHT,
)
from .cues import Cues, Norms
from .graph_cut import segment


def _split_blobs(mask: np.ndarray, gain: np.ndarray, norms: Norms) -> np.ndarray:
    """Labels of the blobs. Neighbours joined by a path or a fence are split at the weakest pixels between them."""
    cores = ndimage.label(ndimage.distance_transform_edt(mask & (blur(gain) > 0)) > NECK_HALF_WIDTH * norms.width)[0]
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
    """Each building's outline in pixels, and its confidence from 0 to 1.

    `top_down` is the (rows, columns) result of `top_down_map`, and `sensitivity` is from 0 to 1.
    """
    strictness = 1.5 - sensitivity
    gain = BOTTOM_UP_WEIGHT * cues.roof + TOP_DOWN_WEIGHT * top_down - ROOF_PIXEL_COST * strictness
    mask = segment(gain, top_down[..., None] / TOP_DOWN_EDGE_STEP, DECISION_SMOOTHNESS, checkpoint)
    labels = _split_blobs(mask, gain, norms)
    for label, part in enumerate(ndimage.find_objects(labels), 1):
        checkpoint()
        inside = labels[part] == label
        if inside.sum() >= MIN_BLOB_AREA and top_down[part][inside].mean() >= MIN_RUN_SHARE * strictness:
            outline = square_outline(inside, start=complex(part[1].start, part[0].start))
            yield outline, float(2 * logistic(np.maximum(gain[part][inside].mean(), 0)) - 1)
