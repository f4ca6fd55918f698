"""Joins the houses of a terrace. The edge map shows their party walls, but no ground lies between them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely.geometry import MultiPoint

from ..numerics.arrays import dilate
from .constants import MAX_SHARE_OF_OTHER_AGE, MIN_TERRACE_FILL, MIN_TERRACE_HOUSES, PARTY_WALL_ROOF
from .roof_parts import linked, seams


def _rectangle_fill(mask: np.ndarray) -> float:
    """The share of the smallest rectangle around a mask that it fills."""
    rectangle = MultiPoint(np.argwhere(mask & dilate(~mask))).minimum_rotated_rectangle
    return float(mask.sum() / (rectangle.area + rectangle.length / 2 + 1))  # it runs through the pixels' centres


def _are_of_one_age(dates: np.ndarray, houses: np.ndarray) -> bool:
    """Whether one date flag holds nearly all of each house. Both arrays have a value for each pixel of a row."""
    flags, counts = np.unique(dates, return_counts=True)
    differs = (dates != flags[counts.argmax()]) & (dates > 0)
    return bool((np.bincount(houses, differs) <= MAX_SHARE_OF_OTHER_AGE * np.bincount(houses)).all())


def joined_terraces(houses: np.ndarray, roof: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """The labels `houses`, with one label for each terrace. All arrays are (rows, columns).

    `dates` has the date flag of each pixel's segment, or 0. A row in which something changed stays divided, so that
    the change is not lost in it.
    """
    first, second, roof_on_seam = seams(houses, roof)
    is_party_wall = roof_on_seam > PARTY_WALL_ROOF
    group_of = linked(first[is_party_wall], second[is_party_wall], int(houses.max()) + 1)
    candidates = np.flatnonzero(np.bincount(group_of) >= MIN_TERRACE_HOUSES)
    if not len(candidates):
        return houses
    groups = np.take(group_of, houses)
    boxes = ndimage.find_objects(groups)
    labels = np.arange(len(group_of), dtype=houses.dtype)
    for group in candidates:
        box = boxes[group - 1]
        row = groups[box] == group
        if _are_of_one_age(dates[box][row], houses[box][row]) and _rectangle_fill(np.pad(row, 1)) > MIN_TERRACE_FILL:
            labels[group_of == group] = labels[group_of == group][0]
    return np.take(labels, houses)
