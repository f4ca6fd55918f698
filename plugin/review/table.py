"""The entries as the rows of a table."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QColor

from ...i18n import tr
from ...jobs.review.verdicts import ACCEPTED, NOT_BUILDING, REJECTED, UNSURE
from ...office.vocabulary import verdict_labels
from ...processing_provider.styles import STATUS_COLOURS, status_label
from .entries import Entry

SIGNS = {ACCEPTED: "✓", REJECTED: "✗", NOT_BUILDING: "✗", UNSURE: "?"}
FRESH_SIGN = "★"
NUMBER, STATUS, CERTAINTY, AREA, JUDGED = range(5)  # the columns


def verdict_text(entry: Entry) -> str:
    if entry.verdict in SIGNS:
        words = tr("In bulk") if entry.in_bulk else verdict_labels()[entry.verdict]
        return f"{SIGNS[entry.verdict]} {words}"
    return entry.verdict or (f"{FRESH_SIGN} " + tr("Just found") if entry.is_fresh else "")


class EntryTable(QAbstractTableModel):
    """It is given a list that is filtered and sorted: a proxy model would call into Python for each comparison."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[Entry] = []
        self.heads = tr("Id"), tr("Status"), tr("Certainty"), "m²", tr("Verdict")

    def show(self, entries: list[Entry]) -> None:
        same_length = len(entries) == len(self.entries)
        if not same_length:
            self.beginResetModel()
        self.entries = entries
        if not same_length:
            self.endResetModel()
        elif entries:
            self.dataChanged.emit(self.index(0, 0), self.index(len(entries) - 1, len(self.heads) - 1))

    def row_of(self, feature_id: int | None) -> int:
        """-1 if it is not listed."""
        return next((row for row, entry in enumerate(self.entries) if entry.id == feature_id), -1)

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent is not None and parent.isValid() else len(self.entries)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.heads)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int) -> str | None:
        is_head = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self.heads[section] if is_head else None

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        entry = self.entries[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return (
                str(entry.number),
                status_label(entry.status) if entry.status else tr("Not checked"),
                "" if entry.confidence is None else tr("{share:.0%}").format(share=entry.confidence),
                "" if entry.area is None else f"{entry.area:.0f}",
                verdict_text(entry) + (" ✎" if entry.note else ""),
            )[index.column()]
        if role == Qt.ItemDataRole.DecorationRole and index.column() == STATUS:
            return QColor(STATUS_COLOURS.get(entry.status, STATUS_COLOURS[""]))
        return None
