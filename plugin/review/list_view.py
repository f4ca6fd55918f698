"""The list of buildings with its filters, and which of them are chosen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from itertools import groupby

from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QItemSelectionRange, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QFocusEvent, QResizeEvent
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QSizePolicy, QTableView, QVBoxLayout, QWidget

from ...engine.buildings.status import DEMOLISHED
from ...i18n import tr, trn
from ...jobs.review.entries import Bounds, Entry, quality_of, tally_of
from ...jobs.review.verdicts import ACCEPTED, REJECTED, UNSURE
from ..dock.widgets import Progress, choose, icon_button, row, silently
from ..project.state import AT_RANDOM
from .filter_bar import FilterBar
from .filters import ANY_CHANGE
from .store import ReviewStore
from .table import AREA, CERTAINTY, JUDGED, NUMBER, PERIOD, PLACE, SIGNS, STATUS, EntryTable

Flag = QItemSelectionModel.SelectionFlag
Resize = QHeaderView.ResizeMode


class _View(QTableView):
    def focusInEvent(self, event: QFocusEvent) -> None:
        """Reports a mouse focus. With any other reason Qt would choose the first row, which moves the map."""
        super().focusInEvent(QFocusEvent(event.type(), Qt.FocusReason.MouseFocusReason))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Keeps the current row visible when a long message above the list makes it shorter."""
        super().resizeEvent(event)
        self.scrollTo(self.currentIndex())


