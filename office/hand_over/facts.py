"""What a reader of the hand-over must know: its inputs, who reviewed it, what it leaves out, and how good it is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from ...engine.buildings.status import ABSENT, CHANGES
from ...engine.errors import InputError
from ...i18n import tr, trn
from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.training import AFTER, BEFORE
from ...jobs.name_dates import date_texts
from ...jobs.review.entries import Entry, at_random, quality_of, remaining_of, tally_of
from ...jobs.review.kind import Kind
from ...jobs.review.sweep import Sweep
from ...jobs.review.verdicts import JOINT, MISSING, REJECTED, UNSURE


@dataclass(frozen=True)
class Fact:
    key: str  # the same in every language
    label: str
    value: str


def image_facts(names: Sequence[str], dates: Sequence[str]) -> list[Fact]:
    """The images are in their order. A date may be ""."""
    count = len(names)
    keys = [BEFORE, *(f"image_{number}" for number in range(2, count)), AFTER][-count:]
    labels = [tr("Image {number}").format(number=number + 1) for number in range(count)]
    labels = {1: [tr("Image")], 2: [date_label(BEFORE), date_label(AFTER)]}.get(count, labels)
    facts = []
    for key, label, name, taken in zip(keys, labels, names, dates):
        dated = tr("{image}, taken").format(image=label)
        facts += [Fact(key, label, name), Fact(f"{key}_date", dated, taken or tr("not given"))]
    return facts


def dates_of_images(names: Sequence[str], typed: Sequence[str]) -> list[str]:
    """Those that the user typed, in any form, or else those in the names."""
    dates = [text.strip() for text in typed if text.strip()]
    if len(dates) not in (0, len(names)):
        message = tr("Images: {images}; dates: {dates}. Give one date for each image, or none.")
        raise InputError(message.format(images=len(names), dates=len(dates)))
    return dates or ["".join(date_texts([name])) for name in names]


def register_fact(kind: Kind, name: str) -> Fact:
    return Fact("database" if kind.is_check else "footprints", tr("Register"), name)


def people_facts(entries: Collection[Entry], sweep: Sweep | None, author: str) -> list[Fact]:
    names = {name for entry in entries for name in entry.authors}
    names |= {name for cell in (sweep.cells if sweep else []) for name in cell.swept_by.split(JOINT)}
    days = sorted({entry.time[:10] for entry in entries if entry.verdict} - {""})
    unknown = tr("not recorded")
    return [
        Fact("reviewed_by", tr("Reviewed by"), ", ".join(sorted(names - {""})) or unknown),
        Fact("reviewed_on", tr("Reviewed on"), " – ".join(dict.fromkeys(days[:1] + days[-1:])) or unknown),
        Fact("handed_over", tr("Handed over"), ", ".join(filter(None, (date.today().isoformat(), author)))),
    ]


def left_out(entries: Collection[Entry]) -> str:
    """A sentence on the unreviewed changes; empty if every change has a verdict."""
    count = tally_of(entries)[""]
    text = trn("{count} change is left out as unreviewed.", "{count} changes are left out as unreviewed.", count)
    return text.format(count=count) if count else ""


def _counted(entries: Sequence[Entry], labels: Mapping[str, str]) -> str:
    statuses = Counter(entry.status for entry in entries)
    by_status = ", ".join(f"{labels[status]} {statuses[status]}" for status in CHANGES if statuses[status])
    return f"{len(entries)} ({by_status})" if entries else "0"


def content_facts(entries: Collection[Entry], kind: Kind, labels: Mapping[str, str]) -> list[Fact]:
    real = [entry for entry in entries if entry.is_real]
    tally = tally_of(entries)

    def counted(key: str, label: str, count: int, is_shown: bool = False) -> list[Fact]:
        return [Fact(key, label, str(count))] if count or is_shown else []

    corrections = Counter(entry.status == ABSENT for entry in entries if entry.corrects_register)
    has_permits = any(entry.permit for entry in real)
    return [
        Fact("accepted", tr("Accepted changes"), _counted(real, labels)),
        *counted("accepted_in_bulk", tr("Of those, accepted in bulk"), sum(e.in_bulk for e in real), True),
        *counted(
            "unregistered",
            tr("Of those, not registered"),
            sum(e.is_unregistered for e in real),
            kind.finds_register_errors,
        ),
        *counted(
            "without_permit",
            tr("Of those, built without a permit"),
            sum(e.permit == MISSING for e in real),
            has_permits,
        ),
        *counted("register_lacks", tr("Unchanged, but not registered"), corrections[False]),
        *counted("register_absent", tr("Registered, but on no image"), corrections[True]),
        *counted("unsure", tr("To check on site"), sum(entry.settled_verdict == UNSURE for entry in entries), True),
        *counted("rejected", tr("Left out as rejected"), tally[REJECTED], True),
        *counted("unreviewed", tr("Left out as unreviewed"), tally[""], True),
        *counted("disputed", tr("Of those, disputed"), sum(entry.is_disputed for entry in entries)),
        *counted("unchecked", tr("Footprints that could not be checked"), sum(not entry.status for entry in entries)),
    ]


def quality_facts(entries: Collection[Entry], sweep: Sweep | None, run: str) -> list[Fact]:
    """A sweep that was ranked against another `run` gives no recall."""
    quality = quality_of(at_random(entries), sweep if sweep and sweep.result == run else None)
    unknown = tr("not estimated")
    left = remaining_of(entries)
    in_list = f"{left.text()} " + tr("This leaves out what no list holds: only the sweep and the recall count that.")
    return [
        *([Fact("remaining", tr("Unreviewed rows (interval at 90%)"), in_list)] if left.high else []),
        Fact("sweep", tr("Sweep"), sweep.progress_text() if sweep else tr("not done")),
        Fact("precision", tr("Precision (interval at 95%)"), quality.precision_text() or unknown),
        Fact("recall", tr("Recall (interval at 95%)"), quality.recall_text() or unknown),
    ]
