"""The page on which the area is searched cell by cell for what was missed."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ...i18n import tr, trn
from ...jobs.calibration.calibrate import date_label
from ...jobs.model import Model
from ...jobs.monitor import Monitor
from ...jobs.review.quality import Quality
from ...jobs.review.sweep import Cell, Sweep
from ...jobs.review.sweep_plan import plan_sweep
from ...jobs.scene import Scene
from ...office.review.file import read_compared, read_review
from ...processing_provider.layers import qgis_crs
from ..background.algorithms import scene_work
from ..background.parameters import review_parameters
from ..canvas.coordinates import map_crs, moved
from ..canvas.map_tools import SKETCH_COLOUR, Mark
from ..dock.page import Action, Page, Shared
from ..dock.widgets import Progress, button, choice, icon_button, is_typing, label, row
from ..project.state import AT_RANDOM, DATES
from ..review.chips import Chip, square_around
from ..review.outlining import AddingTools

BY_EVIDENCE = "evidence"
CHIP_LINES = 13  # a picture's maximum height, in lines of text
SPOT_SHARE = 0.14  # of a cell's side: the radius of the ring around its strongest evidence


class SweepPage(Page):
    sample_wanted = pyqtSignal()  # asks the review page for a random sample of the changes

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.store = shared.sweeps
        self.review = shared.review
        self.cell: Cell | None = None
        self._sweep: Sweep | None = None
        self._cells: list[Cell] = []  # in the chosen order
        self._undo_steps: list[Action] = []
        self.plan_button = button("", tr("Cut the area into cells, and look in each for changes that are not listed"))
        self.order = choice({BY_EVIDENCE: tr("Strongest signs first"), AT_RANDOM: tr("At random, to estimate recall")})
        self.progress = Progress()
        self.about = label()
        self.quality = label()
        self.chips = {date: Chip(self.canvas) for date in DATES}
        self.adding = AddingTools(self)
        self.slots.append(self.adding.slot)
        self.back_button = icon_button("mActionArrowLeft", tr("Previous cell (Shift+Enter)"))
        self.skip_button = icon_button("mActionArrowRight", tr("Next cell (Enter)"))
        self.undo_button = icon_button("mActionUndo", tr("Undo (Ctrl+Z)"))
        self.tick_button = button("✓ " + tr("Swept"), tr("Nothing more is missing here (A); 0 takes the tick back"))
        self.sample_button = button(tr("Judge changes at random"), tr("A random sample of them gives the precision"))
        self._frame = Mark(self.canvas, SKETCH_COLOUR)
        self._spot = Mark(self.canvas, "#ffffff", width=1)
        self._swept = Mark(self.canvas, "#009e73", width=1, fill=70)
        gap = QWidget()
        pictures = row(*self.chips.values())
        steps = (self.undo_button, gap, self.back_button, self.skip_button, self.tick_button)
        self._work = [
            self.order,
            self.progress,
            pictures,
            self.about,
            row(*self.adding.buttons.values(), *steps, stretch=gap),
        ]
        pictures.setMaximumHeight(CHIP_LINES * self.fontMetrics().height())
        for widget in (self.plan_button, *self._work):
            self.column.addWidget(widget, 100 * (widget is pictures))  # the pictures get spare room first
        self.column.addStretch(1)
        self.column.addWidget(self.quality)
        self.column.addWidget(self.sample_button)
        self._connect()

    def _connect(self) -> None:
        self.on(self.plan_button.clicked, self._plan)
        self.on(self.order.activated, self._reorder)
        self.on(self.tick_button.clicked, self._tick)
        self.on(self.back_button.clicked, partial(self._step, -1))
        self.on(self.skip_button.clicked, partial(self._step, 1))
        self.on(self.undo_button.clicked, self._undo)
        self.on(self.sample_button.clicked, self.sample_wanted.emit)
        self.on(self.adding.added, lambda: self._undo_steps.append(self.review.undo))
        for signal in (self.review.edited, self.canvas.destinationCrsChanged, self.canvas.rotationChanged):
            self.while_open(signal, self.refresh)

    def title(self) -> str:
        return tr("Sweep")

    def hint(self) -> str:
        if self.review.layer is None:
            return tr("There is nothing to review yet. Find the changes first.")
        if self._sweep is None:
            return tr("Optional: search the area cell by cell for changes that were missed, the likeliest cells first.")
        if self.adding.slot.is_busy:
            return tr("Outlining the roof") + "…"
        if self.active_tool is not None:
            return self.active_tool.hint
        if self.store.is_outdated:
            return tr("The result has changed since these cells were ranked. Update them; your ticks stay.")
        if all(cell.is_swept for cell in self._cells):
            return tr("Every cell is swept. Press Next to hand the result over.")
        return tr("Search the yellow frame. F flickers, W adds a missed roof, A ticks the cell off.")

    def keys(self) -> Mapping[str, Action]:
        if self.cell is None or self.review.layer is None:
            return {}
        return {
            "A": self._tick,
            "0": partial(self._mark, self.cell, False),
            **dict.fromkeys(("Return", "Enter"), partial(self._step, 1)),
            **dict.fromkeys(("Shift+Return", "Shift+Enter"), partial(self._step, -1)),
            "Ctrl+Z": self._undo,
            **self.adding.keys(),
        }

    def enter(self) -> None:
        super().enter()
        self.workspace.show_layer(self.review.layer, True)
        self._undo_steps.clear()  # the review may have been edited on another page
        if self.store.sweep is self._sweep:
            self._go_to(self.cell)

    def leave(self) -> None:
        super().leave()
        for mark in (self._frame, self._spot, self._swept):
            mark.clear()
        for chip in self.chips.values():
            chip.stop()

    def refresh(self) -> None:
        has_result = self.review.layer is not None
        self.setEnabled(has_result)
        if self.store.sweep is not self._sweep:
            self._sweep = self.store.sweep
            self._undo_steps.clear()
            self._reorder()
        self.plan_button.setText(tr("Update the cells") if self._sweep else tr("Start the sweep"))
        self.plan_button.setVisible(self._sweep is None or self.store.is_outdated)
        self.plan_button.setEnabled(not self.shared.runs.slot.is_busy)
        for widget in self._work:
            widget.setVisible(self.cell is not None)
        self.undo_button.setEnabled(bool(self._undo_steps))
        self.quality.setText(self._quality_text(self.store.quality()) if has_result else "")
        self._show_cells()
        self.hint_changed.emit()

    def _quality_text(self, quality: Quality) -> str:
        changes = quality.changes_wanted
        cells = quality.cells_wanted
        judge = trn("Judge {count} more change at random.", "Judge {count} more changes at random.", changes)
        sweep = trn("Sweep {count} more cell at random.", "Sweep {count} more cells at random.", cells)
        precision = quality.precision_text() or (
            judge.format(count=changes) if changes else tr("No change was detected.")
        )
        recall = quality.recall_text() or (sweep.format(count=cells) if cells else tr("It needs the precision."))
        return tr("Precision: {precision}\nRecall: {recall}").format(precision=precision, recall=recall)

    def _on_map(self, geometry: QgsGeometry) -> QgsGeometry:
        return moved(geometry, qgis_crs(self._sweep.crs if self._sweep else ""), map_crs(self.canvas))

    def _show_cells(self) -> None:
        for mark in (self._frame, self._spot, self._swept):
            mark.clear()
        cell = self.cell
        swept = [one for one in self._cells if one.is_swept]
        if cell is None or self._sweep is None:
            return
        self.progress.show_progress(self._sweep.progress_text(), len(swept), len(self._cells))
        if shaded := [QgsGeometry.fromWkt(one.outline) for one in swept if one is not cell]:
            self._swept.show(self._on_map(QgsGeometry.collectGeometry(shaded)))
        outline = self._on_map(QgsGeometry.fromWkt(cell.outline))
        ring = QgsGeometry()
        frame = square_around(outline, 1.0)
        self._frame.show(outline)
        about = tr("No sign of a missed change was seen here.")
        if cell.spot:
            ring = self._on_map(QgsGeometry.fromPointXY(QgsPointXY(*cell.spot))).buffer(SPOT_SHARE * frame.width(), 12)
            self._spot.show(ring)
            about = tr("The ring marks the strongest sign of a missed change ({area:.0f} m²).")
        self.about.setText(("✓ " if cell.is_swept else "") + about.format(area=cell.evidence_m2))
        self._show_chips(frame, ring)

    def _show_chips(self, frame: QgsRectangle, ring: QgsGeometry) -> None:
        for date, chip in self.chips.items():
            chip.setVisible(date in self.workspace.dates)
            chip.caption = date_label(date) if len(self.workspace.dates) > 1 else tr("Image")
            chip.show_place(self.workspace.layer(date), frame, ring, "#ffffff")

    def _plan(self) -> None:
        path = self.review.file(of_chosen_layers=True)
        self.review.edits()  # raises now if the cells could not be saved
        weights = self.workspace.model().weights or Model().weights

        def plan(scene: Scene, monitor: Monitor) -> Sweep:
            return plan_sweep(scene, read_review(path), read_compared(path), weights, monitor)

        if self.review.save_layer_edits():
            work = scene_work(review_parameters(self.workspace), plan)
            self.shared.runs.start(tr("Weighing the cells"), work, self.store.take)

    def _reorder(self) -> None:
        sweep = self._sweep
        is_random = self.order.currentData() == AT_RANDOM
        self._cells = [] if sweep is None else sweep.at_random() if is_random else sweep.by_evidence()
        self._go_to(self._first_open(self._cells) or next(iter(self._cells), None))

    @staticmethod
    def _first_open(cells: list[Cell]) -> Cell | None:
        return next((cell for cell in cells if not cell.is_swept), None)

    def _go_to(self, cell: Cell | None) -> None:
        self.cell = cell
        if cell is not None:
            self.canvas.setExtent(square_around(self._on_map(QgsGeometry.fromWkt(cell.outline)), 1.1))
            self.canvas.refresh()
        if cell is not None and not is_typing():
            self.canvas.setFocus()  # where the keys work
        self.refresh()

    def _step(self, cells: int) -> None:
        if self.cell is not None:
            self._go_to(self._cells[(self._cells.index(self.cell) + cells) % len(self._cells)])

    def _mark(self, cell: Cell, is_swept: bool) -> None:
        def undo() -> None:
            self.store.tick(cell, not is_swept)
            self._go_to(cell)

        if cell.is_swept != is_swept:
            self.store.tick(cell, is_swept)
            self._undo_steps.append(undo)
            self.refresh()

    def _tick(self) -> None:
        if self.cell is not None and not self.adding.slot.is_busy:  # a roof here may still be being outlined
            start = self._cells.index(self.cell)
            self.workspace.tell("")
            self._mark(self.cell, True)
            self._go_to(self._first_open(self._cells[start:] + self._cells) or self.cell)

    def _undo(self) -> None:
        if self._undo_steps:
            self._undo_steps[-1]()
            self._undo_steps.pop()
            self.refresh()
