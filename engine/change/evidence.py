"""Evidence that a place has changed between two aligned dates."""

from __future__ import annotations

import numpy as np

from ..alignment.registration import STEP, edge_field
from ..features.orientation import bhattacharyya_distance, orientation_density, orientation_votes
from ..geometry.rectangles import INSIDE, Rectangles, grid_stencil, pixel_index, row_means
from ..image import Image
from ..numerics.arrays import CELL, blur, downsample, logistic, otsu_threshold
from .joint_roofs import decided

CORRELATION, BHATTACHARYYA, LEARNED_CHANGE = METHODS = ("correlation", "bhattacharyya", "learned")
FOOTPRINT = grid_stencil(5, 4, 1.15)  # reaches the outline
LEAN = 2  # field values by which a roof may stand off from where the shift field puts it
# The likeness at which change is even odds, without and with descriptors, and how much of it moves the log odds by one.
CORRELATION_THRESHOLD, LIKENESS_THRESHOLD, SOFTNESS = 0.22, 0.28, 0.05
BELOW_STANDING, FEWEST_CELLS = 0.38, 150  # for `scene_threshold`
LEAST_KNOWN = 0.6  # of a footprint, that both dates must show for it to have changed
ROOF_WEIGHT, ROOF_BALANCE = 6.0, 0.6  # log odds for the share of roof that one date lacks, and the neutral share


def correlation_map(before: Image, after: Image) -> np.ndarray:
    """On cells, the local correlation of the two dates' edge fields at the best small shift."""
    first, second = np.pad(edge_field(before), LEAN), edge_field(after)
    rows, columns = second.shape
    conjugate = np.conj(second)
    best = np.full(downsample(second.real, CELL // STEP).shape, -np.inf, np.float32)

    def pooled(values: np.ndarray) -> np.ndarray:
        return blur(downsample(values, CELL // STEP), 6)

    for dy, dx in np.ndindex(2 * LEAN + 1, 2 * LEAN + 1):
        if np.hypot(dy - LEAN, dx - LEAN) <= LEAN:
            best = np.maximum(best, pooled((first[dy : dy + rows, dx : dx + columns] * conjugate).real))
    power = pooled(np.abs(first[LEAN:-LEAN, LEAN:-LEAN]) ** 2) * pooled(np.abs(second) ** 2)
    return best / np.sqrt(power + 1e-4)


def likeness_map(before: Image, after: Image) -> np.ndarray:
    """On cells, about 0 for unrelated places and 1 for the same. The network's descriptors join in if there are any."""
    likeness = correlation_map(before, after)
    if before.descriptors is None or after.descriptors is None:
        return likeness
    return (likeness + np.einsum("ijk,ijk->ij", before.descriptors, after.descriptors)) / 2


def scene_threshold(standing: np.ndarray, below: float, least: float, fewest: int) -> float:
    """Sharp, like images can show smaller changes: the threshold rises with the likeness of standing buildings."""
    return max(float(np.median(standing)) - below, least) if len(standing) >= fewest else least


def bhattacharyya_map(before: Image, after: Image, window: float) -> np.ndarray:
    return bhattacharyya_distance(
        *(orientation_density(orientation_votes(i.gradient), window) for i in (before, after))
    )


class Change:
    """How changed the ground under a rectangle is, from 0 to 1, by likeness. Without a `threshold`, it finds one."""

    def __init__(self, before: Image, after: Image, method: str, threshold: float | None, window: float) -> None:
        self.known = downsample(before.valid & after.valid) > 0.99
        self.is_mask, self.roofs = method == BHATTACHARYYA, None
        if self.is_mask:
            distance = bhattacharyya_map(before, after, window)
            self.threshold = otsu_threshold(np.sqrt(distance[self.known])) ** 2 if threshold is None else threshold
            self.difference = (distance > self.threshold).astype(np.float32)  # eq. 6
            return
        likeness, standing = likeness_map(before, after), np.zeros(0)
        if before.roof is not None and after.roof is not None:
            first, second = downsample(before.roof), downsample(after.roof)
            self.roofs = np.abs(first - second), np.maximum(first, second)
            standing = likeness[np.minimum(first, second) > 0.5]
        least = CORRELATION_THRESHOLD if before.descriptors is None or after.descriptors is None else LIKENESS_THRESHOLD
        self.threshold = (
            scene_threshold(standing, BELOW_STANDING, least, FEWEST_CELLS) if threshold is None else threshold
        )
        self.difference = (self.threshold - likeness) / SOFTNESS

    def _share(self, difference: np.ndarray) -> np.ndarray:
        return difference if self.is_mask else logistic(difference)

    def probability_map(self) -> np.ndarray:
        """Eq. 7, on cells."""
        return blur(self._share(self.difference), 2) * self.known

    def __call__(self, rectangles: Rectangles) -> np.ndarray:
        x, y = (part / CELL for part in rectangles.points(FOOTPRINT))
        cells = pixel_index(self.known.shape, x, y)

        def mean(values: np.ndarray) -> np.ndarray:
            return row_means(np.take(values, cells))

        difference = mean(self.difference)
        if self.roofs:  # a roof that both dates show must be much less alike to count as changed
            difference += ROOF_WEIGHT * (mean(self.roofs[0]) / (mean(self.roofs[1]) + 0.05) - ROOF_BALANCE)
        return self._share(difference) * (mean(self.known) > LEAST_KNOWN)


class LearnedChange:
    """The same from the map of the network's change head."""

    def __init__(self, probability: np.ndarray, known: np.ndarray) -> None:
        self.probability, self.known = probability * known, known

    def probability_map(self) -> np.ndarray:
        """On cells."""
        return downsample(self.probability)

    def __call__(self, rectangles: Rectangles) -> np.ndarray:
        pixels = pixel_index(self.known.shape, *rectangles.points(INSIDE))
        is_known = row_means(np.take(self.known, pixels)) > LEAST_KNOWN
        return decided(row_means(np.take(self.probability, pixels))) * is_known
