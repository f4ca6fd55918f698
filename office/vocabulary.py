"""The plain words for a review's fields and values."""

from __future__ import annotations

from ..i18n import tr
from ..jobs.findings import REGISTERED
from ..jobs.review.verdicts import (
    ACCEPTED,
    CARRIED,
    CORRECTION,
    DRAWN,
    ID,
    IN_BULK,
    NOT_BUILDING,
    NOTE,
    ORIGIN,
    PROPOSED,
    REJECTED,
    RESHAPED,
    REVIEWER,
    TIME,
    UNSURE,
    VERDICT,
)
from .hand_over.export import DETECTED
from .hand_over.package import AS_FOUND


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
    return lists | {VERDICT: verdict_labels(), ORIGIN: origins, IN_BULK: {"0": tr("Alone"), "1": tr("In bulk")}}
