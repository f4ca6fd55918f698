"""The graph cut as a way to move an existing outline onto its roof. It needs NumPy and SciPy only."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist
from shapely import affinity
from shapely.geometry import Polygon

from ..features.colour import OPPONENT
from ..geometry.rasterise import rasterise
from ..image import Image
from ..numerics.arrays import blur
from ..outlines.polygonisation import square_outline
from .graph_cut import segment

SAMPLES = 96  # of the roof's colours, and of those round it
BANDWIDTH = 0.05
STRONGEST_COLOUR = 2.0  # the most that a pixel's colour can say, as a log likelihood ratio
OUTLINE_WEIGHT = 1.5  # what the given outline says at the full reach
SMOOTHNESS = 3.0
FIXED = 100.0


def _log_density(colours: np.ndarray, known: np.ndarray) -> np.ndarray:
    samples = known[:: -(-len(known) // SAMPLES)]
    return np.log(np.exp(cdist(colours, samples, "sqeuclidean") / (-2 * BANDWIDTH**2)).mean(axis=1) + 1e-3)


def cut_outline(outline: Polygon, image: Image, taken: np.ndarray, reach: float) -> Polygon:
    """The outline, moved by up to about `reach` pixels, but not onto the neighbours in the mask `taken`.

    The outline itself is the top-down evidence. The bottom-up is the colours of this one roof against its surroundings.
    """
    part, inside = rasterise(outline, image.shape, int(2 * reach) + 3)
    depth = np.where(inside, ndimage.distance_transform_edt(inside), 1 - ndimage.distance_transform_edt(~inside)) - 0.5
    free, neighbours = image.valid[part] | inside, taken[part] & ~inside
    ground = (depth < -reach / 2) & free & ~neighbours
    if neighbours.any():  # they may grow too, so each keeps to its half of the gap
        free &= inside | (ndimage.distance_transform_edt(~neighbours) > 1.5 - depth)
    roof = depth > min(reach / 2, depth.max() / 2)
    if not (inside.any() and roof.any() and ground.any()):
        return outline
    colours, band = np.einsum("ijk,kl->ijl", image.rgb[part], OPPONENT), (np.abs(depth) < reach) & free
    likelihood = _log_density(colours[band], colours[roof]) - _log_density(colours[band], colours[ground])
    gain = np.where(inside, FIXED, -FIXED)
    gain[band] = np.clip(likelihood, -STRONGEST_COLOUR, STRONGEST_COLOUR) + OUTLINE_WEIGHT * depth[band] / reach
    usual_step = np.sqrt((np.diff(colours, axis=0) ** 2).sum(axis=2).mean()) + 1e-3
    mask = segment(gain, colours / (1.5 * usual_step), SMOOTHNESS)
    return affinity.translate(square_outline(blur(mask.astype(np.float32))), part[1].start, part[0].start)
