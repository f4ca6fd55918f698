"""The largest part of a shape, and the smallest rectangle around it."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient


def largest_polygon(geometry: BaseGeometry) -> Polygon:
    """Empty if the geometry has no polygon."""
    parts = [part for part in getattr(geometry, "geoms", [geometry]) if isinstance(part, Polygon)]
    return max(parts, key=lambda part: part.area, default=Polygon())


def enclosing_box(polygon: BaseGeometry) -> tuple[float, float, float, float, float]:
    """Centre x and y, length, width and angle of the smallest rectangle around a shape, in its units and radians."""
    hull = np.array(orient(polygon.convex_hull).exterior.coords) @ np.array([1, 1j])
    angles = np.angle(np.diff(hull))
    turns = np.exp(1j * angles)
    order = np.argsort(angles)

    def furthest(quarters: int) -> np.ndarray:
        """Rotating calipers: with each side along x, the vertex at which the hull turns past that direction."""
        wanted = (angles + quarters * np.pi / 2 + np.pi) % (2 * np.pi) - np.pi
        return hull[order[np.searchsorted(angles[order], wanted) % len(order)]] / turns

    low = furthest(3).real + 1j * furthest(0).imag
    high = furthest(1).real + 1j * furthest(2).imag
    sides = high - low
    best = int(np.argmin(sides.real * sides.imag))
    centre = (low[best] + high[best]) / 2 * turns[best]
    side = sides[best]
    angle = np.angle(turns[best]) + (side.imag > side.real) * np.pi / 2
    return centre.real, centre.imag, max(side.real, side.imag), min(side.real, side.imag), float(angle % np.pi)
