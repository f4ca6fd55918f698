"""The largest part of a shape, and the smallest rectangle around it."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry


def largest_polygon(geometry: BaseGeometry) -> Polygon:
    """Empty if the geometry has no polygon."""
    parts = [part for part in getattr(geometry, "geoms", [geometry]) if isinstance(part, Polygon)]
    return max(parts, key=lambda part: part.area, default=Polygon())


def enclosing_box(polygon: BaseGeometry) -> tuple[float, float, float, float, float]:
    """Centre x and y, length, width and angle of the smallest rectangle around a shape, in its units and radians."""
    hull = np.array(polygon.convex_hull.exterior.coords) @ np.array([1, 1j])
    turns = np.exp(1j * np.angle(np.diff(hull)))
    local = hull[None] / turns[:, None]
    low = local.real.min(axis=1) + 1j * local.imag.min(axis=1)
    high = local.real.max(axis=1) + 1j * local.imag.max(axis=1)
    sides = high - low
    best = int(np.argmin(sides.real * sides.imag))
    centre = (low[best] + high[best]) / 2 * turns[best]
    side = sides[best]
    angle = np.angle(turns[best]) + (side.imag > side.real) * np.pi / 2
    return centre.real, centre.imag, max(side.real, side.imag), min(side.real, side.imag), float(angle % np.pi)
