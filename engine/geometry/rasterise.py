"""The pixels that polygons cover."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from shapely.geometry import Polygon


def rasterise(polygon: Polygon, shape: tuple[int, ...], margin: int = 0) -> tuple[tuple[slice, slice], np.ndarray]:
    """The part of an image of `shape` that holds a polygon and `margin` pixels, and a mask over that part.

    The polygon is in pixels. The mask holds the pixels whose centre lies in it.
    """
    left, top, right, bottom = polygon.bounds
    rows, columns = (
        slice(min(max(int(low) - margin, 0), size), min(max(int(high) + margin + 1, 0), size))
        for low, high, size in ((top, bottom, shape[0]), (left, right, shape[1]))
    )
    y = np.arange(rows.start, rows.stop) + 0.5
    width = columns.stop - columns.start
    crossings = np.zeros((len(y), width + 1), np.int32)
    for ring in (polygon.exterior, *polygon.interiors):
        points = np.array(ring.coords)
        (x0, y0), (x1, y1) = points[:-1].T, points[1:].T
        first, last = np.searchsorted(y, np.minimum(y0, y1)), np.searchsorted(y, np.maximum(y0, y1))
        side = np.repeat(np.arange(len(first)), last - first)  # once for each row that a side crosses
        row = np.arange(len(side)) - (np.cumsum(last - first) - last)[side]
        x = x0[side] + (y[row] - y0[side]) * (x1 - x0)[side] / (y1 - y0)[side]
        np.add.at(crossings, (row, np.clip(np.ceil(x - 0.5) - columns.start, 0, width).astype(int)), 1)
    return (rows, columns), np.cumsum(crossings, axis=1)[:, :width] % 2 == 1


def polygon_mask(polygons: Sequence[Polygon], shape: tuple[int, ...]) -> np.ndarray:
    """(rows, columns) mask of the pixels whose centre lies in any of the polygons."""
    mask = np.zeros(shape[:2], bool)
    for polygon in polygons:
        part, inside = rasterise(polygon, shape)
        mask[part] |= inside
    return mask
