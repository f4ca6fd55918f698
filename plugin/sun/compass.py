"""A dial for the sun's azimuth, turned so that its north is the map's."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from qgis.PyQt.QtWidgets import QWidget

from ...i18n import tr
from ..dock.widgets import foreground_colour

SUN_COLOUR = "#f5b800"


class Compass(QWidget):
    turned = pyqtSignal(float)

    def __init__(self) -> None:
        super().__init__()
        self.azimuth: float | None = None
        self.is_estimate = False
        self.north = 0.0  # degrees clockwise from the top of the screen
        side = self.fontMetrics().height() * 7
        self.setFixedSize(side, side)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(tr("Drag the sun to where it stood"))

    def show_sun(self, azimuth: float | None, is_estimate: bool, north: float) -> None:
        self.azimuth = azimuth
        self.is_estimate = is_estimate
        self.north = north
        self.update()

    def place(self, azimuth: float, reach: float = 1) -> QPointF:
        """A `reach` of 1 is on the rim."""
        angle = math.radians(azimuth + self.north)
        radius = reach * (self.width() / 2 - 9)
        return QRectF(self.rect()).center() + QPointF(math.sin(angle), -math.cos(angle)) * radius

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            offset = QPointF(event.pos()) - self.place(0, 0)
            self.turned.emit(round(math.degrees(math.atan2(offset.x(), -offset.y())) - self.north) % 360)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        centre = self.place(0, 0)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        strong, faint = foreground_colour(self), foreground_colour(self, 90)
        painter.setPen(faint)
        painter.drawEllipse(centre, self.width() / 2 - 9, self.width() / 2 - 9)
        for azimuth in range(0, 360, 30):
            painter.drawLine(self.place(azimuth, 0.9), self.place(azimuth))
        if self.azimuth is not None:
            painter.setPen(QPen(faint, 9, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            painter.drawLine(centre, self.place(self.azimuth + 180, 0.45))  # the shadow
            painter.setPen(
                QPen(QColor(SUN_COLOUR), 2, Qt.PenStyle.DotLine if self.is_estimate else Qt.PenStyle.SolidLine)
            )
            painter.drawLine(centre, self.place(self.azimuth))
            painter.setBrush(Qt.BrushStyle.NoBrush if self.is_estimate else QColor(SUN_COLOUR))
            painter.drawEllipse(self.place(self.azimuth), 7, 7)
        painter.setPen(strong)
        painter.setBrush(strong)
        painter.drawEllipse(centre, 2, 2)
        for azimuth, letter in zip(range(0, 360, 90), (tr("N"), tr("E"), tr("S"), tr("W"))):
            box = QRectF(-12, -12, 24, 24).translated(self.place(azimuth, 0.7))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, letter)
        painter.end()
