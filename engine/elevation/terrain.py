"""The terrain under a surface model: its 20th percentile over a moving window."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .constants import SAMPLES_PER_NODE, TERRAIN_PERCENTILE, WINDOW_SAMPLES


def node_spacing(window: float) -> int:
    """Pixels between the places where the percentile is taken. Tiles that start at multiples of it agree."""
    return max(round(window / WINDOW_SAMPLES), 1) * SAMPLES_PER_NODE


def sample_step(window: float) -> int:
    """Pixels between the samples of the surface that the percentile is taken of."""
    return node_spacing(window) // SAMPLES_PER_NODE


def terrain_height(surface: np.ndarray, window: float, percentile: float = TERRAIN_PERCENTILE) -> np.ndarray:
    """The terrain under a (rows, columns) surface, with the same shape and unit. NaN is no data.

    It is the percentile over a square `window` pixels wide, taken at nodes and interpolated.
    """
    step = sample_step(window)
    return sampled_terrain(surface[::step, ::step], np.s_[0 : len(surface), 0 : surface.shape[1]], window, percentile)


def sampled_terrain(samples: np.ndarray, part: tuple[slice, slice], window: float, percentile: float) -> np.ndarray:
    """As `terrain_height` under a `part` of a surface, from one (rows, columns) sample in each `sample_step`."""
    spacing = node_spacing(window)
    half = max(round(window / sample_step(window) / 2), 1)
    samples = np.pad(samples, (half, half + SAMPLES_PER_NODE), constant_values=np.nan)
    squares = sliding_window_view(samples, (2 * half + 1,) * 2)[::SAMPLES_PER_NODE, ::SAMPLES_PER_NODE]
    nodes = np.empty(squares.shape[:2], np.float32)
    for row, line in zip(nodes, squares):
        ranked = np.sort(line.reshape(len(line), -1), axis=1)  # NaN sorts last
        rank = np.maximum(np.isfinite(ranked).sum(axis=1) - 1, 0) * percentile / 100
        row[:] = ranked[np.arange(len(ranked)), np.rint(rank).astype(int)]
    for axis in (1, 0):
        index, rest = np.divmod(np.arange(part[axis].start, part[axis].stop), spacing)
        share = np.expand_dims(rest / spacing, 1 - axis).astype(np.float32)
        low = np.take(nodes, index, axis)
        high = np.take(nodes, index + 1, axis, mode="clip")
        nodes = low + (high - low) * share
    return nodes
