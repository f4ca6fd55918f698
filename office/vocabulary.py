"""The plain words and the colours for a result's fields and values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..engine.buildings.status import ABSENT, DEMOLISHED, MODIFIED, NEW, PART_STATUSES, UNCHANGED
from ..i18n import tr
from ..jobs.findings import REGISTERED
from ..jobs.review.entries import Entry
from ..jobs.review.verdicts import (
    ACCEPTED,
    AS_FOUND,
    CARRIED,
    CORRECTION,
    DETECTED,
    DRAWN,
    ID,
    IN_BULK,
    LABEL,
    MATCHED,
    MISSING,
    NO_PERMIT,
    NOT_BUILDING,
    NOTE,
    NOTE_AUTHOR,
    ORIGIN,
    OUTLINE_AUTHOR,
    PARCEL,
    PERMIT,
    PROPOSED,
    REJECTED,
    RESHAPED,
    REVIEWER,
    TIME,
    UNSURE,
    VERDICT,
)
from ..jobs.review.work import JUDGEMENT, REMOVAL, SHAPE, TWIN

# Okabe and Ito's colour-blind-safe colours.
STATUS_COLOURS = {
    NEW: "#56b4e9",
    DEMOLISHED: "#d55e00",
    MODIFIED: "#f0e442",
    UNCHANGED: "#ffffff",
    ABSENT: "#009e73",
    "": "#cc79a7",
}
PART_COLOURS = {kind: STATUS_COLOURS[status] for kind, status in PART_STATUSES.items()}


def status_labels(says_destroyed: bool = False) -> dict[str, str]:
    """Nobody demolished what a fire or a storm took. Only the label differs: the code stays `demolished`."""
    return {
        NEW: tr("New"),
        DEMOLISHED: tr("Destroyed") if says_destroyed else tr("Demolished"),
        MODIFIED: tr("Modified"),
        UNCHANGED: tr("Unchanged"),
        ABSENT: tr("Absent"),
    }


def permit_labels() -> dict[str, str]:
    return {
        MATCHED: tr("Has a permit"),
        MISSING: tr("Built without a permit"),
        NO_PERMIT: tr("No permit, nothing built"),
    }


def verdict_labels() -> dict[str, str]:
    return {ACCEPTED: tr("Accepted"), REJECTED: tr("Rejected"), NOT_BUILDING: tr("No building"), UNSURE: tr("Unsure")}


def field_aliases() -> dict[str, str]:
    return {
        ID: tr("Id"),
        "status": tr("Status"),
        DETECTED: tr("Detected as"),
        "confidence": tr("Certainty"),
        "score": tr("Roof score"),
        "area_m2": tr("Area (m²)"),
        "gained_m2": tr("Area gained (m²)"),
        "lost_m2": tr("Area lost (m²)"),
        REGISTERED: tr("Registered"),
        "length_m": tr("Length (m)"),
        "width_m": tr("Width (m)"),
        "azimuth": tr("Direction (°)"),
        VERDICT: tr("Verdict"),
        CORRECTION: tr("Corrected status"),
        NOTE: tr("Note"),
        ORIGIN: tr("Outline"),
        REVIEWER: tr("Reviewed by"),
        TIME: tr("Reviewed at"),
        IN_BULK: tr("Judged"),
        NOTE_AUTHOR: tr("Note by"),
        OUTLINE_AUTHOR: tr("Outline by"),
        PARCEL: tr("Parcel"),
        LABEL: tr("Label"),
        PERMIT: tr("Permit"),
        "period": tr("Built"),
        "changes": tr("Changes"),
        "rv_ids": tr("Ids"),
    }


def value_lists(statuses: dict[str, str]) -> dict[str, dict[str, str]]:
    """For each field that holds codes, their labels."""
    origins = {
        AS_FOUND: tr("As found"),
        CARRIED: tr("As an earlier run found it"),
        PROPOSED: tr("Proposed from the image"),
        RESHAPED: tr("Reshaped by the reviewer"),
        DRAWN: tr("Added by the reviewer"),
    }
    lists = dict.fromkeys(("status", DETECTED, CORRECTION), statuses)
    return lists | {
        PERMIT: permit_labels(),
        VERDICT: verdict_labels(),
        ORIGIN: origins,
        IN_BULK: {"0": tr("Alone"), "1": tr("In bulk")},
    }


def place_text(entry: Entry) -> str:
    """Its key in the register, its parcel, that one's label, and its permit, as far as they are known."""
    key = entry.key and tr("Key {key}").format(key=entry.key)
    parcel = entry.parcel and tr("Parcel {key}").format(key=entry.parcel)
    return " · ".join(filter(None, (key, parcel, entry.label, permit_labels().get(entry.permit))))


def signed_note(entry: Entry) -> str:
    """A note names its author where that is not who gave the verdict."""
    is_anothers = entry.note and entry.note_author not in ("", entry.reviewer)
    return f"{entry.note} ({entry.note_author})" if is_anothers else entry.note


def option_text(about: str, option: Mapping[str, Any]) -> str:
    """One reviewer's side of a disagreement on a verdict or an outline."""
    if about == SHAPE:
        text = tr("outline of {area:.0f} m²").format(area=option.get("area_m2") or 0)
        return f"{option.get(OUTLINE_AUTHOR) or '?'}: {text}"
    status = status_labels().get(option.get(CORRECTION) or option.get("status") or "")
    gone = option.get("next_image") and tr("gone in image {number}").format(number=option["next_image"])
    details = (status, option.get("period"), gone) if option[VERDICT] == ACCEPTED else ()
    words = verdict_labels().get(option[VERDICT], option[VERDICT]), *details
    return f"{option.get(REVIEWER) or '?'}: {', '.join(filter(None, words))}"


def dispute_text(about: str, options: Sequence[Mapping[str, Any]]) -> str:
    if about in (JUDGEMENT, SHAPE):
        return " / ".join(option_text(about, option) for option in options)
    texts = {
        REMOVAL: tr("One reviewer removed this row or merged it into another, and one worked on it"),
        TWIN: tr("Another reviewer has listed the same building in another row"),
    }
    return texts[about]
