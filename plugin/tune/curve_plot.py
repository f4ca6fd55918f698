"""A Q curve with the examples and the background on it, and handles for its threshold d0 and spread D."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPalette, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...engine.features.q_function import Curve
from ...i18n import tr
from ...jobs.calibration.report import BACKGROUND_COLOUR, plot_range
from ..dock.widgets import foreground_colour

EXAMPLE_COLOUR = "#2f9be0"  # visible in light and dark themes
THRESHOLD, SPREAD = "d0", "D"
MIN_SPREAD = 1e-3


class CurvePlot(QWidget):
    edited = pyqtSignal(float, float)  # d0 and D

    def __init__(self, caption: str) -> None:
        super().__init__()
        self.caption = caption
        self.curve = Curve(0.5, 0.2)
        self.right = 1.0
        self.examples: Sequence[float] = ()
        self.background: Sequence[float] = ()
        self._dragged = ""
        self.setMinimumWidth(120)
        self.setFixedHeight(self.fontMetrics().height() * 11 // 2)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.SizeHorCursor)
        self.setAccessibleName(caption)
        self.setToolTip(
            tr(
                "Blue dots are your examples and orange squares are background.\n"
                "A measure above d0 is evidence of a building, and at d0 + D it is nearly certain.\n"
                "Drag either, or use the arrow keys (with Shift for D)."
            )
        )

    def show_curve(self, curve: Curve, examples: Sequence[float], background: Sequence[float]) -> None:
        self.curve = curve
        self.examples = examples
        self.background = background
        if not self._dragged:  # the axis must not slide under the pointer
            self.right = plot_range(curve, examples, background)
        self.update()

    def _frame(self) -> QRectF:
        return QRectF(self.rect()).adjusted(6, self.fontMetrics().height() + 5, -6, -7)

    def place(self, measure: float) -> QPointF:
        """The point of the curve for a measure."""
        frame = self._frame()
        measure = min(max(measure, 0), self.right)
        energy = float(self.curve(np.array(measure)))
        return QPointF(
            frame.left() + measure / self.right * frame.width(), frame.top() + (1 - energy) / 2 * frame.height()
        )

    def handles(self) -> dict[str, QPointF]:
        return {
            THRESHOLD: self.place(self.curve.threshold),
            SPREAD: self.place(self.curve.threshold + self.curve.spread),
        }

    def handle_labels(self) -> dict[str, str]:
        return {
            THRESHOLD: tr("d0 = {value:.2g}: a building from here").format(value=self.curve.threshold),
            SPREAD: tr("D = {value:.2g} further: nearly sure").format(value=self.curve.spread),
        }

    def _edit(self, threshold: float, spread: float) -> None:
        self.curve = Curve(round(max(threshold, 0), 4), round(max(spread, MIN_SPREAD), 4))
        self.update()
        self.edited.emit(self.curve.threshold, self.curve.spread)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            handles = self.handles()
            self._dragged = min(handles, key=lambda name: (handles[name] - QPointF(event.pos())).manhattanLength())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        measure = min((event.pos().x() - self._frame().left()) / self._frame().width(), 1) * self.right
        if self._dragged == THRESHOLD:
            self._edit(measure, self.curve.spread)
        elif self._dragged == SPREAD:
            self._edit(self.curve.threshold, measure - self.curve.threshold)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._dragged = ""
        self.show_curve(self.curve, self.examples, self.background)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        step = ((event.key() == Qt.Key.Key_Right) - (event.key() == Qt.Key.Key_Left)) * self.right / 50
        if not step:
            super().keyPressEvent(event)
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._edit(self.curve.threshold, self.curve.spread + step)
        else:
            self._edit(self.curve.threshold + step, self.curve.spread)

    def _paint_samples(self, painter: QPainter) -> None:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setOpacity(0.7)
        painter.setBrush(QColor(BACKGROUND_COLOUR))
        for measure in self.background:
            painter.drawRect(QRectF(-2.5, -2.5, 5, 5).translated(self.place(measure)))
        painter.setBrush(QColor(EXAMPLE_COLOUR))
        for measure in self.examples:
            painter.drawEllipse(self.place(measure), 3.5, 3.5)
        painter.setOpacity(1)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter = QPainter(self)
        frame = self._frame()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        strong, faint = foreground_colour(self), foreground_colour(self, 70)
        painter.fillRect(self.rect(), QColor(128, 128, 128, 55 if self.hasFocus() else 25))
        painter.setPen(faint)
        painter.drawLine(QPointF(frame.left(), frame.center().y()), QPointF(frame.right(), frame.center().y()))
        painter.setPen(QPen(strong, 1.3))
        measures = sorted([*np.linspace(0, self.right, 60), self.curve.threshold])
        painter.drawPolyline(QPolygonF([self.place(float(measure)) for measure in measures]))
        self._paint_samples(painter)
        font = painter.font()
        font.setPointSizeF(max(font.pointSizeF() * 0.85, 7))
        painter.setFont(font)
        for name, point in self.handles().items():
            painter.setPen(QPen(strong, 1.5))
            painter.setBrush(self.palette().color(QPalette.ColorRole.Window))
            painter.drawEllipse(point, 4.5, 4.5)
            text = self.handle_labels()[name]
            width = painter.fontMetrics().horizontalAdvance(text)
            # The curve falls, so there is room above it on the right and below it on the left.
            fits = point.x() + 8 + width < self.width()
            painter.drawText(point + (QPointF(6, -6) if fits else QPointF(-8 - width, 11)), text)
        head = QRectF(self.rect()).adjusted(4, 1, -4, 0)
        painter.drawText(head, Qt.AlignmentFlag.AlignLeft, self.caption)
        painter.end()
