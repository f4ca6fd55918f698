"""Which date the map shows."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsPointXY, QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtWidgets import QHBoxLayout, QToolButton, QWidget

from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.training import AFTER, BEFORE
from ..project.connections import Connections
from ..project.state import DATES
from ..project.workspace import OURS, Workspace
from .coordinates import overlap
from .swipe import Swipe


class DateSwitch(QWidget):
    """Shows and hides the images in the layer tree, and follows the user's own changes there."""

    def __init__(self, parent: QWidget, workspace: Workspace, canvas: QgsMapCanvas, connections: Connections) -> None:
        super().__init__(parent)
        self.swipe = Swipe(canvas, workspace, connections)
        self.swipe_button = QToolButton()
        self.workspace = workspace
        self.buttons = {date: QToolButton() for date in DATES}
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for date, button in self.buttons.items():
            button.setText(date_label(date))
            button.setToolTip(tr("Show this date on the map (F shows the next)"))
            button.setCheckable(True)
            button.clicked.connect(lambda _, date=date: self.show_date(date))
            layout.addWidget(button)
        self.swipe_button.setText("◧")
        self.swipe_button.setToolTip(tr("Swipe between the dates (C)"))
        self.swipe_button.setAccessibleName(self.swipe_button.toolTip())
        self.swipe_button.setCheckable(True)
        self.swipe_button.clicked.connect(self.switch_swipe)
        layout.addWidget(self.swipe_button)
        root = workspace.project.layerTreeRoot()
        for signal in (root.visibilityChanged, root.layerOrderChanged, workspace.changed):
            connections.add(signal, self._refresh)
        self._refresh()

    def _covering(self, image: QgsMapLayer) -> list[QgsMapLayer]:
        """The other opaque rasters that are drawn over an image, such as those of further years."""
        workspace = self.workspace
        order = workspace.project.layerTreeRoot().layerOrder()
        above = order[: order.index(image)] if image in order else []
        return [
            layer
            for layer in above
            if isinstance(layer, QgsRasterLayer)
            and workspace.is_shown(layer)
            and not layer.customProperty(OURS)
            and layer.opacity() == 1
            and layer.blendMode() == QPainter.CompositionMode.CompositionMode_SourceOver
            and overlap(layer, image)
        ]

    @property
    def date(self) -> str | None:
        """The date whose image is seen; None if all are hidden or covered."""
        images = {date: self.workspace.layer(date) for date in self.workspace.dates}
        return next((d for d, one in images.items() if self.workspace.is_shown(one) and not self._covering(one)), None)

    def date_at(self, point: QgsPointXY) -> str | None:
        """The date of the image which is seen at a point of the map."""
        return BEFORE if self.swipe.covers(point) else self.date

    def switch_swipe(self, on: bool) -> None:
        if on:
            self.show_date(AFTER)
        self.swipe.switch(on)
        self._refresh()

    def show_date(self, wanted: str) -> None:
        self.swipe.switch(False)
        for date in sorted({*DATES, *self.workspace.dates}, key=lambda date: date != wanted):
            self.workspace.show_layer(self.workspace.layer(date), date == wanted)
        image = self.workspace.layer(wanted)
        for layer in [] if image is None else self._covering(image):
            self.workspace.show_layer(layer, False)
        self._refresh()

    def flicker(self, step: int = 1) -> None:
        """Shows the next date. With one image, it shows and hides the outlines instead."""
        dates = self.workspace.dates
        if len(dates) == 1:
            result = self.workspace.layer("result")
            self.workspace.show_layer(result, not self.workspace.is_shown(result))
        else:
            self.show_date(dates[(dates.index(self.date) + step) % len(dates)] if self.date else AFTER)

    def _refresh(self) -> None:
        has_several = len(self.workspace.dates) > 1
        self.setVisible(has_several)
        self.setEnabled(self.workspace.has_images)
        shown = self.date
        if not (shown == AFTER and has_several and self.workspace.has_images):
            self.swipe.switch(False)
        self.swipe_button.setChecked(self.swipe.is_on)
        for date, button in self.buttons.items():
            button.setChecked(date == shown and not self.swipe.is_on)
