"""Which of the two dates the map shows."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QHBoxLayout, QToolButton, QWidget

from ..i18n import tr
from ..jobs.calibrate import date_label
from ..jobs.training import AFTER, BEFORE
from .connections import Connections
from .state import DATES
from .workspace import Workspace


class DateSwitch(QWidget):
    """It ticks the images in the layer tree, and follows that when the user does."""

    def __init__(self, parent: QWidget, workspace: Workspace, connections: Connections) -> None:
        super().__init__(parent)
        self.workspace, self.buttons = workspace, {date: QToolButton() for date in DATES}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for date, button in self.buttons.items():
            button.setText(date_label(date))
            button.setToolTip(tr("Show this date on the map (F flickers between the two)"))
            button.setCheckable(True)
            button.clicked.connect(lambda _, date=date: self.show_date(date))
            layout.addWidget(button)
        root = workspace.project.layerTreeRoot()
        for signal in (root.visibilityChanged, root.layerOrderChanged, workspace.changed):
            connections.add(signal, self._refresh)
        self._refresh()

    @property
    def date(self) -> str | None:
        """That of the upper visible image."""
        root, state = self.workspace.project.layerTreeRoot(), self.workspace.state
        dates = {state.before: BEFORE, state.after: AFTER}
        return next((dates[n.layerId()] for n in root.findLayers() if n.layerId() in dates and n.isVisible()), None)

    def show_date(self, wanted: str) -> None:
        for date in sorted(DATES, key=lambda date: date != wanted):
            self.workspace.show_layer(self.workspace.layer(date), date == wanted)
        self._refresh()

    def flicker(self) -> None:
        """A database check has one image, so there the outlines come and go."""
        if self.workspace.checks_database:
            result = self.workspace.layer("result")
            self.workspace.show_layer(result, not self.workspace.is_shown(result))
        else:
            self.show_date(BEFORE if self.date == AFTER else AFTER)

    def _refresh(self) -> None:
        self.setHidden(self.workspace.checks_database)
        self.setEnabled(self.workspace.is_ready)
        shown = self.date
        for date, button in self.buttons.items():
            button.setChecked(date == shown)
