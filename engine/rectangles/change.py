"""The change term of a rectangle between two aligned dates."""

from __future__ import annotations

import numpy as np

from ..alignment.registration import STEP, edge_field
from ..features.orientation import bhattacharyya_distance, orientation_density, orientation_votes
from ..geometry.rectangles import INSIDE, Rectangles, grid_stencil, pixel_index, row_means
from ..image import Image
from ..numerics.arrays import CELL, blur, downsample, logistic, otsu_threshold
from .constants import (
    CORRELATION_THRESHOLD,
    DESCRIPTOR_THRESHOLD,
    MAX_ROOF_LEAN,
    MIN_KNOWN_SHARE,
    MIN_STANDING_CELLS,
    NEUTRAL_ROOF_DIFFERENCE,
    ROOF_DIFFERENCE_WEIGHT,
    SIMILARITY_PER_LOG_ODDS,
    THRESHOLD_BELOW_STANDING,
)

CORRELATION, BHATTACHARYYA, LEARNED_CHANGE = METHODS = ("correlation", "bhattacharyya", "learned")
CHANGE_STENCIL = grid_stencil(5, 4, 1.15)  # the points at which change is read under a rectangle, out to its outline


def correlation_map(before: Image, after: Image) -> np.ndarray:
    """On cells, the local correlation of the two dates' edge fields at the best small shift."""
    first, second = np.pad(edge_field(before), MAX_ROOF_LEAN), edge_field(after)
    rows, columns = second.shape
    conjugate = np.conj(second)
    best = np.full(downsample(second.real, CELL // STEP).shape, -np.inf, np.float32)

    def pooled(values: np.ndarray) -> np.ndarray:
        return blur(downsample(values, CELL // STEP), 6)

    for dy, dx in np.ndindex(2 * MAX_ROOF_LEAN + 1, 2 * MAX_ROOF_LEAN + 1):
        if np.hypot(dy - MAX_ROOF_LEAN, dx - MAX_ROOF_LEAN) <= MAX_ROOF_LEAN:
            best = np.maximum(best, pooled((first[dy : dy + rows, dx : dx + columns] * conjugate).real))
    unshifted = first[MAX_ROOF_LEAN:-MAX_ROOF_LEAN, MAX_ROOF_LEAN:-MAX_ROOF_LEAN]
    power = pooled(np.abs(unshifted) ** 2) * pooled(np.abs(second) ** 2)
    return best / np.sqrt(power + 1e-4)


def similarity_map(before: Image, after: Image) -> np.ndarray:
    """Similarity on cells: about 0 for unrelated places and 1 for the same. It uses descriptors if both have them."""
    similarity = correlation_map(before, after)
    if before.descriptors is None or after.descriptors is None:
        return similarity
    return (similarity + np.einsum("ijk,ijk->ij", before.descriptors, after.descriptors)) / 2


def scene_threshold(standing: np.ndarray, below: float, minimum: float, min_count: int) -> float:
    """The similarity below which a place has changed, from the (n,) similarities of `standing` buildings.

    Sharp, similar images can show smaller changes, so the threshold lies `below` their median. It is at least
    `minimum`, which also holds with fewer than `min_count` values.
    """
    return max(float(np.median(standing)) - below, minimum) if len(standing) >= min_count else minimum


def bhattacharyya_map(before: Image, after: Image, window: float) -> np.ndarray:
    """On cells, the distance between the gradient orientations of two dates in a square of `window` pixels."""
    return bhattacharyya_distance(
        *(orientation_density(orientation_votes(i.gradient), window) for i in (before, after))
    )


class Change:
    """The change term of a rectangle, from the similarity of two aligned images.

    Without a `threshold`, it finds one from the images. `window` is in pixels, for the Bhattacharyya method.
    """

    def __init__(self, before: Image, after: Image, method: str, threshold: float | None, window: float) -> None:
        self.known = downsample(before.valid & after.valid) > 0.99
        self.is_mask = method == BHATTACHARYYA
        self.roofs = None
        if self.is_mask:
            distance = bhattacharyya_map(before, after, window)
            self.threshold = otsu_threshold(np.sqrt(distance[self.known])) ** 2 if threshold is None else threshold
            self.difference = (distance > self.threshold).astype(np.float32)  # eq. 6
            return
        similarity = similarity_map(before, after)
        standing = np.zeros(0)
        if before.roof is not None and after.roof is not None:
            first, second = downsample(before.roof), downsample(after.roof)
            self.roofs = np.abs(first - second), np.maximum(first, second)
            standing = similarity[np.minimum(first, second) > 0.5]
        edges_only = before.descriptors is None or after.descriptors is None
        minimum = CORRELATION_THRESHOLD if edges_only else DESCRIPTOR_THRESHOLD
        if threshold is None:
            threshold = scene_threshold(standing, THRESHOLD_BELOW_STANDING, minimum, MIN_STANDING_CELLS)
        self.threshold = threshold
        self.difference = (self.threshold - similarity) / SIMILARITY_PER_LOG_ODDS

    def _share(self, difference: np.ndarray) -> np.ndarray:
        return difference if self.is_mask else logistic(difference)

    def probability_map(self) -> np.ndarray:
        """Eq. 7, on cells."""
        return blur(self._share(self.difference), 2) * self.known

    def __call__(self, rectangles: Rectangles) -> np.ndarray:
        """(n,) change terms, from 0 to 1."""
        x, y = (part / CELL for part in rectangles.points(CHANGE_STENCIL))
        cells = pixel_index(self.known.shape, x, y)

        def mean(values: np.ndarray) -> np.ndarray:
            return row_means(np.take(values, cells))

        difference = mean(self.difference)
        if self.roofs:  # a roof that both dates show must be much less similar to count as changed
            one_sided = mean(self.roofs[0]) / (mean(self.roofs[1]) + 0.05)
            difference += ROOF_DIFFERENCE_WEIGHT * (one_sided - NEUTRAL_ROOF_DIFFERENCE)
        return self._share(difference) * (mean(self.known) > MIN_KNOWN_SHARE)


class LearnedChange:
    """The change term from the change head's (rows, columns) map."""

    def __init__(self, probability: np.ndarray) -> None:
        self.probability = probability

    def probability_map(self) -> np.ndarray:
        """On cells."""
        return downsample(self.probability)

    def __call__(self, rectangles: Rectangles) -> np.ndarray:
        """(n,) change terms, from 0 to 1."""
        return row_means(rectangles.sample(self.probability, INSIDE))
