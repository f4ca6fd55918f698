"""The fields that hold the analyst's verdicts, and the training examples that follow from them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from shapely import wkt
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import ABSENT, CHANGES, DEMOLISHED, GAINED, LOST, MODIFIED, NEW, UNCHANGED
from ...geodata.vectors import Fields, Row
from ..calibration.training import AFTER, BACKGROUND, BEFORE, BOTH, BUILDING

JOINT = "; "  # between the notes, the authors or the parcels of one row

# The prefix keeps them apart from a database's own fields, and they fit a shapefile's ten letters.
VERDICT = "rv_verdict"
CORRECTION = "rv_status"
NOTE = "rv_note"
ORIGIN = "rv_origin"
FIRST_REVIEW_FIELDS = (VERDICT, CORRECTION, NOTE, ORIGIN)
ID = "rv_id"
REVIEWER = "rv_by"
TIME = "rv_time"
IN_BULK = "rv_bulk"  # the verdict was given to many rows at once
FRESH = "rv_fresh"
CHECKSUM = "rv_crc"  # of the outline that was measured, so that an edit shows whichever tool made it
FOOTPRINTS = "rv_in_db"  # the database's footprints that belong to a row, as WKT, one per line
PARTS = {GAINED: "rv_gained", LOST: "rv_lost"}  # the detected pieces, as WKT; a review may lack these fields
SECOND_REVIEW_FIELDS: Fields = {
    ID: int,
    **dict.fromkeys((*FIRST_REVIEW_FIELDS, REVIEWER, TIME), str),
    **dict.fromkeys((IN_BULK, FRESH, CHECKSUM), int),
    FOOTPRINTS: str,
}
NOTE_AUTHOR = "rv_note_by"
OUTLINE_AUTHOR = "rv_geom_by"
FOUND_SPAN = "rv_span"  # in a history, the images that were detected, once the reviewer has corrected them
PARCEL, LABEL, PERMIT = PLACE_FIELDS = ("rv_parcel", "rv_label", "rv_permit")
UID = "rv_uid"  # the same row in every copy. Two reviewers may give one `ID` to different buildings
SEEN = "rv_seen"  # digests of the earlier states that this one replaces
DISPUTE = "rv_dispute"  # JSON: what reviewers disagree on, until someone decides
REVIEW_FIELDS: Fields = SECOND_REVIEW_FIELDS | dict.fromkeys(
    (*PARTS.values(), NOTE_AUTHOR, OUTLINE_AUTHOR, FOUND_SPAN, *PLACE_FIELDS, UID, SEEN, DISPUTE), str
)
WORKING_FIELDS = (CHECKSUM, FOOTPRINTS, FRESH, *PARTS.values(), FOUND_SPAN, UID, SEEN, DISPUTE)  # not handed over
DETECTED = "rv_found"  # in a hand-over, the status before the analyst's correction

# Verdicts.
ACCEPTED = "accepted"
REJECTED = "rejected"
NOT_BUILDING = "not_building"
UNSURE = "unsure"

# Origins of buildings.
DRAWN = "drawn"
RESHAPED = "reshaped"
PROPOSED = "proposed"
CARRIED = "carried"
AS_FOUND = "found"  # in a hand-over, for an outline that is the detection's or the register's
BY_HAND = (DRAWN, RESHAPED)

# Whether a permit matches: one does; none does, and something was built; none does, and nothing was built.
MATCHED, MISSING, NO_PERMIT = "matched", "missing", "none"

# Origins of examples, besides DRAWN.
TAKEN = "taken"
REVIEWED = "review"

EXAMPLE_FIELDS: Fields = {"image": str, "kind": str, "origin": str}

# The image on which each status puts a building.
STANDS_ON = {NEW: AFTER, DEMOLISHED: BEFORE, MODIFIED: AFTER, UNCHANGED: BOTH}


def final_status(row: Row) -> str:
    """The analyst's correction, or else what was detected."""
    return str(row.values.get(CORRECTION) or row.values.get("status") or "")


def is_touched(row: Row) -> bool:
    """Whether it holds any of the analyst's work."""
    return any(map(row.values.get, (VERDICT, CORRECTION, NOTE, DISPUTE))) or row.values.get(ORIGIN) in BY_HAND


def footprints_of(row: Row) -> list[str]:
    """Empty for a building that no database has."""
    return str(row.values.get(FOOTPRINTS) or "").splitlines()


def parts_of_row(values: Mapping[str, Any]) -> dict[str, BaseGeometry]:
    """What a modified building gained and lost, by kind. Nothing, once the analyst has redrawn the outline."""
    if (values.get(CORRECTION) or values.get("status")) != MODIFIED or values.get(ORIGIN) in BY_HAND:
        return {}
    return {kind: wkt.loads(values[name]) for kind, name in PARTS.items() if values.get(name)}


def is_discrepancy(status: str, is_unregistered: bool) -> bool:
    """Whether known footprints are wrong here, though nothing changed between the images."""
    return status == ABSENT or (is_unregistered and status not in CHANGES)


def _footprint_example_kinds(detected: str, status: str) -> Iterator[tuple[str, str]]:
    """An accepted footprint may lie metres off its roof, so it is a roof example only if the roof was missed."""
    if status in (ABSENT, DEMOLISHED):
        yield BOTH if status == ABSENT else AFTER, BACKGROUND
    elif detected in (ABSENT, DEMOLISHED):
        yield STANDS_ON.get(status, BOTH), BUILDING


def _example_kinds(row: Row, from_database: bool) -> Iterator[tuple[str, str]]:
    verdict = row.text(VERDICT)
    status = final_status(row)
    if row.values.get(DISPUTE) or (row.values.get("prev_image") and row.values.get("next_image")):
        return  # the second stood only between the first and the last image of a history
    if verdict == ACCEPTED and row.values.get(IN_BULK):
        return  # nobody has checked its outline
    if verdict == NOT_BUILDING:
        yield AFTER if from_database else STANDS_ON.get(row.text("status"), BOTH), BACKGROUND
    elif verdict == ACCEPTED and from_database:
        # A confirmed footprint is already an example in the database check, aligned with the image.
        if status == DEMOLISHED:
            yield AFTER, BACKGROUND
        elif status == NEW or row.text("status") == DEMOLISHED:
            yield AFTER, BUILDING
    elif verdict == ACCEPTED and footprints_of(row):
        yield from _footprint_example_kinds(row.text("status"), status)
    elif verdict == ACCEPTED:
        yield STANDS_ON.get(status, BOTH), BUILDING


def examples_from(rows: Iterable[Row], from_database: bool = False) -> list[Row]:
    """A plain rejection gives no example: it does not say whether the outline or the status was wrong."""
    return [
        Row(row.shape, {"image": image, "kind": kind, "origin": REVIEWED})
        for row in rows
        if not row.shape.is_empty
        for image, kind in _example_kinds(row, from_database)
    ]
