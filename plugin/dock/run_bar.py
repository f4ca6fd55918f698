"""The foot of the dock: the date on the map, the run button, and the progress of what is under way."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QHBoxLayout, QWidget

from ...i18n import tr
from .page import Shared
from .widgets import Progress, button


class RunBar(QWidget):
    def __init__(self, shared: Shared) -> None:
        super().__init__()
        self.workspace = shared.workspace
        self.slot = shared.runs.slot
        self.next_button = button(tr("Next") + " ›")
        self.run_button = button("", icon="mActionStart")
        self.progress = Progress()
        self.cancel_button = button(tr("Cancel"))
        self._gap = QWidget()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(6, 0, 6, 0)
        layout.setSpacing(6)
        for widget in (shared.dates, self._gap, self.progress, self.cancel_button, self.next_button, self.run_button):
            layout.addWidget(widget, int(widget in (self._gap, self.progress)))
        for widget in (self.progress, self.cancel_button):
            widget.hide()
        shared.connections.add(self.run_button.clicked, self.workspace.guarded(shared.runs.detect))
        shared.connections.add(self.cancel_button.clicked, self._cancel)
        shared.connections.add(self.slot.busy_changed, lambda: self._show_progress(0))
        self.slot.progressed.connect(self._show_progress)

    def _show_progress(self, percent: float) -> None:
        self.progress.show_progress(f"{self.slot.title}… {percent:.0f}%", round(percent), 100)

    def _cancel(self) -> None:
        self.slot.cancel()
        self.workspace.tell(tr("Cancelled. Your examples and verdicts are unchanged."))

    def refresh(self, has_next: bool) -> None:
        busy = self.slot.is_busy
        wanted = {self.progress: busy, self.cancel_button: busy, self._gap: not busy, self.run_button: not busy}
        wanted[self.next_button] = has_next and not busy
        for widget in sorted(wanted, key=wanted.__getitem__):  # hiding first, or the dock would widen to fit both
            widget.setVisible(wanted[widget])
        self.next_button.setEnabled(self.workspace.has_images)
        self.run_button.setEnabled(self.workspace.is_ready)
        self.run_button.setText(tr("Check register") if self.workspace.kind.is_check else tr("Find changes"))
