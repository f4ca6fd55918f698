"""Moves single footprints onto their roofs, after the whole layer has been aligned."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from shapely.geometry import Polygon

from ..geometry.rasterise import rasterise
from ..numerics.arrays import dilate

REACH = 8  # pixels
RING = 3  # pixels round a footprint that should not be roof
PRICE = 0.2  # of the fit, for the longest move. Without a roof to go to, a footprint stays where it is


def nudge(polygons: Sequence[Polygon], roof: np.ndarray) -> complex:
    """The move in pixels, as x + iy, that best puts a footprint's parts on a (rows, columns) map of roof.

    The fit is the mean of the map inside, less that in a ring round it.
    """
    largest = max(polygons, key=lambda polygon: polygon.area)
    (rows, columns), inside = rasterise(largest, roof.shape, RING)
    ring = dilate(inside, RING) & ~inside
    if not ring.any():
        return 0j
    top, left = rows.start - REACH, columns.start - REACH
    down, along = (
        np.arange(start, side.stop + REACH).clip(0, size - 1)
        for start, side, size in zip((top, left), (rows, columns), roof.shape)
    )
    stencil = (inside / inside.sum() - ring / ring.sum()).astype(np.float32)
    fit = np.einsum("ijkl,kl->ij", sliding_window_view(roof[np.ix_(down, along)], stencil.shape), stencil)
    dy, dx = np.mgrid[-REACH : REACH + 1, -REACH : REACH + 1]
    best = np.argmax(fit - PRICE * (dx**2 + dy**2) / REACH**2)
    return complex(dx.flat[best], dy.flat[best])
