"""The entries as the rows of a table."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QColor

from ...i18n import tr
from ...jobs.review.entries import Entry
from ...jobs.review.verdicts import ACCEPTED, NOT_BUILDING, REJECTED, UNSURE
from ...office.vocabulary import STATUS_COLOURS, place_text, verdict_labels
from .store import ReviewStore

SIGNS = {ACCEPTED: "✓", REJECTED: "✗", NOT_BUILDING: "✗", UNSURE: "?"}
FRESH_SIGN = "★"
DISPUTED_SIGN = "≠"
NUMBER, STATUS, CERTAINTY, AREA, JUDGED, PLACE, PERIOD = range(7)  # the columns


def rise_text(entry: Entry) -> str:
    """Follows the status of a building whose height changed by a metre or more."""
    rise = entry.height_change or 0
    return f" {'↑' if rise > 0 else '↓'}{abs(rise):.0f} m" if abs(rise) >= 1 else ""


def verdict_text(entry: Entry) -> str:
    if entry.is_disputed:
        return f"{DISPUTED_SIGN} " + tr("Disputed")
    if entry.verdict in SIGNS:
        words = tr("In bulk") if entry.in_bulk else verdict_labels()[entry.verdict]
        return f"{SIGNS[entry.verdict]} {words}"
    return entry.verdict or (f"{FRESH_SIGN} " + tr("Just found") if entry.is_fresh else "")


def _stacked(*lines: str) -> str:
    return "\n".join(filter(None, lines))


class EntryTable(QAbstractTableModel):
    """It is given a list that is filtered and sorted: a proxy model would call into Python for each comparison."""

    def __init__(self, store: ReviewStore) -> None:
        super().__init__()
        self.store = store
        self.entries: list[Entry] = []
        self.heads = tr("Id"), tr("Status"), tr("Certainty"), "m²", tr("Verdict"), tr("Place"), tr("Period")
        self.is_stacked = False  # rows have two lines, which makes room for places and periods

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
        return (SIGNS[ACCEPTED] if self.is_stacked and section == JUDGED else self.heads[section]) if is_head else None

    def _text(self, entry: Entry, column: int) -> str:
        status = self.store.labels.get(entry.status, tr("Not checked"))
        certainty = "" if entry.confidence is None else tr("{share:.0%}").format(share=entry.confidence)
        area = "" if entry.area is None else f"{entry.area:.0f}"
        if column == PERIOD:
            timeline = self.store.header.timeline
            return _stacked(
                entry.span.built(timeline), entry.span.removed(timeline) and f"✕ {entry.span.removed(timeline)}"
            )
        return (
            str(entry.number),
            _stacked(status, f"{area and area + ' m²'}  {certainty}") if self.is_stacked else status,
            certainty,
            area,
            verdict_text(entry)[: 1 if self.is_stacked else None] + (" ✎" if entry.note else ""),
            _stacked(entry.label, " · ".join(filter(None, (entry.parcel, entry.key)))),
        )[column]

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        entry = self.entries[index.row()]
        if role == Qt.ItemDataRole.DisplayRole:
            return self._text(entry, index.column()) + (rise_text(entry) if index.column() == STATUS else "")
        if role == Qt.ItemDataRole.ToolTipRole:
            lines = place_text(entry), verdict_text(entry), ", ".join(sorted(entry.authors))
            return "".join(f"<div>{escape(line)}</div>" for line in lines if line)
        if role == Qt.ItemDataRole.DecorationRole and index.column() == STATUS:
            return QColor(STATUS_COLOURS.get(entry.status, STATUS_COLOURS[""]))
        return None
