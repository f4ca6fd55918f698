"""The list of buildings with its filters, and which of them is chosen."""

from __future__ import annotations

from collections import Counter

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QHeaderView,
    QSizePolicy,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from ...engine.buildings import STATUSES
from ...i18n import tr
from ...jobs.verdicts import ACCEPTED, REJECTED
from ...processing_provider.styles import status_label
from ..widgets import Progress, choice, choose, icon_button, row
from .entries import ANY, ANY_CHANGE, LARGEST, LEAST_CERTAIN, WAITING, Bounds, Entry, EntryTable, Filters
from .store import ReviewStore


class ReviewList(QWidget):
    chosen = pyqtSignal()  # another building, or none

    def __init__(self, store: ReviewStore) -> None:
        super().__init__()
        self.store, self.table, self.view = store, EntryTable(), QTableView()
        self.within: Bounds | None = None
        self.tally: Counter[str] = Counter()  # of the changes, by verdict
        self._current: int | None = None
        self._is_refilling = False
        statuses = {
            ANY_CHANGE: tr("Changes"),
            **{status: status_label(status) for status in STATUSES},
            ANY: tr("Everything"),
        }
        self.status = choice(statuses)
        self.verdict = choice(
            {ANY: tr("Any verdict"), WAITING: tr("To review"), ACCEPTED: tr("Accepted"), REJECTED: tr("Rejected")}
        )
        self.order = choice({LEAST_CERTAIN: tr("Least certain"), LARGEST: tr("Largest")})
        self.in_view, self.progress = (
            icon_button("mActionMapIdentification", tr("List only what is in the map view")),
            Progress(),
        )
        self._lay_out()
        for box in (self.status, self.verdict, self.order):
            box.activated.connect(self._filter)
        self.view.selectionModel().currentRowChanged.connect(self._follow_view)

    def _lay_out(self) -> None:
        for box, letters in ((self.status, 5), (self.verdict, 6), (self.order, 7)):
            box.setMinimumContentsLength(letters)
        self.order.setToolTip(tr("Which come first"))
        self.in_view.setCheckable(True)
        self.view.setModel(self.table)
        self.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setShowGrid(False)
        self.view.setWordWrap(False)
        self.view.setTabKeyNavigation(False)
        line, digit = self.fontMetrics().height() + 3, self.fontMetrics().horizontalAdvance("0")
        rows, columns = self.view.verticalHeader(), self.view.horizontalHeader()
        rows.hide()
        rows.setMinimumSectionSize(line)
        rows.setDefaultSectionSize(line)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        columns.setHighlightSections(False)
        columns.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column, digits in ((1, 9), (2, 6)):
            columns.setSectionResizeMode(column, QHeaderView.ResizeMode.Fixed)
            columns.resizeSection(column, digits * digit)
        self.view.setMinimumHeight(4 * line + 6)
        self.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for widget in (
            row(self.status, self.verdict, self.order, self.in_view),
            self.view,
            self.progress,
        ):
            layout.addWidget(widget, int(widget is self.view))

    @property
    def current(self) -> Entry | None:
        return None if self._current is None else self.store.entries.get(self._current)

    def _filter(self, *_: object) -> None:
        self.refill()
        self.view.setFocus()  # where the keys work

    def refill(self) -> None:
        """The chosen building stays chosen for as long as it is listed."""
        filters = Filters(self.status.currentData(), self.verdict.currentData(), self.within, self.order.currentData())
        self._is_refilling = True
        self.table.show(filters.apply(self.store.entries.values()))
        self._is_refilling = False
        self.choose(self._current)
        self.tally = Counter(entry.verdict for entry in self.store.entries.values() if entry.is_change)
        total, waiting, accepted = sum(self.tally.values()), self.tally[""], self.tally[ACCEPTED]
        words = tr("{done} of {total} changes: {accepted} accepted, {rejected} rejected")
        counts = {"done": total - waiting, "total": total, "accepted": accepted, "rejected": total - waiting - accepted}
        self.progress.show_progress(words.format(**counts), total - waiting, total)

    def choose(self, feature_id: int | None) -> None:
        self.view.setCurrentIndex(self.table.index(self.table.row_of(feature_id), 0))
        self._follow_view()

    def reveal(self, feature_id: int) -> None:
        """Chooses a building, and lifts the filters if they hide it."""
        if self.table.row_of(feature_id) < 0:
            choose(self.status, ANY)
            choose(self.verdict, ANY)
            self.in_view.setChecked(False)
            self.within = None
            self.refill()
        self.choose(feature_id)

    def _follow_view(self, *_: object) -> None:
        index = self.view.currentIndex()
        current = self.table.entries[index.row()].id if index.isValid() and not self._is_refilling else None
        if current != self._current and not self._is_refilling:
            self._current = current
            self.chosen.emit()

    def next_waiting(self) -> int | None:
        """The first building without a verdict after the chosen one, going round to the top."""
        start, entries = self.view.currentIndex().row() + 1, self.table.entries
        return next((e.id for e in entries[start:] + entries[:start] if not e.verdict and e.id != self._current), None)

    def step(self, rows: int) -> None:
        if self.table.entries:
            wanted = min(max(self.view.currentIndex().row() + rows, 0), len(self.table.entries) - 1)
            self.choose(self.table.entries[wanted].id)
