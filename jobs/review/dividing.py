"""Cuts a review's area into rectangles with about the same number of changes."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Polygon, box

from .entries import Bounds


def equal_shares(places: np.ndarray, count: int, frame: Bounds) -> list[Polygon]:
    """`count` rectangles that fill `frame`. `places` are (n, 2), and at least as many."""
    if count == 1:
        return [box(*frame)]
    axis = int(np.ptp(places, axis=0).argmax())
    places = places[np.argsort(places[:, axis], kind="stable")]
    half = count // 2
    cut = round(len(places) * half / count)
    line = float(places[cut - 1 : cut + 1, axis].mean())
    left, low, right, high = frame
    first = (left, low, right, line) if axis else (left, low, line, high)
    second = (left, line, right, high) if axis else (line, low, right, high)
    return equal_shares(places[:cut], half, first) + equal_shares(places[cut:], count - half, second)
