"""Small pictures of one building, drawn in the background as the map would draw the image."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsMapLayer, QgsMapRendererSequentialJob, QgsMapSettings, QgsProject, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QResizeEvent
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..connections import delayed

SURROUNDINGS = 2.0  # times the building's longer side


def square_round(outline: QgsGeometry, factor: float) -> QgsRectangle:
    box = outline.boundingBox()
    side = max(box.width(), box.height()) * factor
    return QgsRectangle.fromCenterAndSize(box.center(), side, side)


class Chip(QWidget):
    clicked = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__()
        self.canvas, self.caption, self.colour, self.is_on_map = canvas, "", "", False
        self.picture = QImage()
        self._layer_id, self._outline = "", QgsGeometry()
        self._rings: list[QPolygonF] = []
        self._jobs: list[QgsMapRendererSequentialJob] = []  # each must live until it ends
        self._wanted: QgsMapRendererSequentialJob | None = None
        self._resized = delayed(self, 60, self._render)
        self.setMinimumSize(100, 100)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_building(self, layer: QgsMapLayer | None, outline: QgsGeometry, colour: str) -> None:
        """The outline is in the map's CRS. Without a colour it is not drawn."""
        layer_id = "" if layer is None else layer.id()
        is_same = layer_id == self._layer_id and outline.asWkb() == self._outline.asWkb()
        self._layer_id, self._outline, self.colour = layer_id, outline, colour
        if is_same:
            self.update()
        else:
            self._render()

    def _render(self) -> None:
        for job in self._jobs:
            job.cancelWithoutBlocking()
        self._jobs = [job for job in self._jobs if job.isActive()]
        # The last building's picture must not be mistaken for this one's.
        self.picture, self._rings, self._wanted = QImage(), [], None
        self.update()
        layer = QgsProject.instance().mapLayer(self._layer_id)
        if layer is None or self._outline.isEmpty():
            return
        settings = QgsMapSettings(self.canvas.mapSettings())
        settings.setLayers([layer])
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        settings.setOutputSize(self.size())
        settings.setExtent(square_round(self._outline, SURROUNDINGS))
        job = self._wanted = QgsMapRendererSequentialJob(settings)
        job.finished.connect(self._take_picture)
        self._jobs.append(job)
        job.start()

    def _take_picture(self) -> None:
        job = self._wanted
        if job is not None and not job.isActive():
            self.picture, to_pixels = job.renderedImage(), job.mapSettings().mapToPixel()
            rings = [ring for part in self._outline.asGeometryCollection() for ring in part.asPolygon()]
            self._rings = [QPolygonF([to_pixels.transform(point).toQPointF() for point in ring]) for ring in rings]
            self.update()

    def stop(self) -> None:
        """Returns once nothing is being drawn."""
        self._resized.stop()
        self._wanted, self._outline = None, QgsGeometry()
        while self._jobs:
            self._jobs.pop().cancel()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._resized.start()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), QColor(128, 128, 128, 50))
        painter.drawImage(QPointF(), self.picture)
        for pen in (QPen(QColor(0, 0, 0, 110), 3), QPen(QColor(self.colour), 1.5)) if self.colour else ():
            painter.setPen(pen)
            for ring in self._rings:
                painter.drawPolygon(ring)
        tag = QRectF(0, 0, self.fontMetrics().horizontalAdvance(self.caption) + 10, self.fontMetrics().height() + 2)
        painter.fillRect(tag, QColor(255, 255, 255, 220) if self.is_on_map else QColor(0, 0, 0, 150))
        painter.setPen(QColor("black" if self.is_on_map else "white"))
        painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, self.caption)
        painter.end()
