"""What a reader of the hand-over must know: its inputs, who reviewed it, what it leaves out, and how good it is."""

from __future__ import annotations

from collections import Counter
from datetime import date
from pathlib import Path

from qgis.core import QgsMapLayer

from ...engine.buildings.status import ABSENT, STATUSES
from ...i18n import tr, trn
from ...jobs.calibration.calibrate import date_label
from ...jobs.name_dates import dates_in_names
from ...jobs.review.verdicts import REJECTED, UNSURE
from ...office.hand_over.package import Fact
from ...processing_provider.styles import status_label
from ..dock.page import Shared
from ..project.state import DATES
from ..project.workspace import Workspace
from ..review.entries import Entry, tally_of
from ..review.signature import reviewer


def guessed_date(layer: QgsMapLayer) -> str:
    """From its temporal properties or its name. A file's time stamp tells when it was made, not taken."""
    times = layer.temporalProperties()
    if times.isActive() and times.fixedTemporalRange().begin().isValid():
        return str(times.fixedTemporalRange().begin().toString("yyyy-MM-dd"))
    return "-".join(f"{part:02}" for parts in dates_in_names([layer.name()]) for part in parts)


def taken(workspace: Workspace, role: str) -> str:
    layer = workspace.layer(role)
    return "" if layer is None else workspace.state.taken.get(layer.id(), guessed_date(layer))


def _input_facts(workspace: Workspace) -> list[Fact]:
    roles = {"database": tr("Database"), "footprints": tr("Footprints")}
    roles |= {"after": tr("Image")} if workspace.checks_database else {}
    facts = []
    for role in workspace.roles:
        if (layer := workspace.layer(role)) is not None:
            # Only a file's name is given: the source of a service or a database may hold a password.
            file = Path(layer.source().partition("|")[0])
            name = roles.get(role) or date_label(role)
            is_named = layer.providerType() in ("gdal", "ogr") and file.stem != layer.name() and file.is_file()
            facts.append(Fact(role, name, f"{layer.name()} ({file.name})" if is_named else layer.name()))
            if role in DATES:
                dated = tr("{image}, taken").format(image=name)
                facts.append(Fact(f"{role}_date", dated, taken(workspace, role) or tr("not given")))
    return facts


def _review_facts(entries: list[Entry]) -> list[Fact]:
    names = sorted({entry.reviewer for entry in entries if entry.verdict} - {""})
    days = sorted({entry.time[:10] for entry in entries if entry.verdict} - {""})
    unknown = tr("not recorded")
    return [
        Fact("reviewed_by", tr("Reviewed by"), ", ".join(names) or unknown),
        Fact("reviewed_on", tr("Reviewed on"), " – ".join(dict.fromkeys(days[:1] + days[-1:])) or unknown),
        Fact("handed_over", tr("Handed over"), f"{date.today().isoformat()}, {reviewer()}"),
    ]


def left_out(entries: list[Entry]) -> str:
    """A sentence on the unreviewed changes; empty if every change has a verdict."""
    count = tally_of(entries)[""]
    text = trn("{count} change is left out as unreviewed.", "{count} changes are left out as unreviewed.", count)
    return text.format(count=count) if count else ""


def content_facts(shared: Shared) -> list[Fact]:
    entries = list(shared.review.entries.values())
    sweep = shared.sweeps.sweep
    quality = shared.sweeps.quality()
    real = [entry for entry in entries if entry.is_handed_over]
    tally = tally_of(entries)
    statuses = Counter(entry.status for entry in real)
    by_status = ", ".join(
        f"{status_label(status)} {statuses[status]}" for status in (*STATUSES, ABSENT) if statuses[status]
    )
    unregistered = Fact("unregistered", tr("Of those, not registered"), str(sum(e.is_unregistered for e in real)))
    unchecked = sum(not entry.status for entry in entries)
    unknown = tr("not estimated")
    return [
        Fact("accepted", tr("Accepted changes"), f"{len(real)} ({by_status})" if real else "0"),
        Fact("accepted_in_bulk", tr("Of those, accepted in bulk"), str(sum(entry.in_bulk for entry in real))),
        *[unregistered] * shared.review.has_known_footprints,
        Fact("unsure", tr("To check on site"), str(sum(entry.verdict == UNSURE for entry in entries))),
        Fact("rejected", tr("Left out as rejected"), str(tally[REJECTED])),
        Fact("unreviewed", tr("Left out as unreviewed"), str(tally[""])),
        *[Fact("unchecked", tr("Footprints that could not be checked"), str(unchecked))] * bool(unchecked),
        Fact("sweep", tr("Sweep"), sweep.progress_text() if sweep else tr("not done")),
        Fact("precision", tr("Precision (interval at 95%)"), quality.precision_text() or unknown),
        Fact("recall", tr("Recall (interval at 95%)"), quality.recall_text() or unknown),
    ]


def all_facts(shared: Shared) -> list[Fact]:
    entries = list(shared.review.entries.values())
    return [*_input_facts(shared.workspace), *_review_facts(entries), *content_facts(shared)]
