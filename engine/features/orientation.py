"""The local gradient orientation density (eq. 1 to 3), on cells."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import CELL, window_mean
from .constants import ORIENTATION_BINS, ORIENTATION_PEAK_DEVIATION


def orientation_votes(gradient: np.ndarray) -> np.ndarray:
    """(cell rows, cell columns, bins): each cell's gradient magnitude by direction. Bin 0 is centred on +x.

    `gradient` is (rows, columns), as x + iy.
    """
    rows, columns = (-(-size // CELL) for size in gradient.shape)
    cells = np.arange(gradient.shape[0])[:, None] // CELL * columns + np.arange(gradient.shape[1]) // CELL
    bins = np.rint(np.angle(gradient) * (ORIENTATION_BINS / np.pi)).astype(np.int32) % ORIENTATION_BINS
    votes = np.bincount(
        (cells * ORIENTATION_BINS + bins).ravel(), np.abs(gradient).ravel(), rows * columns * ORIENTATION_BINS
    )
    return votes.reshape(rows, columns, ORIENTATION_BINS).astype(np.float32)


def orientation_density(votes: np.ndarray, window: float) -> np.ndarray:
    """Eq. 1: (cell rows, cell columns, bins) votes, pooled over a square of `window` pixels.

    The result has the same shape and sums to 1 over the bins. It is uniform where there is no gradient.
    """
    summed = window_mean(votes, window) + 1e-7
    return summed / summed.sum(axis=2, keepdims=True)


def right_angles(density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How well the density fits two peaks a right angle apart (eq. 2), and the angle of the long side.

    `density` is (cell rows, cell columns, bins), and both results are (cell rows, cell columns). The taller peak (eq.
    3) is the direction of the gradients, so the long side is perpendicular to it.
    """
    directions = np.arange(ORIENTATION_BINS) * np.pi / ORIENTATION_BINS
    offsets = np.arange(ORIENTATION_BINS) * np.pi / 2 / ORIENTATION_BINS
    apart = (directions[:, None] - offsets + np.pi / 2) % np.pi - np.pi / 2
    first = density @ np.exp(-0.5 * (apart / ORIENTATION_PEAK_DEVIATION) ** 2).astype(np.float32)
    second = density @ np.exp(-0.5 * ((np.pi / 2 - np.abs(apart)) / ORIENTATION_PEAK_DEVIATION) ** 2).astype(np.float32)
    best = np.argmax(first + second, axis=2)[..., None]
    first, second = (np.take_along_axis(peak, best, axis=2)[..., 0] for peak in (first, second))
    return first + second, offsets[best[..., 0]] + (first > second) * np.pi / 2


def bhattacharyya_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Eq. 5, between two (..., bins) densities. The result is (...), and 0 where they are equal."""
    return -np.log(np.clip(np.sqrt(first * second).sum(axis=-1), 1e-9, 1))
