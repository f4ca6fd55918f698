"""A reviewer's work on one row, in three aspects that merge separately: the verdict, the note and the outline.

Each edit records a digest of the state that it replaces. So a merge can tell a later edit from a disagreement.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from ..findings import AREA_CHANGE_FIELDS, SHAPE_FIELDS, SPAN_FIELDS
from .dating import DATING_FIELDS
from .verdicts import (
    BY_HAND,
    CHECKSUM,
    CORRECTION,
    DISPUTE,
    FOOTPRINTS,
    IN_BULK,
    NOTE,
    NOTE_AUTHOR,
    ORIGIN,
    OUTLINE_AUTHOR,
    REVIEWER,
    SEEN,
    TIME,
    UID,
    VERDICT,
)

Values = Mapping[str, Any]
Dispute = dict[str, list[dict[str, Any]]]  # by aspect, the values of each option
JUDGEMENT, REMARK, SHAPE = "verdict", "note", "outline"
REMOVAL, TWIN = "removal", "twin"  # further disputes: one reviewer removed the row; two listed one building
SIGNED_VERDICT = (VERDICT, CORRECTION, REVIEWER, TIME, IN_BULK)
WKB = "wkb"  # in an option for the outline, as hexadecimal text
ASPECTS = {
    JUDGEMENT: (*SIGNED_VERDICT, "status", *DATING_FIELDS),
    REMARK: (NOTE, NOTE_AUTHOR),
    SHAPE: (WKB, ORIGIN, OUTLINE_AUTHOR, CHECKSUM, FOOTPRINTS, *SHAPE_FIELDS, *AREA_CHANGE_FIELDS),
}
AUTHORS = {JUDGEMENT: (REVIEWER, TIME), REMARK: (NOTE_AUTHOR,), SHAPE: (OUTLINE_AUTHOR,)}
ABSORBED = "absorbed:"  # in `SEEN`, before the uid and the state of a row that was merged into this one


def digest(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=6).hexdigest()


def opinion(aspect: str, values: Values) -> tuple:
    """What a row says, whoever said it. It is empty if nobody has worked on this aspect."""
    if aspect == JUDGEMENT and values.get(VERDICT):
        status = values.get(CORRECTION) or values.get("status")
        return values[VERDICT], status, *(values.get(name) or 0 for name in SPAN_FIELDS)
    if aspect == REMARK and values.get(NOTE):
        return (values[NOTE],)
    return (values.get(CHECKSUM),) if aspect == SHAPE and values.get(ORIGIN) in BY_HAND else ()


def mark(aspect: str, values: Values) -> str:
    """A digest of an opinion with its author."""
    said = opinion(aspect, values)
    return digest(aspect, said, [values.get(name) or "" for name in AUTHORS[aspect] if said])


def state(values: Values) -> str:
    return digest([mark(aspect, values) for aspect in ASPECTS], values.get(DISPUTE) or "")


def seen(values: Values) -> set[str]:
    return set(str(values.get(SEEN) or "").split())


def dispute_of(values: Values) -> Dispute:
    return json.loads(values.get(DISPUTE) or "{}")


def bookkeeping(marks: Iterable[str], dispute: Dispute) -> dict[str, str | None]:
    return {SEEN: " ".join(sorted(marks)) or None, DISPUTE: json.dumps(dispute, sort_keys=True) if dispute else None}


def edited(former: Values, changes: Values, absorbed: Iterable[Values] = ()) -> dict[str, Any]:
    """`changes`, with the record of what they replace. A verdict or an outline decides a dispute about that.

    Under `DISPUTE`, `changes` may give what remains of the dispute.
    """
    marks, dispute = seen(former), changes.get(DISPUTE, dispute_of(former))
    now = {**former, **changes}
    decided = [JUDGEMENT, REMOVAL, TWIN] * bool(changes.get(VERDICT)) + [SHAPE] * (CHECKSUM in changes)
    for aspect in ASPECTS:
        replaced = [former, *(dispute.get(aspect, []) if aspect in decided else [])]
        marks |= {mark(aspect, one) for one in replaced} - {mark(aspect, now)}
    for row in absorbed:
        marks |= {f"{ABSORBED}{row[UID]}:{state(row)}", *(one for one in seen(row) if one.startswith(ABSORBED))}
    return {**changes, **bookkeeping(marks, {name: some for name, some in dispute.items() if name not in decided})}
