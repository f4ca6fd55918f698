"""Small pictures of one place, drawn in the background as the map would draw the image."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsMapLayer, QgsMapSettings, QgsProject, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QResizeEvent
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..canvas.rendering import Renderer
from ..project.connections import delayed


def square_around(outline: QgsGeometry, factor: float) -> QgsRectangle:
    box = outline.boundingBox()
    side = max(box.width(), box.height()) * factor
    return QgsRectangle.fromCenterAndSize(box.center(), side, side)


class Chip(QWidget):
    clicked = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.canvas = canvas
        self.caption = ""
        self.colour = ""
        self.parts: dict[str, QgsGeometry] = {}  # by colour, in the map's CRS
        self.is_on_map = False
        self.is_dotted = False  # the building does not stand on this date
        self.picture = QImage()
        self._settings = QgsMapSettings()
        self._layer_id = ""
        self._frame = QgsRectangle()
        self._outline = QgsGeometry()
        self._renderer = Renderer(self._take_picture)
        self._resized = delayed(self, 60, self._render)
        self.setMinimumSize(100, 100)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_place(self, layer: QgsMapLayer | None, frame: QgsRectangle, outline: QgsGeometry, colour: str) -> None:
        """The frame and the outline, which may be empty, are in the map's CRS."""
        layer_id = "" if layer is None else layer.id()
        is_same = (layer_id, frame) == (self._layer_id, self._frame)
        self._layer_id = layer_id
        self._frame = frame
        self._outline = outline
        self.colour = colour
        if is_same:
            self.update()
        else:
            self._render()

    def _render(self) -> None:
        self._renderer.cancel()
        self._take_picture(QImage())  # the last building's picture must not be mistaken for this one's
        layer = QgsProject.instance().mapLayer(self._layer_id)
        if layer is not None and not self._frame.isEmpty():
            self._settings = settings = QgsMapSettings(self.canvas.mapSettings())
            settings.setLayers([layer])
            settings.setBackgroundColor(QColor(0, 0, 0, 0))
            settings.setOutputSize(self.size())
            settings.setExtent(self._frame)
            self._renderer.start(settings)

    def _take_picture(self, picture: QImage) -> None:
        self.picture = picture
        self.update()

    def _rings(self, shape: QgsGeometry) -> list[QPolygonF]:
        to_pixels = self._settings.mapToPixel()
        rings = [ring for part in shape.asGeometryCollection() for ring in part.asPolygon()]
        return [QPolygonF([to_pixels.transform(point).toQPointF() for point in ring]) for ring in rings]

    def stop(self) -> None:
        """Returns once nothing is being drawn."""
        self._resized.stop()
        self._layer_id = ""
        self._renderer.stop()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._resized.start()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), QColor(128, 128, 128, 50))
        painter.drawImage(QPointF(), self.picture)
        for colour, shape in [(self.colour, self._outline), *self.parts.items()] if not self.picture.isNull() else ():
            for pen in (QPen(QColor(0, 0, 0, 110), 3), QPen(QColor(colour), 1.5)):
                pen.setStyle(Qt.PenStyle.DotLine if self.is_dotted else Qt.PenStyle.SolidLine)
                painter.setPen(pen)
                for ring in self._rings(shape):
                    painter.drawPolygon(ring)
        tag = QRectF(0, 0, self.fontMetrics().horizontalAdvance(self.caption) + 10, self.fontMetrics().height() + 2)
        painter.fillRect(tag, QColor(255, 255, 255, 220) if self.is_on_map else QColor(0, 0, 0, 150))
        painter.setPen(QColor("black" if self.is_on_map else "white"))
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, self.caption)
        painter.end()
