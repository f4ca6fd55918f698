"""The rows of a history layer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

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


def dates_of(images: Mapping[str, Any], timeline: Timeline) -> dict[str, Any]:
    """The period and the dates that follow from a row's `SPAN_FIELDS`."""
    dates: dict[str, Any] = {name: timeline.date_of(images[image]) for name, image in DATE_OF.items()}
    dates |= {} if images["next_image"] else {"gone_from": None}
    return dates | {"period": images["first_image"] and timeline.period(images["prev_image"], images["first_image"])}


def _dated(row: Row, timeline: Timeline) -> Row:
    is_dated = row.values.get("first_image") is not None
    return replace(row, values=row.values | dates_of(row.values, timeline)) if is_dated else row


def dated_rows(rows: Iterable[Row], timeline: Timeline) -> Iterator[Row]:
    """The rows with the dates of their images. Tiles hold no dates, so a run with other dates can still resume."""
    return (_dated(row, timeline) for row in rows)
