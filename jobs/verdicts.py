"""The fields that hold verdicts, and what the verdicts teach."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ..engine.buildings import DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ..geodata.vectors import Fields, Row
from .training import AFTER, BACKGROUND, BEFORE, BOTH, BUILDING

# The prefix keeps them apart from a database's own fields, and they fit a shapefile's ten letters.
VERDICT, CORRECTION, NOTE, ORIGIN = REVIEW_FIELDS = ("rv_verdict", "rv_status", "rv_note", "rv_origin")
ACCEPTED, REJECTED, NOT_BUILDING = "accepted", "rejected", "not_building"
DRAWN, CARRIED, TAKEN, REVIEWED = "drawn", "carried", "taken", "review"  # origins of buildings and of examples
EXAMPLE_FIELDS: Fields = {"image": str, "kind": str, "origin": str}

# The image on which each status puts a building.
STANDS_ON = {NEW: AFTER, DEMOLISHED: BEFORE, MODIFIED: AFTER, UNCHANGED: BOTH}


def final_status(row: Row) -> str:
    """The analyst's correction, or else what was detected."""
    return row.text(CORRECTION) or row.text("status")


def _lessons(row: Row, from_database: bool) -> Iterator[tuple[str, str]]:
    verdict, status = row.text(VERDICT), final_status(row)
    if verdict == NOT_BUILDING:
        yield AFTER if from_database else STANDS_ON.get(row.text("status"), BOTH), BACKGROUND
    elif verdict == ACCEPTED and from_database:
        # A footprint that was confirmed has taught the check already, and from where the image shows it.
        if status == DEMOLISHED:
            yield AFTER, BACKGROUND
        elif status == NEW or row.text("status") == DEMOLISHED:
            yield AFTER, BUILDING
    elif verdict == ACCEPTED:
        yield STANDS_ON.get(status, BOTH), BUILDING


def examples_from(rows: Iterable[Row], from_database: bool = False) -> list[Row]:
    """A plain rejection teaches nothing: it does not say whether the outline or the status was wrong."""
    return [
        Row(row.shape, {"image": image, "kind": kind, "origin": REVIEWED})
        for row in rows
        if not row.shape.is_empty
        for image, kind in _lessons(row, from_database)
    ]
