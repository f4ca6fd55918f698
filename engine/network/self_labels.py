"""Training targets from the network's own maps."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..image import roof_body
from ..numerics.arrays import blur, dilate
from .constants import SEAM_EDGE_WEIGHT, SEAM_ROOF_WEIGHT, SURE_GROUND, SURE_ROOF
from .roof_parts import joined_parts, roof_parts


def _seams(labels: np.ndarray) -> np.ndarray:
    """The mask of the pixels that touch two labels."""
    return dilate(labels) > -dilate(-np.where(labels > 0, labels, labels.max() + 1))


def _sharpen(labels: np.ndarray, roof: np.ndarray, edge: np.ndarray) -> None:
    """Makes roofs whole inside, and the seams between neighbours clear. Left faint, those would fade in tuning."""
    target, weight, edge_target, edge_weight = labels
    parts = roof_parts(roof, edge)
    inside = ~dilate((parts == 0) | _seams(parts), 2)
    target[inside] = 1
    edge_target[inside] **= 2
    seams = _seams(joined_parts(parts, roof_body(roof, edge)))
    target[seams] /= 2
    edge_target[seams] = 1
    weight[seams] *= SEAM_ROOF_WEIGHT
    edge_weight[seams] *= SEAM_EDGE_WEIGHT


def self_labels(roof: np.ndarray, edge: np.ndarray, seam_gain: float = 1.0) -> np.ndarray:
    """(4, rows, columns) targets and weights: whole confident roofs, and ground far from any possible roof.

    Seams between neighbours are looked for in the edge map times `seam_gain`.
    """
    cores, count = ndimage.label(roof_body(roof, edge) > 0.4)
    sizes = np.bincount(cores.ravel(), minlength=count + 1)
    is_sure = (np.bincount(cores.ravel(), roof.ravel(), count + 1) > SURE_ROOF * sizes) & (sizes > 40)
    is_sure[0] = False
    smooth = blur(roof, 2)
    near_sure = dilate(np.take(is_sure, cores), 4)
    # A faint part beside a sure roof may be its shaded wing; labelling it as ground would erode the roof.
    ground = ~(dilate(smooth > SURE_GROUND, 2) | near_sure | (dilate(near_sure, 8) & (smooth > 0.03)))
    sharpened = roof**2 / (roof**2 + (1 - roof) ** 2)
    weight = (near_sure | ground).astype(np.float32)
    labels = np.array([sharpened * ~ground, weight, edge * ~ground, weight])
    _sharpen(labels, roof, np.minimum(edge * seam_gain, 1))
    return labels
