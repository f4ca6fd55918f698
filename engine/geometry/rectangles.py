"""Populations of oriented rectangles, and the points at which maps are read under them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.blas import product


@dataclass(frozen=True)
class Rectangles:
    """`marks` is (n, 5): centre x, centre y, length and width in pixels, and the angle of the long side in radians."""

    marks: np.ndarray

    @classmethod
    def of(cls, *columns: np.ndarray | Sequence[float] | float) -> Rectangles:
        """From the five marks, each a number or (n,). Sides may come in either order."""
        x, y, first, second, angle = np.broadcast_arrays(*(np.atleast_1d(column) for column in columns))
        angle = (angle + (first < second) * np.pi / 2 + np.pi / 2) % np.pi - np.pi / 2
        return cls(
            np.column_stack([x, y, np.maximum(first, second), np.minimum(first, second), angle]).astype(np.float32)
        )

    @classmethod
    def join(cls, parts: Sequence[Rectangles]) -> Rectangles:
        return cls(np.concatenate([np.zeros((0, 5), np.float32), *(part.marks for part in parts)]))

    def __len__(self) -> int:
        return len(self.marks)

    def __getitem__(self, which: np.ndarray | slice | list[int]) -> Rectangles:
        return Rectangles(self.marks[which])

    @property
    def x(self) -> np.ndarray:
        return self.marks[:, 0]

    @property
    def y(self) -> np.ndarray:
        return self.marks[:, 1]

    @property
    def length(self) -> np.ndarray:
        return self.marks[:, 2]

    @property
    def width(self) -> np.ndarray:
        return self.marks[:, 3]

    @property
    def angle(self) -> np.ndarray:
        return self.marks[:, 4]

    @property
    def area(self) -> np.ndarray:
        return self.length * self.width

    def moved(self, dx: np.ndarray | float, dy: np.ndarray | float) -> Rectangles:
        """Moved by `dx` and `dy` pixels, each a number or (n,)."""
        return Rectangles.of(self.x + dx, self.y + dy, self.length, self.width, self.angle)

    def reach(self) -> tuple[np.ndarray, np.ndarray]:
        """Half the width and half the height of each upright bounding box, each (n,) in pixels."""
        cos, sin = np.abs(np.cos(self.angle)), np.abs(np.sin(self.angle))
        return (self.length * cos + self.width * sin) / 2, (self.length * sin + self.width * cos) / 2

    def points(self, stencil: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x and y, each (n, points), in pixels, of a (5, points) stencil placed on every rectangle."""
        cos = np.cos(self.angle)
        sin = np.sin(self.angle)
        a = self.length / 2
        b = self.width / 2
        x = product(np.array([self.x, a * cos, -b * sin, cos, -sin]).T, stencil)
        return x, product(np.array([self.y, a * sin, b * cos, sin, cos]).T, stencil)

    def corners(self) -> np.ndarray:
        """(n, 4, 2) x and y in pixels, in the order of increasing angle."""
        return np.stack(self.points(CORNERS), axis=-1)

    def sample(self, image: np.ndarray, stencil: np.ndarray) -> np.ndarray:
        """(n, points) values of a (rows, columns) map under a (5, points) stencil."""
        return values_at(image, *self.points(stencil))

    def distance_map(self, index: int, shape: tuple[int, ...], margin: float) -> tuple[tuple[slice, slice], np.ndarray]:
        """The part of an image within `margin` pixels of one rectangle, and a map of distances over that part.

        Distances are in pixels from the rectangle's outline, and negative inside it.
        """
        x, y, length, width, angle = self.marks[index].tolist()
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        reach_x = (length * abs(cos) + width * abs(sin)) / 2 + margin
        reach_y = (length * abs(sin) + width * abs(cos)) / 2 + margin
        rows, columns = (
            slice(min(max(int(centre - reach), 0), size), min(max(int(centre + reach) + 1, 0), size))
            for centre, reach, size in ((y, reach_y, shape[0]), (x, reach_x, shape[1]))
        )
        dx = np.arange(columns.start, columns.stop, dtype=np.float32) + (0.5 - x)
        dy = np.arange(rows.start, rows.stop, dtype=np.float32)[:, None] + (0.5 - y)
        return (rows, columns), np.maximum(
            np.abs(dx * cos + dy * sin) - length / 2, np.abs(dy * cos - dx * sin) - width / 2
        )

    def mask(self, shape: tuple[int, ...], margin: float = 0) -> np.ndarray:
        """(rows, columns) mask of the pixels whose centre lies in a rectangle dilated by `margin` pixels."""
        covered = np.zeros(shape[:2], bool)
        for index in range(len(self)):
            part, distance = self.distance_map(index, shape, max(margin, 0) * 1.5)
            covered[part] |= distance < margin
        return covered


