"""Divides what an earlier roof region lost among the buildings that still stand. Its map may have joined several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..numerics.arrays import dilate
from ..outlines.constants import RIM_WIDTH
from ..outlines.roof_regions import RoofRegion


def _adjoining(piece: np.ndarray, successors: Sequence[int], owner: np.ndarray) -> int | None:
    """The successor that has most contact with a piece. The mask `piece` and the map `owner` have one shape."""
    near = owner[dilate(piece, RIM_WIDTH)]
    contacts = {successor: int((near == successor).sum()) for successor in successors}
    return max(contacts, key=contacts.__getitem__) if any(contacts.values()) else None


def _cut_to(region: RoofRegion, mask: np.ndarray) -> RoofRegion:
    cover = np.where(mask, region.cover, np.minimum(region.cover, 0.49) * dilate(mask))
    return replace(region, cover=cover, own=mask, holders=np.where(mask, region.holders, -1))


def lost_parts(
    region: RoofRegion, successors: Sequence[int], owner: np.ndarray, min_area: float
) -> list[tuple[int | None, RoofRegion]]:
    """Each lost piece of `min_area` pixels or more, with the successor that it touches most, or None.

    `owner` is the (rows, columns) map of the successors' indices.
    """
    labels, count = ndimage.label(region.own)
    pieces = (labels == label for label in range(1, count + 1))
    return [
        (_adjoining(piece, successors, owner[region.part]), _cut_to(region, piece))
        for piece in pieces
        if piece.sum() >= min_area
    ]
