"""Makes the walls of any polygon straight and square."""

from __future__ import annotations

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon

from ..geometry.rasterise import polygon_mask
from ..numerics.arrays import downsample
from ..outlines.polygonisation import square_outline
from .constants import CORNER_TOLERANCE, MIN_MEDIAN_WALL_LENGTH

SUPERSAMPLING = 4  # samples along a pixel's side, so that walls keep sub-pixel positions


def corners_of(outline: Polygon) -> np.ndarray:
    """(corners,) points x + iy of the outer ring, by increasing angle, without those in the middle of a wall."""
    ring = outline.exterior
    points = np.array([complex(x, y) for x, y, *_ in ring.coords])[:: 1 if ring.is_ccw else -1]
    points = points[1:][np.abs(np.diff(points)) > 1e-6]
    walls = np.roll(points, -1) - points
    return points[np.abs(np.angle(walls / np.roll(walls, 1))) > CORNER_TOLERANCE]


def is_square(outline: Polygon) -> bool:
    """Whether an outline, in pixels, has only right angles and is not a staircase traced from a raster."""
    corners = corners_of(outline)
    walls = np.roll(corners, -1) - corners
    if len(walls) < 4 or np.median(np.abs(walls)) < MIN_MEDIAN_WALL_LENGTH:
        return False
    return bool((np.abs(np.abs(np.angle(walls / np.roll(walls, 1))) - np.pi / 2) < CORNER_TOLERANCE).all())


def squared(outline: Polygon) -> Polygon:
    """The outline, in pixels, with straight walls and right angles. If it has them already, it stays unchanged."""
    if is_square(outline):
        return outline
    left, top, right, bottom = outline.bounds
    fine = affinity.affine_transform(
        outline, [SUPERSAMPLING, 0, 0, SUPERSAMPLING, (1 - left) * SUPERSAMPLING, (1 - top) * SUPERSAMPLING]
    )
    shape = (int(bottom - top) + 3) * SUPERSAMPLING, (int(right - left) + 3) * SUPERSAMPLING
    return square_outline(downsample(polygon_mask([fine], shape), SUPERSAMPLING), start=complex(left - 1, top - 1))
