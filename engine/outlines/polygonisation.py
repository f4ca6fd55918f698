"""Polygons with straight, square sides and few vertices, from a map of one building."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon

from ..geometry.polygons import largest_polygon
from ..numerics.arrays import blur

SHORTEST_SIDE = 3  # pixels
WALL_PRICE = 3.5  # pixels of misfit that a wall must save to be drawn
WALL_PRICE_GROWTH = 0.25  # and more for each pixel of the building's breadth
GOOD_FIT = 0.86  # IoU below which a building is taken not to be square
PLAIN_CORNERS = 12
STAIRCASE = 0.7  # square walls are a staircase if free ones need less than this share of their corners
MARGIN = 3


def trace(mask: np.ndarray, xs: np.ndarray | None = None, ys: np.ndarray | None = None) -> Polygon:
    """The largest part of a mask, with its holes and a vertex at each corner. `xs` and `ys` place the cell borders."""
    parts, count = ndimage.label(mask)
    if not count:
        return Polygon()
    cells = np.pad(parts == 1 + np.argmax(np.bincount(parts.ravel())[1:]), 1)
    # A corner is where an odd number of four cells is filled. Two diagonal cells make two corners in one place.
    top_left, top_right, low_left, low_right = cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]
    pinched = (top_left == low_right) & (top_right == low_left) & (top_left != top_right)
    if pinched.any():
        low_left |= pinched
        low_right |= pinched
        return trace(cells[1:-1, 1:-1], xs, ys)
    rows, columns = np.nonzero(top_left ^ top_right ^ low_left ^ low_right)
    # Along a row, and down a column, corners pair off in order into sides.
    downwards = np.lexsort((rows, columns))
    below = np.empty_like(downwards)
    below[downwards] = downwards[np.arange(len(downwards)) ^ 1]
    points = np.column_stack([columns if xs is None else xs[columns], rows if ys is None else ys[rows]])
    rings, left, partner = [], dict.fromkeys(range(len(points))), below.tolist()
    while left:
        ring, at = [], next(iter(left))
        while at in left:
            ring += [at, at ^ 1]
            del left[at], left[at ^ 1]
            at = partner[at ^ 1]
        rings.append(points[ring])
    return Polygon(rings[0], rings[1:])


def main_direction(cover: np.ndarray) -> float:
    """The angle, within a quarter turn, that most of an outline is square to."""
    rise, run = np.gradient(blur(cover, 3))
    squared = (run + 1j * rise) ** 2
    weight, angle = np.abs(squared), np.angle(squared) / 2
    direction = float(np.angle((weight * np.exp(4j * angle)).sum())) / 4
    near = np.cos(4 * (angle - direction)) > 0.3  # rounded corners and odd walls would drag the mean
    return float(np.angle((weight * near * np.exp(4j * angle)).sum())) / 4


def _walls(cover: np.ndarray, price: float) -> np.ndarray:
    """Cuts the columns into runs that are each alike, at a price a cut, by dynamic programming."""
    count = cover.shape[1]
    sums = np.vstack([np.zeros(len(cover), np.float32), np.cumsum(cover.T - 0.5, axis=0)])
    cost, previous = np.full(count + 1, np.inf), np.zeros(count + 1, int)
    # Only columns where something changes can be worth a cut; the rest are skipped for speed.
    change = np.abs(np.diff(cover, axis=1)).sum(axis=0)
    peaks = 1 + np.flatnonzero(
        (change > 0.3) & (change >= np.roll(change, 1) * 0.9) & (change >= np.roll(change, -1) * 0.9)
    )
    places = np.concatenate([[0], peaks, [count]])
    gain = np.abs(sums[places][:, None] - sums[places][None]).sum(axis=2)
    gain[1:-1, 1:-1][np.abs(peaks[:, None] - peaks) < SHORTEST_SIDE] = -np.inf
    cost[0] = 0
    for end in range(1, len(places)):
        options = cost[:end] - gain[end, :end]
        previous[end] = options.argmin()
        cost[end] = options[previous[end]] + price
    cuts = [len(places) - 1]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return places[cuts[::-1]]


def _settled(cuts: np.ndarray, cells: np.ndarray, other_cuts: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """Moves each cut between columns by a part of a pixel, to where it leaves the right area on each side."""
    settled = cuts.astype(float)
    outward = np.repeat(cells[:, :-1].astype(int) - cells[:, 1:], np.diff(other_cuts), axis=0)
    for index, cut in enumerate(cuts[1:-1].tolist()):
        sign = outward[:, index]
        if sign.any():
            settled[index + 1] += (cover[:, cut - 1] + cover[:, cut] - 1) @ sign / np.abs(sign).sum()
    return np.maximum.accumulate(settled)


def _corner_count(polygon: Polygon) -> int:
    return 0 if polygon.is_empty else sum(len(ring.coords) - 1 for ring in (polygon.exterior, *polygon.interiors))


def square_outline(cover: np.ndarray) -> Polygon:
    """The outline of the building that a (rows, columns) map covers by more than a half.

    Walls are square to each other unless that fits badly, as it does a round or wedge-shaped building.
    """
    cover = np.pad(cover.astype(np.float32), MARGIN)
    rows, columns = np.nonzero(cover > 0.5)
    if not len(rows):
        return Polygon()
    turn = np.exp(1j * main_direction(cover))
    local = (columns + 1j * rows) / turn
    corner = complex(local.real.min() - MARGIN, local.imag.min() - MARGIN)
    across, along = np.mgrid[: int(np.ptp(local.imag)) + 2 * MARGIN + 1, : int(np.ptp(local.real)) + 2 * MARGIN + 1]
    places = (corner + along + 1j * across) * turn
    upright = ndimage.map_coordinates(cover, [places.imag, places.real], order=1)

    price = WALL_PRICE + WALL_PRICE_GROWTH * len(rows) ** 0.5
    xs, ys = _walls(upright, price / 2), _walls(upright.T, price / 2)
    cells = np.add.reduceat(np.add.reduceat(upright - 0.5, ys[:-1], axis=0), xs[:-1], axis=1) > 0
    drawn, true = cells.repeat(np.diff(ys), axis=0).repeat(np.diff(xs), axis=1), upright > 0.5
    outline = trace(cells, _settled(xs, cells, ys, upright), _settled(ys, cells.T, xs, upright.T))
    fits = (drawn & true).sum() >= GOOD_FIT * (drawn | true).sum() and not outline.is_empty and outline.is_valid
    if not fits or _corner_count(outline) > PLAIN_CORNERS:
        free = largest_polygon(trace(cover > 0.5).simplify(1.4 + 0.01 * len(rows) ** 0.5).buffer(0))
        if not fits or _corner_count(free) < STAIRCASE * _corner_count(outline):
            return affinity.translate(free, -MARGIN, -MARGIN)
    origin = (corner - 0.5 - 0.5j) * turn + (0.5 - MARGIN) * (1 + 1j)
    return affinity.affine_transform(outline, [turn.real, -turn.imag, turn.imag, turn.real, origin.real, origin.imag])
