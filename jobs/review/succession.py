"""Which rows of a new run are which of the review before it, so that ids and the analyst's work last."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from shapely.geometry.base import BaseGeometry
from shapely.prepared import prep

from ...engine.geometry.polygon_overlap import overlapping
from ...geodata.vectors import Row
from .verdicts import BY_HAND, ORIGIN, REJECTED, VERDICT, final_status, footprints_of, is_touched

SAME_BUILDING_IOU = 0.5  # for a judged outline to stand for a finding
SAME_ID_IOU = 0.25  # an id is lent more readily, as nothing is hidden by it
FRAGMENT_SHARE = 0.5  # of a finding, that a judged outline must cover for it to be a piece of that building


@dataclass
class Succession:
    """All numbers are indices of rows."""

    kept: dict[int, list[int]] = field(default_factory=dict)  # earlier rows, and the fresh ones that each displaces
    heirs: dict[int, int] = field(default_factory=dict)  # fresh rows, and the earlier one whose id each takes


def _pairs(earlier: Sequence[Row], fresh: Sequence[Row]) -> Iterator[tuple[float, float, int, int]]:
    """IoU, the share of the fresh row that is covered, and both indices."""
    by_footprint, matched, taken = defaultdict(list), set(), set()
    for new, row in enumerate(fresh):
        for footprint in footprints_of(row):
            by_footprint[footprint].append(new)
    # A database's footprint is the same row, however it has been redrawn.
    for old, row in enumerate(earlier):
        for footprint in footprints_of(row):
            if twins := by_footprint.get(footprint):
                new = twins.pop(0)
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
    area, found = None if searched is None else prep(searched), Succession()
    for old, row in enumerate(earlier):
        if not row.shape.is_empty and (is_touched(row) or (area and not area.intersects(row.shape.centroid))):
            found.kept[old] = []
    pairs, displaced, lent = sorted(_pairs(earlier, fresh), reverse=True), set(), set()
    for iou, share, old, new in pairs:
        if old in found.kept and new not in displaced:
            is_twin = iou >= SAME_BUILDING_IOU and not found.kept[old]
            if is_twin or _has_piece(earlier[old], fresh[new], share):
                found.kept[old].append(new)
                displaced.add(new)
    for iou, _, old, new in pairs:
        if iou >= SAME_ID_IOU and not (old in found.kept or old in lent or new in displaced or new in found.heirs):
            found.heirs[new] = old
            lent.add(old)
    return found
