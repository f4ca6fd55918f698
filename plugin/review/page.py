"""The page on which each change is looked at and judged."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from qgis.core import QgsGeometry
from qgis.PyQt.QtWidgets import QToolButton, QWidget

from ...engine.buildings.status import MODIFIED, STATUSES
from ...i18n import tr, trn
from ...jobs.review.verdicts import ACCEPTED, CARRIED, NOT_BUILDING, REJECTED, UNSURE
from ...office.review.file import write_through
from ..canvas.coordinates import map_crs, moved_box
from ..canvas.map_tools import SelectTool
from ..dock.page import Action, Page, Shared
from ..dock.widgets import button, file_to_open, files_to_open, icon_button, is_typing, row
from ..project.connections import delayed
from ..project.saved_edits import open_layer
from ..project.state import AT_RANDOM
from . import editing
from .adoption import review_layer
from .aim import AimBar
from .closeup import CloseUp
from .disputes import DisputeBar
from .filters import ANY
from .list_view import ReviewList
from .locating import Locating
from .note_box import NoteBox
from .outlining import AddingTools, ReshapingTools
from .selecting import Selecting
from .sharing import merge_in, split
from .strip import FIRST, LAST

VERDICT_KEYS = {"A": ACCEPTED, "R": REJECTED, "X": NOT_BUILDING, "U": UNSURE, "0": ""}
REVIEW_FILES = "GeoPackage (*.gpkg)"
SETTLING_MILLISECONDS = 500


def _bulk_message(judged: int, spared: int) -> str:
    done = trn(
        "{count} row was judged. Ctrl+Z takes that back.", "{count} rows were judged. Ctrl+Z takes that back.", judged
    )
    kept = trn(
        "{count} keeps the verdict that it was given alone. Choose it alone to change that.",
        "{count} keep the verdicts that they were given one by one. Choose each alone to change that.",
        spared,
    )
    return " ".join(text.format(count=count) for text, count in ((done, judged), (kept, spared)) if count)


class ReviewPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.store = shared.review
        self.list = ReviewList(shared.review)
        self.aim = AimBar(self.workspace)
        self.closeup = CloseUp(shared)
        self._place: int | None = None  # the id of the building that was chosen last
        self._keeps_map_view = False
        self.on(self.store.loaded, self._take_result)  # connected before the note box, which needs the new list
        self.verdict_buttons = {
            ACCEPTED: button("✓ " + tr("Accept"), tr("The outline and the status are right (A)")),
            REJECTED: button("✗ " + tr("Reject"), tr("There is no such change (R)")),
            NOT_BUILDING: button(tr("No building"), tr("There is no building here; the model can learn from this (X)")),
            UNSURE: button("? " + tr("Unsure"), tr("The images are not clear enough: check on site (U)")),
        }
        self.status_button = button(tr("Status"), tr("Accept it with another status (1 to 4)"))
        self.note = NoteBox(self)
        self.selecting = Selecting(self, self.list)
        self.adding = AddingTools(self)
        self.reshaping = ReshapingTools(self, self.list)
        self.locating = Locating(self)
        self.disputes = DisputeBar(self)
        self.slots += [self.adding.slot, self.reshaping.slot, self.locating.slot]
        self.take_over_button = button(
            tr("Take over"), tr("Work on the review here. Whoever has it can then only look.")
        )
        self._settled = delayed(self, SETTLING_MILLISECONDS, self.workspace.guarded(self._complete_package))
        self.undo_button = icon_button("mActionUndo", tr("Undo (Ctrl+Z)"))
        self.pick_button = icon_button("mActionSelectRectangle", tr("Choose buildings on the map (P)"))
        self.learn_button = button(
            tr("Learn from review"), tr("Turn your verdicts into examples and run again. The verdicts stay.")
        )
        self.more_button = QToolButton()
        self.reopen_button = button(tr("Put the last result back on the map"))
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        self.more_button.setText(tr("More") + "  ")
        self.more_button.setToolTip(tr("Select many rows, share the review, or open another"))
        self.more_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.list.foot.layout().addWidget(self.more_button)
        self._judging = row(*self.verdict_buttons.values())
        gap = QWidget()
        tools = (self.pick_button, *self.adding.buttons.values(), *self.reshaping.buttons.values())
        self.column.addWidget(self.reopen_button)
        self.column.addWidget(self.take_over_button)
        self.column.addWidget(self.list, 1)
        self.column.addWidget(self.aim)
        self.column.addWidget(self.closeup, 1)
        self.column.addWidget(self.disputes)
        self.column.addWidget(self._judging)
        self.column.addWidget(row(self.note, self.status_button, self.undo_button, stretch=self.note))
        self.column.addWidget(row(*tools, gap, self.learn_button, stretch=gap))

    def _connect(self) -> None:
        shared = self.shared
        store = self.store
        guarded = self.workspace.guarded
        for verdict, verdict_button in self.verdict_buttons.items():
            self.on(verdict_button.clicked, partial(self._judge, verdict))
        corrections = {status: partial(self._judge, ACCEPTED, status) for status in STATUSES}
        self.status_button.setMenu(
            self.menu(corrections | {tr("Withdraw the verdict") + "\t0": partial(self._judge, "")})
        )
        self.more_button.setMenu(self.menu(self.selecting.actions(), self._file_actions()))
        self.on(self.take_over_button.clicked, store.take_over)
        self.closeup.strip.dated.connect(guarded(self._date))
        self.on(self.locating.located, self._show_list)
        self.on(self.learn_button.clicked, shared.runs.learn_from_review)
        self.on(self.reopen_button.clicked, store.reopen)
        self.on(self.undo_button.clicked, partial(self._undo_or_redo, store.undo))
        self.on(self.note.returnPressed, self.list.view.setFocus)
        self.on(self.list.chosen, self._show_chosen)
        self.while_open(self.list.grouped, self.refresh)
        self.on(self.list.in_view.clicked, self._follow_map)
        self.on(store.replaced, self._forget_place)
        self.on(store.edited, self._follow_edit)
        self.on(shared.runs.result_arrived, self._focus_on_result)
        self.while_open(self.canvas.extentsChanged, self._follow_map)
        for signal in (self.canvas.rotationChanged, self.canvas.destinationCrsChanged):
            self.while_open(signal, self.refresh)
        hint = tr("Click a building to see why it has its status, or drag a box to select several. Esc cancels.")
        picking = self.tool(SelectTool, self.pick_button, hint)
        picking.picked.connect(guarded(self._pick))
        picking.boxed.connect(guarded(self.selecting.within))
        self.adding.added.connect(guarded(self.list.reveal))

    def _file_actions(self) -> dict[str, Action]:
        shared = self.shared

        def open_file() -> None:
            if path := file_to_open(self, tr("Open a package or a review"), REVIEW_FILES):
                review_layer(shared, open_layer(path, ""))

        return {
            tr("Split into packages…"): partial(split, shared, self),
            tr("Merge packages or copies…"): lambda: merge_in(shared, files_to_open(self, tr("Merge"), REVIEW_FILES)),
            tr("Open a package or a review…"): open_file,
            tr("Review the active layer instead"): lambda: review_layer(shared, shared.iface.activeLayer()),
        }

    def title(self) -> str:
        return tr("Review")

    def hint(self) -> str:
        store = self.store
        count = len(self.list.group)
        if store.slot.is_busy:
            return tr("Listing the buildings…")
        if store.layer is None and store.path:
            return tr("The result's layer was removed. Its verdicts are safe in its file.")
        if store.layer is None:
            return tr("There is nothing to review yet. Choose the images, and press the button at the bottom.")
        if store.access.is_read_only:
            return store.access.refusal()
        if self.adding.slot.is_busy or self.reshaping.slot.is_busy:
            return tr("Outlining the roof") + "…"
        if count:
            text = tr("{count} rows are selected. A verdict applies to all but those judged one by one.")
            return text.format(count=count)
        if self.active_tool is not None:
            return self.active_tool.hint
        if store.layer.isEditable():
            return tr("Edits with QGIS's own tools are measured and listed when you save them.")
        if self.workspace.state.order == AT_RANDOM and self.list.total:
            return self._sample_hint()
        if not self.list.total:
            return tr("No changes were found. Raise the sensitivity or add examples, or draw in what was missed.")
        if not self.list.tally[""] and store.header.package:
            return tr("Every change has a verdict. Send this file back: {path}").format(path=store.path)
        if not self.list.tally[""]:
            return tr("Every change has a verdict. Press Next to look for what was missed, and then hand over.")
        if self.list.current is None:
            return tr("Choose a change in the list, or press Enter for the first.")
        if store.kind.is_history:
            return tr("A accepts, R rejects, U is unsure. F shows the next date; B makes it the first, and L the last.")
        return tr("A accepts, R rejects, X is no building, U is unsure, 1 to 4 correct the status, F flickers.")

    def _sample_hint(self) -> str:
        quality = self.list.sample
        wanted = trn(
            "Judge {count} more change from the top, skipping none, for an estimate of the precision.",
            "Judge {count} more changes from the top, skipping none, for an estimate of the precision.",
            quality.changes_wanted,
        )
        return quality.precision_text() or wanted.format(count=quality.changes_wanted)

    def keys(self) -> Mapping[str, Action]:
        if self.store.layer is None:
            return {}
        return {
            **{key: partial(self._judge, verdict) for key, verdict in VERDICT_KEYS.items()},
            **{str(key): partial(self._judge, ACCEPTED, status) for key, status in enumerate(STATUSES, 1)},
            **dict.fromkeys(("Return", "Enter"), partial(self.list.step, 1)),
            **dict.fromkeys(("Shift+Return", "Shift+Enter"), partial(self.list.step, -1)),
            **dict.fromkeys(("Ctrl+Shift+Z", "Ctrl+Y"), partial(self._undo_or_redo, self.store.redo)),
            "Ctrl+Z": partial(self._undo_or_redo, self.store.undo),
            **({"B": partial(self._date, FIRST), "L": partial(self._date, LAST)} if self.store.kind.is_history else {}),
            "N": self.note.setFocus,
            "P": self.pick_button.click,
            **({"Esc": self.list.refill} if self.list.group else {}),
            **self.adding.keys(),
            **self.reshaping.keys(),
        }

    def enter(self) -> None:
        super().enter()
        self.list.refill()
        self._focus_on_result()
        self.workspace.show_layer(self.store.layer, True)
        self.list.view.setFocus()

    def leave(self) -> None:
        super().leave()
        self.workspace.guarded(self.note.save)()
        self.closeup.stop()
        self.selecting.mark.clear()

    def shut_down(self) -> None:
        super().shut_down()
        self._settled.stop()

    def refresh(self) -> None:
        has_result = self.store.layer is not None
        entry = self.list.current
        self.reopen_button.setVisible(not (has_result or self.store.slot.is_busy) and self.store.path is not None)
        may_write = has_result and not self.store.access.is_read_only
        self.take_over_button.setVisible(has_result and not may_write)
        self.pick_button.setEnabled(has_result)
        for tool_button in self.adding.buttons.values():
            tool_button.setEnabled(may_write)
        self.learn_button.setEnabled(may_write and not (self.shared.runs.slot.is_busy or self.store.header.package))
        self.undo_button.setEnabled(self.store.can_undo)
        for widget in (self._judging, self.status_button, self.disputes.button, *self.reshaping.buttons.values()):
            widget.setEnabled(may_write and entry is not None)
        for key, (status, action) in enumerate(zip(STATUSES, self.status_button.menu().actions()), 1):
            action.setText(f"{self.store.labels[status]}\t{key}")
        self.aim.show_estimate(self.store.entries.values())
        self.disputes.show_entry(entry)
        self.note.show_entry(entry)
        self.closeup.show_entry(entry)
        self.hint_changed.emit()

    def start_sample(self) -> None:
        self.list.show_only(ANY, AT_RANDOM)
        self.list.resume()

    def _forget_place(self) -> None:
        self._place = None

    def _take_result(self) -> None:
        """After a run, keeps the chosen building and the map view. Resumes a review that was begun earlier."""
        place = self.store.numbered(self._place)
        had_place = self._place is not None
        self._keeps_map_view = True  # also keeps a note that is still being typed
        self.list.choose(None)
        self.list.bar.take_review()
        self.list.refill()
        if place is not None:
            self.list.reveal(place.id)
        self._keeps_map_view = False
        is_begun = self.list.total > self.list.tally[""]
        if place is None and (had_place or is_begun) and not self.note.hasFocus():
            self.list.resume()

    def _focus_on_result(self) -> None:
        if self.store.layer is not None:  # examples could be mistaken for results
            self.workspace.show_layer(self.workspace.layer("examples"), False)
        if not (self.note.hasFocus() or is_typing()):
            self.list.view.setFocus()

    def _show_chosen(self) -> None:
        if self.list.current is not None:
            self._place = self.list.current.number
        if not self._keeps_map_view:
            self.note.save()
        if self.is_open:
            self.refresh()
            # The map must not jump under the pointer.
            if not (self._keeps_map_view or self.active_tool or self.list.group or self.selecting.is_from_map):
                self.closeup.zoom()

    def _pick(self, point: QgsGeometry) -> None:
        if (feature := self.store.feature_at(point, map_crs(self.canvas))) is not None:
            self.list.reveal(feature.id())

    def _follow_map(self) -> None:
        """The user's own panning sets the filter. Zooming to a building does not, or the list would shrink to it."""
        if self.closeup.is_zooming:
            return
        layer = self.store.layer
        within = None
        if layer is not None and self.list.in_view.isChecked():
            box = moved_box(self.canvas.extent(), map_crs(self.canvas), layer.crs())
            within = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        if within != self.list.within:
            self.list.within = within
            self.list.refill()

    def _show_list(self) -> None:
        self.list.refill()
        if self.is_open:
            self.refresh()

    def _follow_edit(self) -> None:
        self.workspace.tell("")
        self._show_list()
        self._settled.start()

    def _complete_package(self) -> None:
        """People send a package while QGIS has it open."""
        if self.store.header.package and self.store.is_writable:
            write_through(self.store.file())

    def _date(self, end: str, role: str | None = None) -> None:
        """Makes an image, by default the one on the map, the building's first or last."""
        entry, roles = self.list.current, self.closeup.strip.roles
        role = role or self.shared.dates.date
        try:
            if entry is not None and role in roles:
                corrected = entry.span.from_image if end == FIRST else entry.span.to_image
                self.note.save()
                editing.accept_span(self.store, entry, corrected(roles.index(role) + 1, len(roles)))
                self.list.reveal(entry.id)
        finally:
            self.refresh()  # the button has checked itself

    def _judge(self, verdict: str, status: str = "") -> None:
        targets = self.list.targets
        if not targets:
            return
        self.note.save()
        entry = targets[-1]
        following = self.list.next_open(entry.id)
        in_bulk = len(targets) > 1
        judged = [one for one in targets if not (in_bulk and verdict and one.was_looked_at)]
        if judged:
            editing.judge(self.store, judged, verdict, status, in_bulk)
        is_modified = verdict == ACCEPTED and (status or entry.status) == MODIFIED
        if in_bulk:
            self.list.resume()
            self.workspace.tell(_bulk_message(len(judged), len(targets) - len(judged)))
        elif is_modified and entry.is_footprint and entry.origin in ("", CARRIED):
            self.list.reveal(entry.id)
            self.reshaping.propose_outline(entry)
        elif self.active_tool is not None:
            self.list.reveal(entry.id)
        elif verdict and following is not None:
            self.list.choose(following)
        self.list.view.setFocus()

    def _undo_or_redo(self, step: Callable[[], list[int]]) -> None:
        """Undoes or redoes, and shows the analyst what that was."""
        if present := [feature_id for feature_id in step() if feature_id in self.store.entries]:
            self.list.reveal(present[0])
