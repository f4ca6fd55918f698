"""Moves single footprints onto their roofs, after the whole layer has been aligned."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from shapely.geometry import Polygon

from ..geometry.rasterise import rasterise
from ..numerics.arrays import dilate
from .constants import GROUND_RING_WIDTH, MAX_NUDGE, NUDGE_PENALTY


def nudge(polygons: Sequence[Polygon], roof: np.ndarray) -> complex:
    """The move in pixels, as x + iy, that best puts a footprint's parts on a (rows, columns) map of roof.

    The fit is the mean of the map inside, minus its mean in a ring around it.
    """
    largest = max(polygons, key=lambda polygon: polygon.area)
    (rows, columns), inside = rasterise(largest, roof.shape, GROUND_RING_WIDTH)
    ring = dilate(inside, GROUND_RING_WIDTH) & ~inside
    if not ring.any():
        return 0j
    top, left = rows.start - MAX_NUDGE, columns.start - MAX_NUDGE
    down, along = (
        np.arange(start, side.stop + MAX_NUDGE).clip(0, size - 1)
        for start, side, size in zip((top, left), (rows, columns), roof.shape)
    )
    stencil = (inside / inside.sum() - ring / ring.sum()).astype(np.float32)
    fit = np.einsum("ijkl,kl->ij", sliding_window_view(roof[np.ix_(down, along)], stencil.shape), stencil)
    dy, dx = np.mgrid[-MAX_NUDGE : MAX_NUDGE + 1, -MAX_NUDGE : MAX_NUDGE + 1]
    best = np.argmax(fit - NUDGE_PENALTY * (dx**2 + dy**2) / MAX_NUDGE**2)
    return complex(dx.flat[best], dy.flat[best])
