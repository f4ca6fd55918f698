"""Which shapes of two lists overlap. It replaces Shapely's STRtree, which differs between 1.8 and 2."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from shapely.geometry.base import BaseGeometry


def overlapping(first: Sequence[BaseGeometry], second: Sequence[BaseGeometry]) -> Iterator[tuple[int, int, float]]:
    """An index in each list and the area in common, for every pair that has some. No shape may be empty."""
    if not first or not second:
        return
    boxes = np.array([shape.bounds for shape in second])
    order = np.argsort(boxes[:, 0], kind="stable")
    boxes = boxes[order]
    lefts = boxes[:, 0].copy()
    furthest_right = np.maximum.accumulate(boxes[:, 2])
    for i, shape in enumerate(first):
        left, top, right, bottom = shape.bounds
        run = slice(np.searchsorted(furthest_right, left), np.searchsorted(lefts, right))
        for j in order[run][(boxes[run, 2] > left) & (boxes[run, 1] < bottom) & (boxes[run, 3] > top)].tolist():
            common = shape.intersection(second[j]).area
            if common > 0:
                yield i, j, common
