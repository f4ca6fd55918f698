"""Polygons with straight, square sides and few vertices, from a map of one building."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon

from ..geometry.polygons import largest_polygon
from .constants import BLUR, MIN_SQUARE_IOU, STAIRCASE_CORNERS, WALL_COST
from .direction import main_direction


def _largest_region(mask: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
    """Of a (rows, columns) mask, the connected region with the largest sum of `sizes`, or else with most values."""
    regions, count = ndimage.label(mask)
    if count < 2:
        return regions > 0
    return regions == 1 + np.argmax(np.bincount(regions.ravel(), None if sizes is None else sizes.ravel())[1:])


def trace(mask: np.ndarray, xs: np.ndarray | None = None, ys: np.ndarray | None = None) -> Polygon:
    """The largest connected region of a (rows, columns) mask, with its holes and a vertex at each corner.

    It is in pixels, unless the (columns + 1,) `xs` and the (rows + 1,) `ys` give the positions of the cell borders.
    """
    if not mask.any():
        return Polygon()
    cells = np.pad(_largest_region(mask), 1)
    # A corner is where an odd number of four cells is filled. Two diagonal cells make two corners in one place.
    top_left, top_right, low_left, low_right = cells[:-1, :-1], cells[:-1, 1:], cells[1:, :-1], cells[1:, 1:]
    pinched = (top_left == low_right) & (top_right == low_left) & (top_left != top_right)
    if pinched.any():
        low_left |= pinched
        low_right |= pinched
        return trace(cells[1:-1, 1:-1], xs, ys)
    rows, columns = np.nonzero(top_left ^ top_right ^ low_left ^ low_right)
    # Along a row, and down a column, each two consecutive corners form a side.
    downwards = np.lexsort((rows, columns))
    below = np.empty_like(downwards)
    below[downwards] = downwards[np.arange(len(downwards)) ^ 1]
    points = np.column_stack([columns if xs is None else xs[columns], rows if ys is None else ys[rows]])
    rings = []
    left = dict.fromkeys(range(len(points)))
    partner = below.tolist()
    while left:
        ring = []
        at = next(iter(left))
        while at in left:
            ring += [at, at ^ 1]
            del left[at], left[at ^ 1]
            at = partner[at ^ 1]
        rings.append(points[ring])
    return Polygon(rings[0], rings[1:])


def _walls(cover: np.ndarray, penalty: float) -> np.ndarray:
    """Cuts the columns into runs of similar columns by dynamic programming, with a penalty per cut."""
    count = cover.shape[1]
    sums = np.vstack([np.zeros(len(cover), np.float32), np.cumsum(cover.T - 0.5, axis=0)])
    cost = np.full(count + 1, np.inf)
    previous = np.zeros(count + 1, int)
    # Only columns where something changes can be worth a cut; the rest are skipped for speed.
    change = np.abs(np.diff(cover, axis=1)).sum(axis=0)
    peaks = 2 + np.flatnonzero((change[1:-1] > 0) & (change[1:-1] >= np.maximum(change[2:], change[:-2])))
    places = np.concatenate([[0], peaks, [count]])
    gain = np.abs(sums[places][:, None] - sums[places][None]).sum(axis=2)
    gain[1:-1, 1:-1][np.abs(peaks[:, None] - peaks) < BLUR] = -np.inf
    cost[0] = 0
    for end in range(1, len(places)):
        options = cost[:end] - gain[end, :end]
        previous[end] = options.argmin()
        cost[end] = options[previous[end]] + penalty
    cuts = [len(places) - 1]
    while cuts[-1]:
        cuts.append(previous[cuts[-1]])
    return places[cuts[::-1]]


def _subpixel_cuts(cuts: np.ndarray, cells: np.ndarray, other_cuts: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """Moves each cut between columns by a fraction of a pixel, to where it leaves the right area on each side."""
    inner = cuts[1:-1]
    outward = np.repeat(cells[:, :-1].astype(float) - cells[:, 1:], np.diff(other_cuts), axis=0)
    # The ends of a wall count little, since its rounded corners would pull it inwards.
    around = ndimage.uniform_filter1d(outward, 2 * BLUR + 1, axis=0, mode="constant")
    outward *= np.maximum(2 * around * outward - 1, 0.02) ** 2
    excess = cover[:, inner - 1] + cover[:, inner] - 1
    refined = cuts.astype(float)
    refined[1:-1] += (excess * outward).sum(axis=0) / (np.abs(outward).sum(axis=0) + 1e-9)
    return np.maximum.accumulate(refined)


def _corner_count(polygon: Polygon) -> int:
    return 0 if polygon.is_empty else sum(len(ring.coords) - 1 for ring in (polygon.exterior, *polygon.interiors))


def square_outline(cover: np.ndarray, grey: np.ndarray | None = None, start: complex = 0j) -> Polygon:
    """The outline, in pixels, of the region where a (rows, columns) map is above 0.5.

    Walls are square to each other unless that fits badly, as it does for a circular or wedge-shaped building. `grey`
    is as for `main_direction`, and `start` is the map's top left corner, as x + iy.
    """
    if not (cover > 0.5).any():
        return Polygon()
    cover = np.pad(cover.astype(np.float32), BLUR)
    turn = np.exp(1j * main_direction(cover, grey))
    rows, columns = np.nonzero(cover > 0.5)
    local = (columns + 1j * rows) / turn
    corner = complex(local.real.min() - BLUR, local.imag.min() - BLUR)
    across, along = np.mgrid[: int(np.ptp(local.imag)) + 2 * BLUR + 1, : int(np.ptp(local.real)) + 2 * BLUR + 1]
    places = (corner + along + 1j * across) * turn
    upright = ndimage.map_coordinates(cover, [places.imag, places.real], order=1)

    penalty = WALL_COST * len(rows) ** 0.5
    xs, ys = _walls(upright, penalty), _walls(upright.T, penalty)
    cells = np.add.reduceat(np.add.reduceat(upright - 0.5, ys[:-1], axis=0), xs[:-1], axis=1) > 0
    # A narrow link may get no cell. What it links is then not drawn, which counts against the fit.
    cells = _largest_region(cells, np.outer(np.diff(ys), np.diff(xs)))
    drawn = cells.repeat(np.diff(ys), axis=0).repeat(np.diff(xs), axis=1)
    true = upright > 0.5
    outline = trace(cells, _subpixel_cuts(xs, cells, ys, upright), _subpixel_cuts(ys, cells.T, xs, upright.T))
    fits = (drawn & true).sum() + 2 * BLUR**2 >= MIN_SQUARE_IOU * (drawn | true).sum()  # rounded corners are no misfit
    fits = fits and not outline.is_empty and outline.is_valid
    to_beat = _corner_count(outline) - STAIRCASE_CORNERS if fits else np.inf
    if to_beat > 4:
        free = largest_polygon(trace(cover > 0.5).simplify(BLUR - 1).buffer(0))
        if _corner_count(free) < to_beat:
            return affinity.translate(free, start.real - BLUR, start.imag - BLUR)
    origin = start + (corner - 0.5 - 0.5j) * turn + (0.5 - BLUR) * (1 + 1j)
    return affinity.affine_transform(outline, [turn.real, -turn.imag, turn.imag, turn.real, origin.real, origin.imag])
