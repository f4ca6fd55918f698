"""Why a building has its status, in words."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...engine.buildings.status import ABSENT, DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ...i18n import tr
from ..findings import REGISTERED
from .kind import Kind


def strength(energy: float) -> str:
    """An energy in words."""
    if energy < 0:
        return tr("strong") if energy < -0.5 else tr("weak")
    return tr("none")


def alteration_text(values: Mapping[str, Any]) -> str:
    """What a modified building gained and lost; "" if the fields do not say."""
    gained, lost = values.get("gained_m2") or 0, values.get("lost_m2") or 0
    if values.get("status") != MODIFIED or not (gained or lost):
        return ""
    return tr("It gained {gained:.0f} m² and lost {lost:.0f} m².").format(gained=gained, lost=lost)


def height_text(values: Mapping[str, Any]) -> str:
    before, after = values.get("height_before_m"), values.get("height_after_m")
    if not (isinstance(before, float) and isinstance(after, float)):
        return ""
    return tr("Height: {before:.1f} m before, {after:.1f} m after.").format(before=before, after=after)


def _between_images(status: str, seen: tuple[bool, bool]) -> str:
    """A status also rests on how alike the place looks, so it need not agree with where a roof was `seen`."""
    if status == UNCHANGED:
        return tr("Both images show the same building.") if all(seen) else tr("The place looks much the same on both.")
    if status == MODIFIED and all(seen):
        return tr("Both images show a building, but part was added, lost or rebuilt.")
    if status == MODIFIED:
        return tr("Much of this outline is roof on one date only, as after an extension or a rebuild.")
    if status == NEW:
        is_plain = seen == (False, True)
        return (
            tr("It stands on the later image only.")
            if is_plain
            else tr("The place has changed, and now seems to have a building.")
        )
    if status == DEMOLISHED:
        is_plain = seen == (True, False)
        return (
            tr("It stands on the earlier image only.") if is_plain else tr("The place has changed, and looks cleared.")
        )
    return tr("Neither image shows a building under this footprint.") if status == ABSENT else ""


def _of_pair(values: Mapping[str, Any]) -> str:
    before, after, change = (values.get(name) for name in ("e_before", "e_after", "change"))
    if not (isinstance(before, float) and isinstance(after, float) and isinstance(change, float)):
        return ""
    figures = tr("Roof evidence: {before} before, {after} after; {change:.0%} sign of change.")
    sentences = (
        alteration_text(values) or _between_images(str(values.get("status")), (before < 0, after < 0)),
        height_text(values),
        tr("The register lacks it.") if values.get(REGISTERED) == 0 else "",
        figures.format(before=strength(before), after=strength(after), change=change),
    )
    return " ".join(filter(None, sentences))


def _of_check(values: Mapping[str, Any]) -> str:
    status, score = str(values.get("status")), values.get("score")
    if not isinstance(score, float):
        return ""
    reasons = {
        NEW: tr("The image shows a building that the register lacks."),
        DEMOLISHED: tr("The image shows no building under this footprint."),
        MODIFIED: tr("The building in the image is larger or smaller than this footprint."),
        UNCHANGED: tr("The image shows a building under this footprint."),
    }
    return f"{reasons.get(status, '')} " + tr("Roof score: {score:.0%}.").format(score=score)


def status_reason(values: Mapping[str, Any], kind: Kind | None = None) -> str:
    """From the fields of a result, which is a pair's unless `kind` says otherwise; "" if they do not say."""
    return _of_check(values) if kind and kind.is_check else _of_pair(values)
