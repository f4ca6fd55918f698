"""Makes the walls of any polygon straight and square."""

from __future__ import annotations

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon

from ..geometry.rasterise import polygon_mask
from ..numerics.arrays import downsample
from ..outlines.polygonisation import square_outline

FINENESS = 4  # samples along a pixel's side, so that walls keep their places within it
SKEW = np.radians(0.5)
STAIR = 2.5  # pixels; an outline whose usual side is shorter was traced from a raster


def corners_of(outline: Polygon) -> np.ndarray:
    """Those of the outer ring as x + iy, in the order of growing angle, without any in the middle of a wall."""
    ring = outline.exterior
    points = np.array([complex(x, y) for x, y, *_ in ring.coords])[:: 1 if ring.is_ccw else -1]
    points = points[1:][np.abs(np.diff(points)) > 1e-6]
    walls = np.roll(points, -1) - points
    return points[np.abs(np.angle(walls / np.roll(walls, 1))) > SKEW]


def is_square(outline: Polygon) -> bool:
    corners = corners_of(outline)
    walls = np.roll(corners, -1) - corners
    if len(walls) < 4 or np.median(np.abs(walls)) < STAIR:
        return False
    return bool((np.abs(np.abs(np.angle(walls / np.roll(walls, 1))) - np.pi / 2) < SKEW).all())


def squared(outline: Polygon) -> Polygon:
    """One that is square already is left exactly as it is."""
    if is_square(outline):
        return outline
    left, top, right, bottom = outline.bounds
    fine = affinity.affine_transform(outline, [FINENESS, 0, 0, FINENESS, (1 - left) * FINENESS, (1 - top) * FINENESS])
    shape = (int(bottom - top) + 3) * FINENESS, (int(right - left) + 3) * FINENESS
    return affinity.translate(square_outline(downsample(polygon_mask([fine], shape), FINENESS)), left - 1, top - 1)
