"""Candidate building regions, made by merging similar superpixels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import never_cancel
from ..features.colour import OPPONENT
from ..fusion.cues import Cues, Norms
from ..geometry.rectangles import Rectangles
from ..image import Image
from .constants import (
    MAX_MERGE_ROUNDS,
    MAX_REGION_AREA,
    MERGE_WEIGHTS,
    MIN_BOX_FILL,
    MIN_REGION_AREA,
    MIN_RELATIVE_WIDTH,
)

# Columns of the table of sums that describes a group. They add up when groups merge.
AREA, X, Y, XX, XY, YY, SQUARE_COS, SQUARE_SIN, ROOF = range(9)
DESCRIPTORS = slice(ROOF, None)


def _sums(image: Image, cues: Cues) -> np.ndarray:
    y, x = np.mgrid[0 : image.shape[0] : 2, 0 : image.shape[1] : 2] + 1.0
    edges = cues.edges[::2, ::2]
    colours = np.einsum("ijk,kl->lij", image.rgb[::2, ::2], OPPONENT)
    square = edges**4 / (np.abs(edges) ** 2 + 1e-6)  # all four sides of a rectangle then agree
    layers = [np.ones_like(x), x, y, x * x, x * y, y * y, square.real, square.imag, cues.roof[::2, ::2], *colours]
    return 4 * np.column_stack([np.bincount(cues.regions[::2, ::2].ravel(), layer.ravel()) for layer in layers])


def _neighbours(regions: np.ndarray) -> np.ndarray:
    """(2, pairs) labels of adjacent regions, repeated for each pixel of their common border."""
    sides = [(regions[:, :-1], regions[:, 1:]), (regions[:-1], regions[1:])]
    return np.concatenate([[one[one != other], other[one != other]] for one, other in sides], axis=1).astype(np.int64)


def _boxes(sums: np.ndarray) -> Rectangles:
    """The rectangle with each group's centre and variance, aligned with its edges."""
    mean = (sums / sums[:, :1]).T
    xx = mean[XX] - mean[X] ** 2
    xy = mean[XY] - mean[X] * mean[Y]
    yy = mean[YY] - mean[Y] ** 2
    angle = np.arctan2(mean[SQUARE_SIN], mean[SQUARE_COS]) / 4
    excess = (xx - yy) * np.cos(2 * angle) + 2 * xy * np.sin(2 * angle)
    sides = (np.sqrt(6 * np.maximum(xx + yy + sign * excess, 0) + 4) for sign in (1, -1))
    return Rectangles.of(mean[X], mean[Y], *sides, angle)


def _groups(sums: np.ndarray, pairs: np.ndarray, largest: float, checkpoint: Callable[[], None]) -> np.ndarray:
    """The sums of every group that forms. In each round, neighbours merge if they are each other's best match."""
    formed = [sums.copy()]
    count = len(sums)
    shared: np.ndarray = np.ones(pairs.shape[1])
    for _ in range(MAX_MERGE_ROUNDS):
        checkpoint()
        open_pairs = (pairs[0] != pairs[1]) & (sums[pairs, AREA].sum(axis=0) <= largest)
        if not open_pairs.any():
            break
        pairs = np.sort(pairs[:, open_pairs], axis=0)
        keys, which = np.unique(pairs[0] * count + pairs[1], return_inverse=True)
        pairs = np.array(np.divmod(keys, count))
        shared = np.bincount(which, shared[open_pairs])
        descriptors = sums[pairs][..., DESCRIPTORS] / sums[pairs][..., :1] * MERGE_WEIGHTS
        smaller = sums[pairs, AREA].min(axis=0)
        # A long common border makes a compact group; small regions go first, so that groups grow evenly.
        cost = (np.linalg.norm(descriptors[0] - descriptors[1], axis=1) + 0.02) * smaller**0.8 / shared
        rank = np.argsort(np.argsort(cost, kind="stable"))
        best = np.full(count, len(cost))
        np.minimum.at(best, pairs.ravel(), np.tile(rank, 2))
        kept, absorbed = pairs[:, (best[pairs] == rank).all(axis=0)]
        sums[kept] += sums[absorbed]
        formed.append(sums[kept])
        merged_into = np.arange(count)
        merged_into[absorbed] = kept
        pairs = merged_into[pairs]
    return np.concatenate(formed)


def candidate_regions(
    image: Image, cues: Cues, norms: Norms, checkpoint: Callable[[], None] = never_cancel
) -> Rectangles:
    """The boxes, in pixels, of the groups with a building's size and shape. A box may lie inside another."""
    sums = _sums(image, cues)
    pairs = _neighbours(cues.regions[::2, ::2])
    usual = norms.length * norms.width
    seeds = sums[:, ROOF] > 0
    groups = _groups(sums, pairs[:, seeds[pairs].all(axis=0)], MAX_REGION_AREA * usual, checkpoint)
    groups = groups[(groups[:, AREA] >= MIN_REGION_AREA * usual) & (groups[:, ROOF] > 0)]
    boxes = _boxes(groups)
    return boxes[(groups[:, AREA] >= MIN_BOX_FILL * boxes.area) & (boxes.width >= MIN_RELATIVE_WIDTH * norms.width)]
