"""The page on which each change is looked at and judged."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from qgis.core import QgsGeometry
from qgis.PyQt.QtWidgets import QLineEdit

from ...engine.buildings import DEMOLISHED, NEW, STATUSES
from ...i18n import tr
from ...jobs.training import AFTER, BEFORE
from ...jobs.verdicts import ACCEPTED, NOT_BUILDING, REJECTED
from ...processing_provider.styles import status_label
from ..ground import Ground, map_crs, moved, moved_box
from ..map_tools import PickTool, RectangleTool
from ..page import Action, Page, Shared
from ..widgets import button, icon_button, row
from .closeup import CloseUp
from .exchange import export_changes, review_active_layer, write_report
from .list_view import ReviewList


class ReviewPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.store, self.list, self.closeup = shared.review, ReviewList(shared.review), CloseUp(shared)
        self.verdict_buttons = {
            ACCEPTED: button("✓ " + tr("Accept"), tr("The outline and the status are right (A)")),
            REJECTED: button("✗ " + tr("Reject"), tr("There is no such change (R)")),
            NOT_BUILDING: button(tr("No building"), tr("Reject it, and learn that this is no building (X)")),
        }
        self.status_button = button(tr("Status"), tr("Accept it with another status (1 to 4)"))
        self.note = QLineEdit()
        self.note.setPlaceholderText(tr("Note (N)"))
        self.undo_button = icon_button("mActionUndo", tr("Undo (Ctrl+Z)"))
        self.draw_button = icon_button("mActionRectangle3PointsProjected", tr("Draw in a building that was missed (D)"))
        self.pick_button = icon_button("mActionIdentify", tr("Choose a building on the map (P)"))
        self.learn_button = button(
            tr("Learn from review"), tr("Turn your verdicts into examples and run again. The verdicts stay.")
        )
        self.files_button, self.reopen_button = (
            button(tr("Export"), tr("Export, write a report, or review another layer")),
            button(tr("Put the last result back on the map")),
        )
        self._noted: int | None = None  # the building that the note box is about
        self._judging = row(*self.verdict_buttons.values(), self.status_button)
        self.column.addWidget(self.reopen_button)
        self.column.addWidget(self.list, 1)
        self.column.addWidget(self.closeup, 1)
        self.column.addWidget(self._judging)
        self.column.addWidget(row(self.note, self.pick_button, self.draw_button, self.undo_button, stretch=self.note))
        self.column.addWidget(row(self.learn_button, self.files_button))
        self._connect()

    def _connect(self) -> None:
        shared, store = self.shared, self.store
        for verdict, verdict_button in self.verdict_buttons.items():
            self.on(verdict_button.clicked, partial(self._judge, verdict))
        corrections = {
            f"{status_label(s)}\t{key}": partial(self._judge, ACCEPTED, s) for key, s in enumerate(STATUSES, 1)
        }
        self.status_button.setMenu(
            self.menu(corrections | {tr("Withdraw the verdict") + "\t0": partial(self._judge, "")})
        )
        files = {
            tr("Export the accepted changes…"): partial(export_changes, shared, self),
            tr("Write an HTML report…"): partial(write_report, shared, self),
            tr("Review the active layer instead"): partial(review_active_layer, shared),
        }
        self.files_button.setMenu(self.menu(files))
        self.on(self.learn_button.clicked, shared.runs.learn_from_review)
        self.on(self.reopen_button.clicked, store.reopen)
        self.on(self.undo_button.clicked, self._undo)
        self.on(self.note.editingFinished, self._save_note)
        self.on(self.note.returnPressed, self.list.view.setFocus)
        self.on(self.list.chosen, self._show_chosen)
        self.on(self.list.in_view.clicked, self._follow_map)
        self.on(store.loaded, self._start_over)
        self.on(shared.runs.result_arrived, self._greet_result)
        self.while_open(self.canvas.extentsChanged, self._follow_map)
        for signal in (self.canvas.rotationChanged, self.canvas.destinationCrsChanged):
            self.while_open(signal, self.refresh)
        self.on(store.edited, self._follow_edit)
        self.tool(PickTool, self.pick_button).picked.connect(self.workspace.guarded(self._pick))
        self.draw_tool = self.tool(RectangleTool, self.draw_button)
        self.draw_tool.drawn.connect(self.workspace.guarded(self._add_missed))

    def title(self) -> str:
        return tr("Review")

    def hint(self) -> str:
        if self.store.layer is None and self.store.path:
            return tr("The result's layer was removed. Its verdicts are safe in its file.")
        if self.store.layer is None:
            return tr("There is nothing to review yet. Choose the images, and press the button at the bottom.")
        if self.store.lane.is_busy:
            return tr("Listing the buildings…")
        if self.draw_button.isChecked():
            return tr(
                "Click two corners, then the far side. On the earlier image it counts as demolished, else as new."
            )
        if self.pick_button.isChecked():
            return tr("Click a building on the map to see why it has its status, and to judge it. Esc cancels.")
        if not self.list.tally:
            return tr("No changes were found. Raise the sensitivity or add examples, or draw in what was missed.")
        if not self.list.tally[""]:
            return tr("Every change has a verdict. Export them, or learn from the review and run again.")
        if self.list.current is None:
            return tr("Choose a change in the list, or press Enter for the first.")
        return tr("A accepts, R rejects, X is no building, 1 to 4 correct the status, F flickers, Enter skips.")

    def keys(self) -> Mapping[str, Action]:
        if self.store.layer is None:
            return {}
        return {
            "A": partial(self._judge, ACCEPTED),
            "R": partial(self._judge, REJECTED),
            "X": partial(self._judge, NOT_BUILDING),
            "0": partial(self._judge, ""),
            **{str(key): partial(self._judge, ACCEPTED, status) for key, status in enumerate(STATUSES, 1)},
            **dict.fromkeys(("Return", "Enter"), partial(self.list.step, 1)),
            **dict.fromkeys(("Shift+Return", "Shift+Enter"), partial(self.list.step, -1)),
            **dict.fromkeys(("Ctrl+Shift+Z", "Ctrl+Y"), self.store.redo),
            "Ctrl+Z": self._undo,
            "N": self.note.setFocus,
            "P": self.pick_button.click,
            "D": self.draw_button.click,
        }

    def enter(self) -> None:
        super().enter()
        self.list.refill()
        self._greet_result()

    def leave(self) -> None:
        super().leave()
        self.workspace.guarded(self._save_note)()
        self.closeup.stop()

    def refresh(self) -> None:
        has_result, entry = self.store.layer is not None, self.list.current
        self.reopen_button.setVisible(not has_result and self.store.path is not None)
        for tool_button in (self.pick_button, self.draw_button):
            tool_button.setEnabled(has_result)
        self.learn_button.setEnabled(has_result and not self.shared.runs.lane.is_busy)
        self.undo_button.setEnabled(self.store.can_undo)
        for widget in (self._judging, self.note):
            widget.setEnabled(entry is not None)
        if not self.note.isModified():
            self._noted = entry.id if entry else None
            self.note.setText(entry.note if entry else "")
        self.closeup.show_entry(entry)
        self.hint_changed.emit()

    def _start_over(self) -> None:
        self.note.setModified(False)  # ids mean something else in another result
        self.list.choose(None)
        self.list.refill()

    def _greet_result(self) -> None:
        if self.store.layer is not None:  # examples would be taken for findings
            self.workspace.show_layer(self.workspace.layer("examples"), False)
        self.list.view.setFocus()

    def _show_chosen(self) -> None:
        self._save_note()
        if self.is_open:
            self.refresh()
            if not self.pick_button.isChecked():  # the map must not jump under the pointer
                self.closeup.zoom()

    def _pick(self, point: QgsGeometry) -> None:
        if (feature := self.store.feature_at(point, map_crs(self.canvas))) is not None:
            self.list.reveal(feature.id())

    def _follow_map(self) -> None:
        """The user's own panning sets the filter. Zooming to a building does not, or the list would shrink to it."""
        if self.closeup.is_zooming:
            return
        layer, within = self.store.layer, None
        if layer is not None and self.list.in_view.isChecked():
            box = moved_box(self.canvas.extent(), map_crs(self.canvas), layer.crs())
            within = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        if within != self.list.within:
            self.list.within = within
            self.list.refill()

    def _follow_edit(self) -> None:
        self.list.refill()
        self.workspace.tell("")
        if self.is_open:
            self.refresh()

    def _judge(self, verdict: str, status: str = "") -> None:
        self._save_note()
        entry, following = self.list.current, self.list.next_waiting()
        if entry is not None:
            self.store.judge(entry, verdict, status)
            if verdict and following is not None and not self.pick_button.isChecked():
                self.list.choose(following)
            self.list.view.setFocus()

    def _save_note(self) -> None:
        entry = None if self._noted is None else self.store.entries.get(self._noted)
        if self.note.isModified():
            self.note.setModified(False)
            if entry is not None:
                self.store.annotate(entry, self.note.text().strip())

    def _undo(self) -> None:
        if self.draw_tool.points:
            self.draw_tool.reset()
        elif touched := self.store.undo():
            self.list.choose(touched[0])  # so that the analyst sees what was taken back

    def _add_missed(self, rectangle: QgsGeometry) -> None:
        if (layer := self.store.layer) is not None:
            corners = rectangle.asPolygon()[0]
            ground = Ground(self.canvas, corners[0], self.workspace.layer(AFTER))
            area = abs(ground.of(corners[1]) * ground.of(corners[3])) * self.workspace.unit_m() ** 2
            is_gone = self.shared.dates.date == BEFORE and not self.workspace.checks_database
            outline = moved(rectangle, map_crs(self.canvas), layer.crs())
            self.store.add_missed(outline, DEMOLISHED if is_gone else NEW, round(area, 1))