class ReviewList(QWidget):
    chosen = pyqtSignal()  # another building, or none
    grouped = pyqtSignal()  # other rows are selected

    def __init__(self, store: ReviewStore) -> None:
        super().__init__()
        self.store = store
        self.table = EntryTable(store)
        self.view = _View()
        self.within: Bounds | None = None
        self.tally: Counter[str] = Counter()  # of the changes, by verdict
        self.sample = quality_of([], None)  # from the verdicts given so far in the random order
        self.group: list[Entry] = []  # the selected rows, if there are several
        self._current: int | None = None
        self._revealed: int | None = None  # listed despite the filters, while it is chosen
        self._is_refilling = False
        self.bar = FilterBar(store)
        self.status, self.verdict, self.order = self.bar.status, self.bar.verdict, self.bar.order
        self.progress = Progress()
        self.in_view = icon_button("mActionMapIdentification", tr("List only what is in the map view"))
        self.foot = row(self.progress, self.in_view, stretch=self.progress)
        self._lay_out()
        for box in (self.status, self.verdict, self.order, self.bar.author):
            box.activated.connect(self._filter)
        self.bar.search.textChanged.connect(self._search)
        self.bar.search.returnPressed.connect(self._filter)
        self.view.selectionModel().currentRowChanged.connect(self._follow_view)
        self.view.selectionModel().selectionChanged.connect(self._follow_selection)

    def _lay_out(self) -> None:
        self.in_view.setCheckable(True)
        self.view.setModel(self.table)
        self.view.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.view.setShowGrid(False)
        self.view.setWordWrap(False)
        self.view.setTabKeyNavigation(False)
        line = self.fontMetrics().height() + 3
        self.view.setIconSize(QSize(line // 2, line // 2))
        rows, columns = self.view.verticalHeader(), self.view.horizontalHeader()
        rows.hide()
        rows.setMinimumSectionSize(line)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        columns.setHighlightSections(False)
        columns.setSectionsClickable(False)  # or Qt checks the selection of every row, which is slow
        columns.setMinimumSectionSize(line)
        for column in (PLACE, PERIOD):
            columns.moveSection(columns.visualIndex(column), 2)
        self._fit_columns()
        self.view.setMinimumHeight(4 * line + 6)
        self.view.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for widget in (self.bar, self.view, self.foot):
            layout.addWidget(widget, int(widget is self.view))

    def _fit_columns(self) -> None:
        extras = {PLACE: self.bar.has_places, PERIOD: self.store.kind.is_history}
        is_stacked = self.table.is_stacked = any(extras.values())
        extras |= dict.fromkeys((CERTAINTY, AREA), not is_stacked)
        widest = {NUMBER: "00000", CERTAINTY: self.table.heads[CERTAINTY], AREA: "0000"}
        widest |= {JUDGED: "✓ ✎", STATUS: "000 0000 m² 00%"} if is_stacked else {}
        if self.bar.has_heights:
            widest[STATUS] = max(widest.get(STATUS, ""), f"000{self.store.labels[DEMOLISHED]}", key=len) + " ↓00 m"
        self.view.verticalHeader().setDefaultSectionSize((1 + is_stacked) * self.fontMetrics().height() + 3)
        columns = self.view.horizontalHeader()
        for column in range(self.table.columnCount()):
            self.view.setColumnHidden(column, not extras.get(column, True))
            columns.setSectionResizeMode(column, Resize.Fixed if column in widest else Resize.Stretch)
            if column in widest:
                columns.resizeSection(column, self.fontMetrics().horizontalAdvance(widest[column]) + 8)

    @property
    def current(self) -> Entry | None:
        return None if self._current is None else self.store.entries.get(self._current)

    @property
    def total(self) -> int:
        return sum(self.tally.values())

    @property
    def targets(self) -> list[Entry]:
        """What a verdict applies to."""
        return self.group or ([self.current] if self.current else [])

    def _filter(self, *_: object) -> None:
        self._revealed = None
        self.store.workspace.update(order=self.order.currentData())
        self.refill()
        self.view.setFocus()  # where the keys work

    def _search(self, *_: object) -> None:
        self._revealed = None
        self.refill()

    def show_only(self, verdict: str, order: str) -> None:
        """Resets the filters to list all changes with this `verdict`, in this `order`."""
        for box, value in (
            (self.status, ANY_CHANGE),
            (self.verdict, verdict),
            (self.order, order),
            (self.bar.author, ""),
        ):
            choose(box, value)
        with silently(self.bar.search):
            self.bar.search.clear()
        self.in_view.setChecked(False)
        self.within = None
        self._filter()

    def refill(self) -> None:
        """The chosen building stays chosen for as long as it is listed. A selection of several ends."""
        self.bar.refresh()
        self._fit_columns()
        choose(self.order, self.store.workspace.state.order)
        entries = self.store.ordered(self.order.currentData())
        listed = self.bar.filters(self.within).apply(entries)
        if self._revealed is not None:
            ids = {self._revealed, *(entry.id for entry in listed)}
            listed = [entry for entry in entries if entry.id in ids]
        self._is_refilling = True
        self.view.clearSelection()
        self.table.show(listed)
        self._is_refilling = False
        self.choose(self._current)
        self.tally = tally_of(entries)
        if self.order.currentData() == AT_RANDOM:
            self.sample = quality_of(entries, None)
        total = self.total
        done = self.total - self.tally[""]
        words = trn("{done} of {total} judged", "{done} of {total} judged", done)
        counts = "  ".join(f"{SIGNS[verdict]} {self.tally[verdict]}" for verdict in (ACCEPTED, REJECTED, UNSURE))
        self.progress.show_progress(f"{words.format(done=done, total=total)}   {counts}", done, total)

    def choose(self, feature_id: int | None) -> None:
        index = self.table.index(self.table.row_of(feature_id), 0)
        self.view.selectionModel().setCurrentIndex(index, Flag.ClearAndSelect | Flag.Rows)
        self._follow_view()
        self._follow_selection()

    def reveal(self, feature_id: int) -> None:
        """Chooses a building, even if the filters hide it."""
        if self.table.row_of(feature_id) < 0:
            self._revealed = feature_id
            self.refill()
        self.choose(feature_id)

    def select(self, ids: Collection[int]) -> int:
        """Selects those of the buildings that are listed, and returns their number."""
        rows = [row for row, entry in enumerate(self.table.entries) if entry.id in ids]
        selection = QItemSelection()
        model = self.view.selectionModel()
        for _, pairs in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
            run = [row for _, row in pairs]
            selection.append(
                QItemSelectionRange(self.table.index(run[0], 0), self.table.index(run[-1], len(self.table.heads) - 1))
            )
        if rows:
            self._is_refilling = True
            model.clearSelection()
            model.select(selection, Flag.Select)
            model.setCurrentIndex(self.table.index(rows[0], 0), Flag.NoUpdate)
            self._is_refilling = False
            self._follow_selection()
            self._follow_view()
        return len(rows)

    def _follow_view(self, *_: object) -> None:
        index = self.view.currentIndex()
        current = self.table.entries[index.row()].id if index.isValid() and not self._is_refilling else None
        if current != self._current and not self._is_refilling:
            self._current = current
            self._revealed = current if current == self._revealed else None
            self.chosen.emit()

    def _follow_selection(self, *_: object) -> None:
        if not self._is_refilling:
            rows = {
                row for part in self.view.selectionModel().selection() for row in range(part.top(), part.bottom() + 1)
            }
            group = [self.table.entries[row] for row in sorted(rows)] if len(rows) > 1 else []
            if group or self.group:
                self.group = group
                self.grouped.emit()

    def _is_open(self, entry: Entry) -> bool:
        """Whether it still needs a verdict. In a random sample, a verdict given in bulk does not count."""
        return not (entry.was_looked_at if self.store.workspace.state.order == AT_RANDOM else entry.settled_verdict)

    def next_open(self, after: int | None) -> int | None:
        """The next building that needs a verdict and is not in `targets`. The search wraps to the top."""
        start = self.table.row_of(after) + 1
        entries = self.table.entries
        busy = {entry.id for entry in self.targets}
        return next((e.id for e in entries[start:] + entries[:start] if self._is_open(e) and e.id not in busy), None)

    def resume(self) -> None:
        """Chooses the next open row after the last verdict."""
        entries = self.store.ordered(self.store.workspace.state.order)
        judged = -1
        if self.store.workspace.state.order != AT_RANDOM:  # a sample must have no gap
            times = (
                (entry.time, row) for row, entry in enumerate(entries) if entry.was_looked_at and entry.was_detected
            )
            judged = max(times, default=("", -1))[1]
        listed = {entry.id for entry in self.table.entries if self._is_open(entry)}
        self.choose(next((e.id for e in entries[judged + 1 :] + entries if e.id in listed), None))

    def step(self, rows: int) -> None:
        if self.current is None:
            self.resume()
            rows = 0
        if self.table.entries:
            wanted = min(max(self.view.currentIndex().row() + rows, 0), len(self.table.entries) - 1)
            self.choose(self.table.entries[wanted].id)