def pixel_index(shape: tuple[int, ...], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The flat index of the pixel under each point. A point off the image gets the nearest pixel on it."""
    index = np.clip(y, 0, shape[0] - 1).astype(np.intp)
    index *= shape[1]
    index += np.clip(x, 0, shape[1] - 1).astype(np.intp)
    return index


def values_at(image: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The values of a (rows, columns, ...) array at points in pixels, with the shape of `x` and then any bands."""
    return np.take(image.reshape(-1, *image.shape[2:]), pixel_index(image.shape, x, y), axis=0)


def row_means(values: np.ndarray) -> np.ndarray:
    """The mean along the last axis, several times faster than `mean` where that axis is short."""
    return np.einsum("...i->...", values.astype(np.float32, copy=False)) * np.float32(1 / values.shape[-1])


def make_stencil(*columns: np.ndarray | Sequence[float] | float) -> np.ndarray:
    """A (5, points) stencil: points that are placed relative to a rectangle.

    The four arguments broadcast together. The first two are positions along and across the rectangle, with its
    sides at -1 and 1. The last two are further offsets along and across, in pixels.
    """
    return np.stack(np.broadcast_arrays(1, *columns)).reshape(5, -1).astype(np.float32)


def _spread(count: int) -> np.ndarray:
    return (2 * np.arange(count) + 1) / count - 1


def grid_stencil(along: int, across: int, scale: float = 1) -> np.ndarray:
    """(5, along * across): the centres of a regular grid on the rectangle enlarged by `scale`.

    They run row after row, from one long side to the other.
    """
    return make_stencil(_spread(along) * scale, _spread(across)[:, None] * scale, 0, 0)


def ring_stencil(per_side: int, offsets: Sequence[float], scale: float = 1) -> np.ndarray:
    """A (5, points) stencil of points `offsets` pixels outside the sides of the rectangle enlarged by `scale`.

    The sides come in order, with their normals at 0, 90, 180 and 270 degrees to its angle.
    """
    spread = _spread(per_side)
    out = np.array(offsets)[:, None]
    sides: list[tuple[np.ndarray | float, ...]] = [
        (1, spread, out, 0),
        (spread, 1, 0, out),
        (-1, spread, -out, 0),
        (spread, -1, 0, -out),
    ]
    return np.concatenate(
        [make_stencil(along * scale, across * scale, *rest) for along, across, *rest in sides], axis=1
    )


def by_side(values: np.ndarray) -> np.ndarray:
    """(n, 4) means per side, of the (n, points) values that a ring stencil read."""
    return row_means(values.reshape(len(values), 4, values.shape[1] // 4))


def outline_mean(rectangles: Rectangles, sides: np.ndarray) -> np.ndarray:
    """(n,) means around the outline of (n, 4) values per side, weighted by the length of each side."""
    ends, flanks = sides[:, 0] + sides[:, 2], sides[:, 1] + sides[:, 3]
    return (ends * rectangles.width + flanks * rectangles.length) / (2 * (rectangles.width + rectangles.length))


CORNERS = make_stencil([-1, 1, 1, -1], [-1, -1, 1, 1], 0, 0)
INSIDE = grid_stencil(6, 5)
