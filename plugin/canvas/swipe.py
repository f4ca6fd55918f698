"""The earlier image on the left of the map and the later on the right, with a divider to drag.

It is not a map tool, so that panning and drawing go on working.
"""

from __future__ import annotations

from qgis.core import QgsMapSettings, QgsPointXY
from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPixmap
from qgis.PyQt.QtWidgets import QGraphicsItem, QGraphicsPixmapItem, QGraphicsRectItem, QLabel, QWidget

from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.training import AFTER, BEFORE
from ..project.connections import Connections, delayed
from ..project.state import DATES
from ..project.workspace import Workspace
from .rendering import Renderer

GRIP = 10  # pixels on either side of the divider
ABOVE_THE_MAP = -5  # and below the rubber bands


class Divider(QWidget):
    dragged = pyqtSignal(int)  # to this column of the map

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.SplitHCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.accept()  # or the map would start to pan

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.dragged.emit(self.mapToParent(event.pos()).x())

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        middle = QPointF(GRIP, self.height() / 2)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(QRectF(GRIP - 2, 0, 4, self.height()), QColor(0, 0, 0, 120))
        painter.fillRect(QRectF(GRIP - 1, 0, 2, self.height()), QColor("white"))
        painter.setBrush(QColor("white"))
        painter.drawEllipse(middle, GRIP - 1, GRIP - 1)
        painter.setPen(QColor("black"))
        painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "↔")
        painter.end()


class Swipe(QObject):
    """The map itself shows the later date. A picture of it with the earlier image covers its left part."""

    def __init__(self, canvas: QgsMapCanvas, workspace: Workspace, connections: Connections) -> None:
        super().__init__()
        self.canvas = canvas
        self.workspace = workspace
        self.share = 0.5
        self.is_on = False
        self._renderer = Renderer(self._show)
        self._settled = delayed(self, 0, self._render)
        for signal in (canvas.renderStarting, canvas.layersChanged):
            connections.add(signal, self._settled.start)
        for signal in (canvas.extentsChanged, canvas.rotationChanged, canvas.destinationCrsChanged):
            connections.add(signal, self._follow_map)

    def switch(self, on: bool) -> None:
        if on and not self.is_on:
            self._window = QGraphicsRectItem()
            self._window.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape)
            self._window.setPen(QPen(Qt.PenStyle.NoPen))
            self._window.setZValue(ABOVE_THE_MAP)
            self.cover = QGraphicsPixmapItem(self._window)
            self.divider = Divider(self.canvas)
            self._tags = [QLabel(date_label(date), self.canvas) for date in DATES]
            for tag in self._tags:
                tag.setStyleSheet("background: rgba(0, 0, 0, 150); color: white; padding: 2px 6px;")
                tag.adjustSize()
            self.canvas.scene().addItem(self._window)
            self.divider.dragged.connect(self._drag)
            self.canvas.installEventFilter(self)
        elif self.is_on and not on:
            self.canvas.removeEventFilter(self)
            self._renderer.stop()
            for made in (self._window, self.divider, *self._tags):
                sip.delete(made)
        self.is_on = on
        self._follow_map()

    def covers(self, point: QgsPointXY) -> bool:
        return self.is_on and self.canvas.getCoordinateTransform().transform(point).x() < self._column()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._follow_map()
        return False

    def _column(self) -> int:
        return round(self.share * self.canvas.width())

    def _drag(self, column: int) -> None:
        self.share = min(max(column, GRIP), self.canvas.width() - GRIP) / self.canvas.width()
        self._place()

    def _place(self) -> None:
        column = self._column()
        (left, right) = self._tags
        self._window.setRect(0, 0, column, self.canvas.height())
        self.divider.setGeometry(column - GRIP, 0, 2 * GRIP, self.canvas.height())
        left.move(column - GRIP - left.width(), GRIP)
        right.move(column + GRIP, GRIP)
        for widget in (self.divider, left, right):
            widget.show()

    def _follow_map(self) -> None:
        """The left is blank until it is drawn, so that the later image is not mistaken for the earlier."""
        if self.is_on:
            self._renderer.cancel()
            self.cover.setPixmap(QPixmap())
            self._window.setBrush(self.canvas.canvasColor())
            self._place()
            self._settled.start()

    def _render(self) -> None:
        before, after = map(self.workspace.layer, (BEFORE, AFTER))
        if self.is_on and before is not None:
            settings = QgsMapSettings(self.canvas.mapSettings())
            settings.setLayers([before if layer is after else layer for layer in settings.layers()])
            self._renderer.start(settings)

    def _show(self, picture: QImage) -> None:
        self.cover.setPixmap(QPixmap.fromImage(picture))
