"""Matches the rows of a new run to those of the previous review, so that ids and the analyst's work are kept."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from shapely.geometry.base import BaseGeometry
from shapely.prepared import prep

from ...engine.geometry.polygon_overlap import overlapping
from ...geodata.vectors import Row
from .verdicts import BY_HAND, ORIGIN, REJECTED, VERDICT, final_status, footprints_of, is_touched

SAME_BUILDING_IOU = 0.5  # from which a reviewed outline replaces a new finding
SAME_ID_IOU = 0.25  # from which a finding inherits an id. It is lower, since this hides no finding
FRAGMENT_SHARE = 0.5  # a finding is a piece of a reviewed building that covers more than this share of it


@dataclass
class Succession:
    """All numbers are indices of rows."""

    kept: dict[int, list[int]] = field(default_factory=dict)  # earlier rows, and the fresh ones that each displaces
    inherited_ids: dict[int, int] = field(default_factory=dict)  # fresh rows, and the earlier one whose id each takes


def _pairs(earlier: Sequence[Row], fresh: Sequence[Row]) -> Iterator[tuple[float, float, int, int]]:
    """IoU, the share of the fresh row that is covered, and both indices."""
    by_footprint = defaultdict(list)
    matched = set()
    taken = set()
    for new, row in enumerate(fresh):
        for footprint in footprints_of(row):
            by_footprint[footprint].append(new)
    # A database's footprint is the same row, however it has been redrawn.
    for old, row in enumerate(earlier):
        for footprint in footprints_of(row):
            if matches := by_footprint.get(footprint):
                new = matches.pop(0)
                matched.add(old)
                taken.add(new)
                yield 1.0, 1.0, old, new
    olds, news = (
        [index for index, row in enumerate(rows) if index not in done and not row.shape.is_empty]
        for rows, done in ((earlier, matched), (fresh, taken))
    )
    for i, j, common in overlapping([earlier[old].shape for old in olds], [fresh[new].shape for new in news]):
        first, second = earlier[olds[i]], fresh[news[j]]
        if bool(footprints_of(first)) == bool(footprints_of(second)):
            area = second.shape.area
            yield common / (first.shape.area + area - common), common / area, olds[i], news[j]


def _has_piece(row: Row, finding: Row, share: float) -> bool:
    """After a plain rejection, a different outline on the spot may be the right one, and so is offered."""
    is_alike = final_status(finding) == final_status(row) or row.values.get(ORIGIN) in BY_HAND
    is_footprint = share == 1 and bool(footprints_of(finding))
    return is_footprint or (share > FRAGMENT_SHARE and is_alike and row.values.get(VERDICT) != REJECTED)


def succession(earlier: Sequence[Row], fresh: Sequence[Row], searched: BaseGeometry | None = None) -> Succession:
    """Earlier rows stay if they hold the analyst's work, or lie outside the area that the new run `searched`."""
    area = None if searched is None else prep(searched)
    found = Succession()
    for old, row in enumerate(earlier):
        if not row.shape.is_empty and (is_touched(row) or (area and not area.intersects(row.shape.centroid))):
            found.kept[old] = []
    pairs = sorted(_pairs(earlier, fresh), reverse=True)
    displaced = set()
    passed_on = set()
    for iou, share, old, new in pairs:
        if old in found.kept and new not in displaced:
            is_same = iou >= SAME_BUILDING_IOU and not found.kept[old]
            if is_same or _has_piece(earlier[old], fresh[new], share):
                found.kept[old].append(new)
                displaced.add(new)
    for iou, _, old, new in pairs:
        if iou >= SAME_ID_IOU and not (
            old in found.kept or old in passed_on or new in displaced or new in found.inherited_ids
        ):
            found.inherited_ids[new] = old
            passed_on.add(old)
    return found
