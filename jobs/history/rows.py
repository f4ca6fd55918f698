"""The rows of a history layer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from ...geodata.vectors import Fields, Row
from ..findings import SHAPE_FIELDS, SPAN_FIELDS
from .timeline import Timeline

DATE_OF = {"built_from": "prev_image", "built_by": "first_image", "gone_from": "last_image", "gone_by": "next_image"}
HISTORY_FIELDS: Fields = {
    "building": int,
    "status": str,
    **SPAN_FIELDS,
    "period": str,
    **dict.fromkeys(DATE_OF, date),
    "confidence": float,
    **SHAPE_FIELDS,
}


def _dated(row: Row, timeline: Timeline) -> Row:
    values = row.values
    if values.get("first_image") is None:
        return row
    dates = {name: timeline.date_of(values[image]) for name, image in DATE_OF.items()}
    dates |= {} if values["next_image"] else {"gone_from": None}
    return replace(
        row, values={**values, **dates, "period": timeline.period(values["prev_image"], values["first_image"])}
    )


def dated_rows(rows: Iterable[Row], timeline: Timeline) -> Iterator[Row]:
    """The rows with the dates of their images. Tiles hold no dates, so a run with other dates can still resume."""
    return (_dated(row, timeline) for row in rows)
