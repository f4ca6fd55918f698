"""Joins copies and packages of one review. Nobody's work is dropped: where they disagree, the row lists the options."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from shapely import wkb

from ...engine.buildings.status import CHANGES, DEMOLISHED, NEW
from ...engine.geometry.polygon_overlap import overlapping
from ...geodata.vectors import Row
from .verdicts import (
    BY_HAND,
    CORRECTION,
    DRAWN,
    FOUND_SPAN,
    ID,
    IN_BULK,
    JOINT,
    NOT_BUILDING,
    ORIGIN,
    REJECTED,
    UID,
    VERDICT,
    final_status,
    is_touched,
)
from .work import (
    ABSORBED,
    ASPECTS,
    JUDGEMENT,
    REMARK,
    REMOVAL,
    SHAPE,
    SIGNED_VERDICT,
    TWIN,
    WKB,
    Dispute,
    bookkeeping,
    digest,
    dispute_of,
    mark,
    opinion,
    seen,
    state,
)

Known = dict[str, list[str]]  # by uid, states of a row
Removal = tuple[str, set[str]]  # a token that names it, and the states in which the row was seen
BASE = "base:"  # in `SEEN`, before the mark of an opinion that a package started with
SAME_BUILDING_SHARE = 0.5  # of the smaller outline


@dataclass
class Copy:
    rows: list[Row]
    last_id: int
    known: Known = field(default_factory=dict)  # what it held when it was split off or merged, to tell what it removed
    is_package: bool = False  # it holds only a part of the review


def package_of(rows: Sequence[Row], last_id: int) -> Copy:
    """Each row counts as replacing its present state, so that the first edit with any tool is no disagreement."""
    marked = [
        Row(row.shape, row.values | bookkeeping(seen(row.values) | _marks_of_work(row), dispute_of(row.values)))
        for row in rows
    ]
    return Copy(marked, last_id, {row.values[UID]: [state(row.values)] for row in rows}, is_package=True)


def _marks_of_work(row: Row) -> set[str]:
    return {BASE + mark(aspect, row.values) for aspect in ASPECTS if opinion(aspect, row.values)}


def _token(row: Row) -> str:
    """Names this very version of a row. Once a merge has taken it in, merging it again changes nothing."""
    return digest(state(row.values), sorted(seen(row.values)))


def _options(aspect: str, row: Row) -> list[dict[str, Any]]:
    values = row.values | ({WKB: row.shape.wkb_hex} if aspect == SHAPE else {})
    return dispute_of(row.values).get(aspect) or [{name: values[name] for name in ASPECTS[aspect] if name in values}]


def _has_seen(row: Row, aspect: str, option: Mapping[str, Any]) -> bool:
    own = mark(aspect, option)
    return bool(opinion(aspect, option)) and not seen(row.values).isdisjoint((own, BASE + own))


def _standing(aspect: str, versions: Sequence[Row]) -> list[tuple[dict[str, Any], Row]]:
    """One option for each opinion that no other version has replaced."""
    options = [(option, row) for row in versions for option in _options(aspect, row)]

    def is_replaced(option: dict[str, Any]) -> bool:
        others = (
            row for row in versions if all(mark(aspect, one) != mark(aspect, option) for one in _options(aspect, row))
        )
        return bool(opinion(aspect, option)) and any(_has_seen(row, aspect, option) for row in others)

    standing = [(option, row) for option, row in options if not is_replaced(option)]
    said = [(option, row) for option, row in standing if opinion(aspect, option)]
    # Silence yields to any opinion. But where each has replaced the other's, all stand.
    is_circular = not said and not any(_has_seen(row, aspect, one) for _, row in standing for one, _ in options)
    standing = said or ([one for one in options if opinion(aspect, one[0])] * is_circular) or standing
    by_opinion: dict[tuple, tuple[dict[str, Any], Row]] = {}
    for option, row in sorted(standing, key=lambda one: bool(one[0].get(IN_BULK))):
        by_opinion.setdefault(opinion(aspect, option), (option, row))
    return list(by_opinion.values())


def _joined_notes(options: Sequence[Mapping[str, Any]]) -> dict[str, str | None]:
    """Two notes do not disagree: both are kept."""

    def joined(name: str) -> str | None:
        parts = (part for option in options for part in str(option.get(name) or "").split(JOINT) if part)
        return JOINT.join(dict.fromkeys(parts)) or None

    return {name: joined(name) for name in ASPECTS[REMARK]}


def _merged_row(versions: Sequence[Row]) -> Row:
    versions = [row for row in versions if not any(_token(row) in seen(other.values) for other in versions)]
    if len({state(row.values) for row in versions}) == 1:
        return Row(versions[0].shape, dict(versions[0].values))
    standing = {aspect: _standing(aspect, versions) for aspect in ASPECTS}
    options = {aspect: [option for option, _ in some] for aspect, some in standing.items()}
    judged = standing[JUDGEMENT][0][1]  # a verdict is about the outline and the status that its author saw
    outline = (options[SHAPE] if opinion(SHAPE, options[SHAPE][0]) else _options(SHAPE, judged))[0]
    values = judged.values | options[JUDGEMENT][0] | outline | _joined_notes(options[REMARK])
    dispute: Dispute = {name: [{}] for row in versions for name in dispute_of(row.values) if name not in ASPECTS}
    dispute |= {aspect: options[aspect] for aspect in (JUDGEMENT, SHAPE) if len(options[aspect]) > 1}
    if JUDGEMENT in dispute:
        values |= dict.fromkeys(set(SIGNED_VERDICT) - ({CORRECTION} if values.get(FOUND_SPAN) else set()))
    kept = {mark(aspect, one) for aspect in ASPECTS for one in dispute.get(aspect, [values])}
    marks = {mark(aspect, one) for aspect in ASPECTS for row in versions for one in _options(aspect, row)} - kept
    marks = marks.union(map(_token, versions), *(seen(row.values) for row in versions))
    return Row(wkb.loads(values.pop(WKB), hex=True), values | bookkeeping(marks, dispute))


def _disputed(row: Row, reason: str, *marks: str) -> Row:
    return Row(
        row.shape, row.values | bookkeeping(seen(row.values).union(marks), dispute_of(row.values) | {reason: [{}]})
    )


def _removals(copies: Sequence[Copy]) -> dict[str, list[Removal]]:
    """By uid, one for each copy that has removed the row. A whole review has had all that a package started with."""
    removals = defaultdict(list)
    for copy in copies:
        own = defaultdict(set, {uid: set(states) for uid, states in copy.known.items()})
        for absorbed in (one for row in copy.rows for one in seen(row.values) if one.startswith(ABSORBED)):
            _, uid, last_state = absorbed.split(":")
            own[uid].add(last_state)
        packages = [other.known for other in copies if other.is_package and not copy.is_package]
        for uid in set(own).union(*packages) - {row.values[UID] for row in copy.rows}:
            states = own[uid].union(*(known.get(uid, []) for known in packages))
            removals[uid].append((digest(REMOVAL, sorted(own[uid])), states))
    return removals


def _unless_removed(versions: Sequence[Row], removals: Sequence[Removal]) -> Row | None:
    """A row stays, as a dispute, if someone has worked on it since the one who removed it saw it."""
    row = _merged_row(versions)
    for token, states in removals:
        if not is_touched(row) or state(row.values) in states or all(state(one.values) in states for one in versions):
            return None
        row = row if token in seen(row.values) else _disputed(row, REMOVAL, token, *map(_token, versions))
    return row


def _twins(rows: Mapping[str, Row], holders: Mapping[str, set[int]], members: set[str]) -> set[str]:
    """Of two rows for one building that meet here for the first time, the one that was added later."""
    listed = [
        uid
        for uid, row in rows.items()
        if (final_status(row) in CHANGES or row.values.get(ORIGIN) in BY_HAND)
        and row.values.get(VERDICT) not in (REJECTED, NOT_BUILDING)
        and not row.shape.is_empty
    ]
    added = [uid for uid in listed if uid not in members]
    twins = set()
    for i, j, common in overlapping([rows[uid].shape for uid in added], [rows[uid].shape for uid in listed]):
        pair = added[i], listed[j]
        is_same = common > SAME_BUILDING_SHARE * min(rows[uid].shape.area for uid in pair)
        is_replacement = {final_status(rows[uid]) for uid in pair} == {NEW, DEMOLISHED}
        if is_same and not is_replacement and holders[pair[0]].isdisjoint(holders[pair[1]]):
            twins.add(max(pair, key=lambda uid: (rows[uid].values.get(ORIGIN) == DRAWN, min(holders[uid]))))
    return twins


def _number(rows: Mapping[str, Row], copies: Sequence[Copy], members: set[str]) -> int:
    """Gives each row an id of its own, and returns the last. The first copy's ids stay, and so do the packages'."""
    first = {row.values[UID]: row.values[ID] for row in copies[0].rows}
    taken = set(first.values())
    numbers = count(max(copy.last_id for copy in copies) + 1)
    for uid, row in sorted(rows.items(), key=lambda item: item[0] not in members):
        number = row.values[ID]
        is_free = number not in taken and (uid in members or number > copies[0].last_id)
        row.values[ID] = first.get(uid) or (number if is_free else next(numbers))
        taken.add(row.values[ID])
    return next(numbers) - 1


def merged(copies: Sequence[Copy]) -> Copy:
    versions: dict[str, list[Row]] = defaultdict(list)
    holders: dict[str, set[int]] = defaultdict(set)
    known: dict[str, set[str]] = defaultdict(set)
    for index, copy in enumerate(copies):
        for row in copy.rows:
            versions[row.values[UID]].append(row)
            holders[row.values[UID]].add(index)
        for uid, states in copy.known.items():
            known[uid].update(states)
    removals = _removals(copies)
    rows = {uid: one for uid, some in versions.items() if (one := _unless_removed(some, removals.get(uid, [])))}
    members = {uid for copy in copies if copy.is_package for uid in copy.known}
    rows |= {uid: _disputed(rows[uid], TWIN, *map(_token, versions[uid])) for uid in _twins(rows, holders, members)}
    last_id = _number(rows, copies, members)
    for uid, some in versions.items():
        known[uid].update(state(row.values) for row in [*some, *filter(None, [rows.get(uid)])])
    is_package = all(copy.is_package for copy in copies)
    wanted = (uid for uid in known if is_package or uid not in rows or is_touched(rows[uid]))
    return Copy(list(rows.values()), last_id, {uid: sorted(known[uid]) for uid in wanted}, is_package)
