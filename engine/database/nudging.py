"""Moves single footprints onto their roofs, after the whole layer has been aligned."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from shapely import affinity
from shapely.geometry import Polygon

from ..geometry.rasterise import rasterise
from ..numerics.arrays import dilate
from .constants import GROUND_RING_M, MAX_NUDGE_M, NUDGE_PENALTY


def moves(pixel_m: float = 0.5) -> np.ndarray:
    """A square of the moves that are tried, in pixels, as x + iy."""
    steps = np.arange(-round(MAX_NUDGE_M / pixel_m), round(MAX_NUDGE_M / pixel_m) + 1)
    return steps + 1j * steps[:, None]


def fits(polygon: Polygon, roof: np.ndarray, pixel_m: float = 0.5) -> np.ndarray:
    """How well the polygon lies on a (rows, columns) map of roof after each of `moves`.

    The fit is the mean of the map inside, minus its mean in a ring around it.
    """
    reach, ring_width = round(MAX_NUDGE_M / pixel_m), max(round(GROUND_RING_M / pixel_m), 1)
    (rows, columns), inside = rasterise(polygon, roof.shape, ring_width)
    ring = dilate(inside, ring_width) & ~inside
    if not ring.any():
        return np.zeros(moves(pixel_m).shape)
    top, left = rows.start - reach, columns.start - reach
    down, along = (
        np.arange(start, side.stop + reach).clip(0, size - 1)
        for start, side, size in zip((top, left), (rows, columns), roof.shape)
    )
    stencil = (inside / inside.sum() - ring / ring.sum()).astype(np.float32)
    return np.einsum("ijkl,kl->ij", sliding_window_view(roof[np.ix_(down, along)], stencil.shape), stencil)


def nudged(polygon: Polygon, roof: np.ndarray, pixel_m: float = 0.5) -> Polygon:
    """The polygon after the one of `moves` that best puts it on a (rows, columns) map of roof."""
    tried = moves(pixel_m)
    move = tried.flat[
        np.argmax(fits(polygon, roof, pixel_m) - NUDGE_PENALTY * np.abs(tried * pixel_m / MAX_NUDGE_M) ** 2)
    ]
    return affinity.translate(polygon, move.real, move.imag)
