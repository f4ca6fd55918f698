"""Which rectangles of a population meet, and by how much."""

from __future__ import annotations

import numpy as np

from .rectangles import Rectangles


def near_pairs(rectangles: Rectangles, gap: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Two (pairs,) arrays of indices: those whose bounding boxes are less than `gap` pixels apart, each pair once."""
    reach_x, reach_y = rectangles.reach()
    order = np.argsort(rectangles.x - reach_x, kind="stable")
    left, right = (rectangles.x - reach_x)[order], (rectangles.x + reach_x)[order]
    places = np.arange(len(order))
    counts = np.maximum(np.searchsorted(left, right + gap) - places - 1, 0)
    second = np.arange(counts.sum()) + np.repeat(places + 1 - (np.cumsum(counts) - counts), counts)
    y = rectangles.y[order]
    reach = reach_y[order]
    close = np.abs(np.repeat(y, counts) - y[second]) < np.repeat(reach + gap, counts) + reach[second]
    return order[np.repeat(places, counts)[close]], order[second[close]]


def common_area(first: Rectangles, second: Rectangles) -> np.ndarray:
    """(n,) exact areas in pixels that `first[i]` shares with `second[i]`.

    In the frame of the second, Green's theorem gives the area as the integral of clamp(x) d clamp(y)
    around the first. Along a side, clamp(x) is linear between the two points where the clamp starts.
    """
    cos, sin = np.cos(second.angle), np.sin(second.angle)
    dx, dy = first.x - second.x, first.y - second.y
    local = [dx * cos + dy * sin, dy * cos - dx * sin, first.length, first.width, first.angle - second.angle]
    x, y = np.ascontiguousarray(Rectangles(np.column_stack(local)).corners().T, dtype=np.float64)
    run, rise = np.roll(x, -1, axis=0) - x, np.roll(y, -1, axis=0) - y
    half_x, half_y = second.length / 2, second.width / 2

    def crossings(
        start: np.ndarray, step: np.ndarray, half: np.ndarray, *bounds: np.ndarray | float
    ) -> list[np.ndarray]:
        step = np.where(step == 0, 1e-12, step)
        one, other = (-half - start) / step, (half - start) / step
        return [
            np.minimum(np.maximum(t, bounds[0]), bounds[1]) for t in (np.minimum(one, other), np.maximum(one, other))
        ]

    enter, leave = crossings(y, rise, half_y, 0.0, 1.0)
    knots = [enter, *crossings(x, run, half_x, enter, leave), leave]
    clamped = [np.minimum(np.maximum(x + t * run, -half_x), half_x) for t in knots]
    integral = sum((knots[k + 1] - knots[k]) * (clamped[k] + clamped[k + 1]) for k in range(3))
    return np.abs((integral * rise).sum(axis=0)) / 2
