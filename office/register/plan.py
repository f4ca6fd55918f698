"""What the accepted rows of a review do to the rows of the register."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from shapely import wkt
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import ABSENT, CHANGES, DEMOLISHED, MODIFIED
from ...engine.errors import InputError
from ...engine.geometry.polygon_overlap import overlapping
from ...geodata.vectors import Layer, Row, reprojected
from ...i18n import tr
from ...jobs.review.kind import Kind
from ...jobs.review.proposals import with_other_parts
from ...jobs.review.verdicts import (
    ACCEPTED,
    DISPUTE,
    ID,
    ORIGIN,
    PROPOSED,
    RESHAPED,
    VERDICT,
    final_status,
    footprints_of,
)
from .table import Register

SAME_FOOTPRINT_IOU = 0.95
ADDED, REMOVED, REDRAWN, WITHOUT_OUTLINE = "added", "removed", "redrawn", "without outline"


@dataclass
class Fate:
    """Of one row of the register. The rows are the review's, with their shapes in the register's CRS."""

    cause: Row
    standing: list[Row]  # what takes its place
    heirs: list[Row]  # what it was merged into


@dataclass
class Plan:
    fates: dict[int, Fate] = field(default_factory=dict)  # by the row's index in the register
    added: list[Row] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


def _is_accepted(row: Row) -> bool:
    return row.values[VERDICT] == ACCEPTED and not row.values[DISPUTE]


def _is_gone(row: Row) -> bool:
    return _is_accepted(row) and final_status(row) in (DEMOLISHED, ABSENT)


def _has_new_outline(row: Row) -> bool:
    origin = row.values[ORIGIN]
    return _is_accepted(row) and (origin == RESHAPED or (origin == PROPOSED and final_status(row) == MODIFIED))


def iou(first: BaseGeometry, second: BaseGeometry) -> float:
    return float(first.intersection(second).area / first.union(second).area) if first.area else 0.0


def _matches(footprints: Sequence[str], register: Register, system: str) -> dict[str, list[int]]:
    """Finds footprints by their shapes, since a register may have no key, or may have been edited since the run."""
    # The run may be older than the choice of a datum transformation.
    moves = (register.moved, lambda shape, source: reprojected(shape, source, register.crs))
    wanted = [(text, shape) for move in moves for text in footprints if (shape := move(wkt.loads(text), system)).area]
    drawn = [index for index, shape in enumerate(register.shapes) if not shape.is_empty]
    matches = defaultdict(list)
    for i, j, _ in sorted(overlapping([shape for _, shape in wanted], [register.shapes[index] for index in drawn])):
        if iou(wanted[i][1], register.shapes[drawn[j]]) > SAME_FOOTPRINT_IOU:
            matches[wanted[i][0]].append(drawn[j])
    return matches


def _outline(row: Row, footprint: BaseGeometry) -> BaseGeometry:
    """An outline that an earlier release proposed shows only one part of its footprint."""
    return with_other_parts(row.shape, footprint) if row.values[ORIGIN] == PROPOSED else row.shape


def _is_added(row: Row, kind: Kind) -> bool:
    """A building that the register lacks is added even if it is on both images."""
    is_finding = final_status(row) in CHANGES or kind.finds_register_errors
    return _is_accepted(row) and not footprints_of(row) and not _is_gone(row) and is_finding and not row.shape.is_empty


def plan_update(review: Layer, kind: Kind, register: Register) -> Plan:
    plan = Plan()
    claims: dict[str, list[Row]] = defaultdict(list)  # several rows for a split footprint, and one for merged ones
    for row in review.rows:
        for footprint in footprints_of(row):
            claims[footprint].append(row)
        if _is_added(row, kind):
            plan.added.append(Row(register.moved(row.shape, review.crs), row.values))
            plan.counts[ADDED] += 1
        is_modified = _is_accepted(row) and final_status(row) == MODIFIED and bool(footprints_of(row))
        plan.counts[WITHOUT_OUTLINE] += is_modified and not _has_new_outline(row)
    changed = {
        footprint: some
        for footprint, rows in claims.items()
        if (some := [row for row in rows if _is_gone(row) or _has_new_outline(row)])
    }
    matches = _matches(list(changed), register, review.crs)
    for footprint, causes in changed.items():
        rows = claims[footprint]
        is_split = any(row.values[ORIGIN] == RESHAPED for row in rows)
        if is_split and any(row.values[DISPUTE] for row in rows):
            continue
        # Otherwise several rows are duplicates in the register, and each has its own verdict.
        for cause, pieces in [(causes[0], rows)] if is_split else [(row, [row]) for row in causes]:
            found = next((index for index in matches[footprint] if index not in plan.fates), None)
            if found is None:
                message = tr("{name} no longer has the footprint with the id {id}. Run the comparison again first.")
                raise InputError(message.format(name=register.name, id=pieces[0].values[ID]))
            fate = plan.fates[found] = Fate(cause, [], [])
            for row in (row for row in pieces if not _is_gone(row)):
                moved = Row(register.moved(_outline(row, wkt.loads(footprint)), review.crs), row.values)
                (fate.standing if footprints_of(row)[0] == footprint else fate.heirs).append(moved)
            plan.counts[REDRAWN if fate.standing else REMOVED] += 1
    return plan
