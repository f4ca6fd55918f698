"""A result's buildings as light records, and the table that lists those which pass the filters."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qgis.core import QgsFeature, QgsFields
from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QColor

from ...engine.buildings import CHANGES
from ...i18n import tr
from ...jobs.verdicts import ACCEPTED, CORRECTION, NOT_BUILDING, NOTE, REJECTED, VERDICT
from ...processing_provider.styles import STATUS_COLOURS, status_label

Bounds = tuple[float, float, float, float]
LISTED_FIELDS = ("status", CORRECTION, VERDICT, NOTE, "confidence", "area_m2")
ANY, ANY_CHANGE, WAITING = "any", "changes", "waiting"
LEAST_CERTAIN, LARGEST = "confidence", "area"


@dataclass
class Entry:
    id: int
    detected: str
    correction: str
    verdict: str
    note: str
    confidence: float | None
    area: float | None
    bounds: Bounds

    @property
    def status(self) -> str:
        return self.correction or self.detected

    @property
    def is_change(self) -> bool:
        """One that was corrected to unchanged still counts, so that it stays in the list and in the tally."""
        return self.detected in CHANGES or self.correction in CHANGES


def entries_of(features: Iterable[QgsFeature], fields: QgsFields) -> dict[int, Entry]:
    columns, entries = [fields.lookupField(name) for name in LISTED_FIELDS], {}
    for feature in features:
        attributes, box = feature.attributes(), feature.geometry().boundingBox()
        detected, correction, verdict, note = (str(attributes[k] or "") if k >= 0 else "" for k in columns[:4])
        confidence, area = (attributes[k] if k >= 0 and isinstance(attributes[k], float) else None for k in columns[4:])
        bounds = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        entries[feature.id()] = Entry(feature.id(), detected, correction, verdict, note, confidence, area, bounds)
    return entries


@dataclass(frozen=True)
class Filters:
    status: str = ANY_CHANGE
    verdict: str = ANY
    within: Bounds | None = None
    order: str = LEAST_CERTAIN

    def apply(self, entries: Iterable[Entry]) -> list[Entry]:
        kept = list(entries)
        if self.status != ANY:
            kept = [e for e in kept if (e.is_change if self.status == ANY_CHANGE else e.status == self.status)]
        if self.verdict != ANY:
            wanted = {WAITING: ("",), REJECTED: (REJECTED, NOT_BUILDING)}.get(self.verdict, (self.verdict,))
            kept = [e for e in kept if e.verdict in wanted]
        if self.within:
            left, low, right, high = self.within
            kept = [
                e
                for e in kept
                if e.bounds[2] >= left and e.bounds[0] <= right and e.bounds[3] >= low and e.bounds[1] <= high
            ]
        if self.order == LARGEST:
            return sorted(kept, key=lambda e: -(e.area or 0))
        return sorted(kept, key=lambda e: 2 if e.confidence is None else e.confidence)


def verdict_label(verdict: str) -> str:
    labels = {ACCEPTED: "✓ " + tr("Accepted"), REJECTED: "✗ " + tr("Rejected"), NOT_BUILDING: "✗ " + tr("No building")}
    return labels.get(verdict, verdict)


class EntryTable(QAbstractTableModel):
    """It filters and sorts a list itself: a proxy model would call into Python for each comparison."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self._heads = tr("Status"), tr("Certainty"), "m²", tr("Verdict")

    def show(self, entries: list[Entry]) -> None:
        same_length = len(entries) == len(self.entries)
        if not same_length:
            self.beginResetModel()
        self.entries = entries
        if not same_length:
            self.endResetModel()
        elif entries:
            self.dataChanged.emit(self.index(0, 0), self.index(len(entries) - 1, len(self._heads) - 1))

    def row_of(self, feature_id: int | None) -> int:
        """-1 if it is not listed."""
        return next((row for row, entry in enumerate(self.entries) if entry.id == feature_id), -1)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.entries)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self._heads)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int) -> str | None:
        is_head = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self._heads[section] if is_head else None

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        entry = self.entries[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return (
                status_label(entry.status) if entry.status else tr("Not checked"),
                "" if entry.confidence is None else f"{entry.confidence:.0%}",
                "" if entry.area is None else f"{entry.area:.0f}",
                verdict_label(entry.verdict) + (" ✎" if entry.note else ""),
            )[index.column()]
        if role == Qt.ItemDataRole.DecorationRole and index.column() == 0:
            return QColor(STATUS_COLOURS.get(entry.status, STATUS_COLOURS[""]))
        return None
