"""Candidate building regions: atomic regions, grouped while they are alike."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import never_cancel
from ..features.colour import OPPONENT
from ..fusion.cues import Cues, Norms
from ..geometry.rectangles import Rectangles
from ..image import Image

SMALLEST, LARGEST = 0.2, 8.0  # times the usual example's area
NARROWEST = 0.3  # of its width
LEAST_FILL = 0.65  # of a group's box
DESCRIPTOR_WEIGHTS = (0.3, 1, 1, 1)  # of roof evidence, brightness and two hues
ROUNDS = 40
# Columns of the table of sums that describes a group. They add up when groups merge.
AREA, X, Y, XX, XY, YY, SQUARE_COS, SQUARE_SIN, ROOF = range(9)
DESCRIPTORS = slice(ROOF, None)


def _sums(image: Image, cues: Cues) -> np.ndarray:
    y, x = np.mgrid[0 : image.shape[0] : 2, 0 : image.shape[1] : 2] + 1.0
    edges, colours = cues.edges[::2, ::2], np.einsum("ijk,kl->lij", image.rgb[::2, ::2], OPPONENT)
    square = edges**4 / (np.abs(edges) ** 2 + 1e-6)  # all four sides of a rectangle then agree
    layers = [np.ones_like(x), x, y, x * x, x * y, y * y, square.real, square.imag, cues.roof[::2, ::2], *colours]
    return 4 * np.column_stack([np.bincount(cues.regions[::2, ::2].ravel(), layer.ravel()) for layer in layers])


def _neighbours(regions: np.ndarray) -> np.ndarray:
    """(2, pairs), each once for every stretch of border that they share."""
    sides = [(regions[:, :-1], regions[:, 1:]), (regions[:-1], regions[1:])]
    return np.concatenate([[one[one != other], other[one != other]] for one, other in sides], axis=1).astype(np.int64)


def _boxes(sums: np.ndarray) -> Rectangles:
    """The rectangle with each group's centre and spread, square to its edges."""
    mean = (sums / sums[:, :1]).T
    xx, xy, yy = mean[XX] - mean[X] ** 2, mean[XY] - mean[X] * mean[Y], mean[YY] - mean[Y] ** 2
    angle = np.arctan2(mean[SQUARE_SIN], mean[SQUARE_COS]) / 4
    excess = (xx - yy) * np.cos(2 * angle) + 2 * xy * np.sin(2 * angle)
    sides = (np.sqrt(6 * np.maximum(xx + yy + sign * excess, 0) + 4) for sign in (1, -1))
    return Rectangles.of(mean[X], mean[Y], *sides, angle)


def _groups(sums: np.ndarray, pairs: np.ndarray, largest: float, checkpoint: Callable[[], None]) -> np.ndarray:
    """Every group that forms as, round after round, neighbours that are each other's best match merge."""
    formed, count = [sums.copy()], len(sums)
    shared: np.ndarray = np.ones(pairs.shape[1])
    for _ in range(ROUNDS):
        checkpoint()
        open_pairs = (pairs[0] != pairs[1]) & (sums[pairs, AREA].sum(axis=0) <= largest)
        if not open_pairs.any():
            break
        pairs = np.sort(pairs[:, open_pairs], axis=0)
        keys, which = np.unique(pairs[0] * count + pairs[1], return_inverse=True)
        pairs, shared = np.array(np.divmod(keys, count)), np.bincount(which, shared[open_pairs])
        descriptors = sums[pairs][..., DESCRIPTORS] / sums[pairs][..., :1] * DESCRIPTOR_WEIGHTS
        smaller = sums[pairs, AREA].min(axis=0)
        # A long common border makes a compact group; small regions go first, so that groups grow evenly.
        cost = (np.linalg.norm(descriptors[0] - descriptors[1], axis=1) + 0.02) * smaller**0.8 / shared
        rank, best = np.argsort(np.argsort(cost, kind="stable")), np.full(count, len(cost))
        np.minimum.at(best, pairs.ravel(), np.tile(rank, 2))
        kept, absorbed = pairs[:, (best[pairs] == rank).all(axis=0)]
        sums[kept] += sums[absorbed]
        formed.append(sums[kept])
        heir = np.arange(count)
        heir[absorbed] = kept
        pairs = heir[pairs]
    return np.concatenate(formed)


def candidate_regions(
    image: Image, cues: Cues, norms: Norms, checkpoint: Callable[[], None] = never_cancel
) -> Rectangles:
    """The boxes of the groups that have a building's size and shape. A part and its whole may both be among them."""
    sums, pairs, usual = _sums(image, cues), _neighbours(cues.regions[::2, ::2]), norms.length * norms.width
    seeds = sums[:, ROOF] > 0
    groups = _groups(sums, pairs[:, seeds[pairs].all(axis=0)], LARGEST * usual, checkpoint)
    groups = groups[(groups[:, AREA] >= SMALLEST * usual) & (groups[:, ROOF] > 0)]
    boxes = _boxes(groups)
    return boxes[(groups[:, AREA] >= LEAST_FILL * boxes.area) & (boxes.width >= NARROWEST * norms.width)]
