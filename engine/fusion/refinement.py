"""The graph cut as a way to move an existing outline onto its roof. It needs NumPy and SciPy only."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist
from shapely.geometry import Polygon

from ..features.colour import OPPONENT
from ..geometry.rasterise import rasterise
from ..image import Image
from ..numerics.arrays import blur
from ..outlines.polygonisation import square_outline
from .constants import (
    COLOUR_BANDWIDTH,
    COLOUR_SAMPLES,
    GIVEN_OUTLINE_WEIGHT,
    MAX_COLOUR_LOG_RATIO,
    REFINEMENT_SMOOTHNESS,
)
from .graph_cut import segment

FIXED_GAIN = 100.0  # so large that the cut cannot change the pixel's label


def _log_density(colours: np.ndarray, known: np.ndarray) -> np.ndarray:
    samples = known[:: -(-len(known) // COLOUR_SAMPLES)]
    return np.log(np.exp(cdist(colours, samples, "sqeuclidean") / (-2 * COLOUR_BANDWIDTH**2)).mean(axis=1) + 1e-3)


def cut_outline(outline: Polygon, image: Image, taken: np.ndarray, reach: float) -> Polygon:
    """The outline, in pixels, moved by up to about `reach` pixels but not onto its neighbours.

    `taken` is the (rows, columns) mask of all buildings. The given outline is the top-down evidence. The bottom-up
    evidence compares the colours of this roof with those of its surroundings.
    """
    part, inside = rasterise(outline, image.shape, int(2 * reach) + 3)
    depth = np.where(inside, ndimage.distance_transform_edt(inside), 1 - ndimage.distance_transform_edt(~inside)) - 0.5
    free = image.valid[part] | inside
    neighbours = taken[part] & ~inside
    ground = (depth < -reach / 2) & free & ~neighbours
    if neighbours.any():  # they may grow too, so each keeps to its half of the gap
        free &= inside | (ndimage.distance_transform_edt(~neighbours) > 1.5 - depth)
    roof = depth > min(reach / 2, depth.max() / 2)
    if not (inside.any() and roof.any() and ground.any()):
        return outline
    colours = np.einsum("ijk,kl->ijl", image.rgb[part], OPPONENT)
    band = (np.abs(depth) < reach) & free
    likelihood = _log_density(colours[band], colours[roof]) - _log_density(colours[band], colours[ground])
    gain = np.where(inside, FIXED_GAIN, -FIXED_GAIN)
    gain[band] = (
        np.clip(likelihood, -MAX_COLOUR_LOG_RATIO, MAX_COLOUR_LOG_RATIO) + GIVEN_OUTLINE_WEIGHT * depth[band] / reach
    )
    usual_step = np.sqrt((np.diff(colours, axis=0) ** 2).sum(axis=2).mean()) + 1e-3
    mask = segment(gain, colours / (1.5 * usual_step), REFINEMENT_SMOOTHNESS)
    return square_outline(blur(mask.astype(np.float32)), start=complex(part[1].start, part[0].start))
