"""Moves single footprints onto their roofs, after the whole layer has been aligned."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from shapely import affinity
from shapely.geometry import Polygon

from ..geometry.rasterise import rasterise
from ..numerics.arrays import dilate
from .constants import GROUND_RING_WIDTH, MAX_NUDGE, NUDGE_PENALTY

_STEPS = np.arange(-MAX_NUDGE, MAX_NUDGE + 1)
MOVES = _STEPS + 1j * _STEPS[:, None]  # pixels, as x + iy


def fits(polygon: Polygon, roof: np.ndarray) -> np.ndarray:
    """How well the polygon lies on a (rows, columns) map of roof after each of `MOVES`.

    The fit is the mean of the map inside, minus its mean in a ring around it.
    """
    (rows, columns), inside = rasterise(polygon, roof.shape, GROUND_RING_WIDTH)
    ring = dilate(inside, GROUND_RING_WIDTH) & ~inside
    if not ring.any():
        return np.zeros(MOVES.shape)
    top, left = rows.start - MAX_NUDGE, columns.start - MAX_NUDGE
    down, along = (
        np.arange(start, side.stop + MAX_NUDGE).clip(0, size - 1)
        for start, side, size in zip((top, left), (rows, columns), roof.shape)
    )
    stencil = (inside / inside.sum() - ring / ring.sum()).astype(np.float32)
    return np.einsum("ijkl,kl->ij", sliding_window_view(roof[np.ix_(down, along)], stencil.shape), stencil)


def nudged(polygon: Polygon, roof: np.ndarray) -> Polygon:
    """The polygon after the one of `MOVES` that best puts it on a (rows, columns) map of roof."""
    move = MOVES.flat[np.argmax(fits(polygon, roof) - NUDGE_PENALTY * np.abs(MOVES) ** 2 / MAX_NUDGE**2)]
    return affinity.translate(polygon, move.real, move.imag)
