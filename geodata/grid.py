"""The working grid: the one place that converts between map coordinates, metres and pixels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..engine.geometry.rasterise import polygon_mask
from . import crs as systems

SPARSE_SHARE = 0.6  # of an area; with less data, too many of its samples would fall on nothing


@dataclass(frozen=True)
class Window:
    """A block of the grid's pixels."""

    column: int
    row: int
    width: int
    height: int

    @classmethod
    def around(cls, bounds: tuple[float, ...], margin: float = 0) -> Window:
        """The smallest window that holds (left, top, right, bottom) in pixels, and a margin."""
        left, top = (int(np.floor(value - margin)) for value in bounds[:2])
        right, bottom = (int(np.ceil(value + margin)) for value in bounds[2:])
        return cls(left, top, right - left, bottom - top)

    @property
    def bounds(self) -> tuple[int, int, int, int]:
        return self.column, self.row, self.column + self.width, self.row + self.height

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def is_empty(self) -> bool:
        return self.width <= 0 or self.height <= 0

    def grown(self, margin: int) -> Window:
        return Window.around(self.bounds, margin)

    def clipped(self, other: Window) -> Window:
        left, top = max(self.column, other.column), max(self.row, other.row)
        right, bottom = min(self.bounds[2], other.bounds[2]), min(self.bounds[3], other.bounds[3])
        return Window(left, top, max(right - left, 0), max(bottom - top, 0))

    def within(self, outer: Window) -> tuple[slice, slice]:
        """Where this window lies in an array that was read for `outer`."""
        top, left = self.row - outer.row, self.column - outer.column
        return slice(top, top + self.height), slice(left, left + self.width)

    def split(self, side: int, step: int = 16) -> list[Window]:
        """Nearly equal tiles of at most about `side` pixels, row after row, cut at multiples of `step`."""

        def cuts(start: int, size: int) -> list[int]:
            count = -(-size // side)
            return [start + size * k // count // step * step for k in range(count)] + [start + size]

        xs, ys = cuts(self.column, self.width), cuts(self.row, self.height)
        return [Window(x, y, x1 - x, y1 - y) for y, y1 in zip(ys, ys[1:]) for x, x1 in zip(xs, xs[1:])]


def _windows_on(shape: BaseGeometry, area: Window, side: int, count: int) -> list[Window]:
    """Up to `count` squares spread over a shape, first those that lie wholly on it."""
    scaled = map_points(shape, lambda points: (points - area.bounds[:2]) / side)
    for margin in (-0.35, 0, 0.5):
        grown = scaled.buffer(margin, 1)
        parts = [part for part in getattr(grown, "geoms", [grown]) if not part.is_empty]
        cells = np.argwhere(polygon_mask(parts, (-(-area.height // side), -(-area.width // side))))
        if len(cells) >= (count if margin else 1):
            break
    chosen = cells if len(cells) <= count else cells[((np.arange(count) + 0.5) / count * len(cells)).astype(int)]
    return [Window(area.column + x * side, area.row + y * side, side, side).clipped(area) for y, x in chosen.tolist()]


def spread_windows(area: Window, side: int, count: int, wanted: BaseGeometry | None = None) -> list[Window]:
    """Up to `count` tiles of an area, spread evenly but irregularly, so that a regular pattern cannot bias them.

    If the `wanted` part of it is small, they lie on that.
    """
    is_sparse = wanted is not None and 0 < wanted.area < SPARSE_SHARE * area.width * area.height
    if is_sparse and area.width * area.height > count * side**2 and (found := _windows_on(wanted, area, side, count)):
        return found
    across, down = -(-area.width // side), -(-area.height // side)
    if across * down <= count:
        return area.split(side)
    steps = (0.5 + np.arange(count)[:, None] * np.array([0.7548776662, 0.5698402910])) % 1  # Roberts's R2 sequence
    places = dict.fromkeys((int(x * across), int(y * down)) for x, y in steps)
    return [Window(area.column + x * side, area.row + y * side, side, side).clipped(area) for x, y in places]


def map_points(geometry: BaseGeometry, move: Callable[[np.ndarray], np.ndarray]) -> BaseGeometry:
    """A 2D geometry with `move` applied to the (n, 2) points of each of its parts."""
    if geometry.is_empty:
        return geometry
    if isinstance(geometry, Polygon):
        shell, *holes = (move(np.array(ring.coords)[:, :2]) for ring in (geometry.exterior, *geometry.interiors))
        return Polygon(shell, holes)
    if hasattr(geometry, "geoms"):
        return type(geometry)([map_points(part, move) for part in geometry.geoms])
    points = move(np.array(geometry.coords)[:, :2])
    return type(geometry)(points if len(points) > 1 else points[0])


@dataclass(frozen=True)
class Grid:
    """Square pixels, north up, in a coordinate system that is true to scale."""

    crs: str
    left: float
    top: float
    step: float  # a pixel's side in the units of `crs`
    pixel_size: float  # the same in true metres
    width: int
    height: int
    north: float = 0.0  # degrees clockwise from the top of the grid to true north

    @property
    def window(self) -> Window:
        return Window(0, 0, self.width, self.height)

    def on_lattice(self, window: Window, side: int) -> Window:
        """The window, with its top left corner moved out to a multiple of `side` pixels from the origin of the CRS."""
        column = window.column - (window.column + round(self.left / self.step + 0.25)) % side
        row = window.row - (window.row - round(self.top / self.step + 0.25)) % side
        return Window.around((column, row, *window.bounds[2:]))

    def geotransform(self, window: Window) -> tuple[float, ...]:
        return self.left + window.column * self.step, self.step, 0.0, self.top - window.row * self.step, 0.0, -self.step

    def pixels(self, metres: float) -> float:
        return metres / self.pixel_size

    def metres(self, pixels: float) -> float:
        return pixels * self.pixel_size

    def angle(self, azimuth: float) -> float:
        """The engine's angle for degrees clockwise from true north."""
        return float(np.radians(azimuth + self.north - 90))

    def azimuth(self, angle: float) -> float:
        return float((np.degrees(angle) + 90 - self.north) % 360)

    def points_to_pixels(self, points: np.ndarray, crs: str) -> np.ndarray:
        return (systems.transform(points, crs, self.crs) - (self.left, self.top)) / (self.step, -self.step)

    def points_to_map(self, points: np.ndarray, crs: str) -> np.ndarray:
        return systems.transform(np.asarray(points) * (self.step, -self.step) + (self.left, self.top), self.crs, crs)

    def to_pixels(self, geometry: BaseGeometry, crs: str) -> BaseGeometry:
        return map_points(geometry, lambda points: self.points_to_pixels(points, crs))

    def to_map(self, geometry: BaseGeometry, crs: str) -> BaseGeometry:
        return map_points(geometry, lambda points: self.points_to_map(points, crs))
