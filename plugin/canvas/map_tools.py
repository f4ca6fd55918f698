"""The dock's map tools, and the marks that they and the pages draw on the map."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractButton

from ...processing_provider.compat import AREAS, LINES
from ..project.workspace import Workspace
from .coordinates import LocalFrame, azimuth_of, map_crs

MIN_DRAG_PIXELS = 4  # a shorter side or drag is taken as accidental
SKETCH_COLOUR = "#f0e442"


class Mark:
    """A rubber band that is on the map only while it shows something, so that none can be left behind."""

    def __init__(self, canvas: QgsMapCanvas, colour: str, width: int = 2, fill: int = 0) -> None:
        self.canvas = canvas
        self.colour = colour
        self.width = width
        self.fill = fill
        self.band: QgsRubberBand | None = None

    def show(self, geometry: QgsGeometry) -> None:
        """The geometry is in the map's CRS."""
        if self.band is None:
            self.band = QgsRubberBand(self.canvas, AREAS if geometry.type() == AREAS else LINES)
            fill = QColor(self.colour)
            fill.setAlpha(self.fill)
            self.band.setFillColor(fill)
            self.band.setStrokeColor(QColor(self.colour))
            self.band.setSecondaryStrokeColor(QColor(0, 0, 0, 110))
            self.band.setWidth(self.width)
        self.band.setToGeometry(geometry, map_crs(self.canvas))

    def clear(self) -> None:
        band, self.band = self.band, None
        if band is not None and not sip.isdeleted(band):
            sip.delete(band)


class Tool(QgsMapTool):
    """A button switches it on and off. Esc discards an unfinished shape, or else switches the tool off."""

    def __init__(self, canvas: QgsMapCanvas, workspace: Workspace, button: QAbstractButton) -> None:
        super().__init__(canvas)
        self.workspace = workspace
        self.sketch = Mark(canvas, SKETCH_COLOUR, fill=50)
        self.points: list[QgsPointXY] = []
        self.hint = ""  # what to do with it
        self._previous: QgsMapTool | None = None
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setButton(button)
        button.setCheckable(True)
        button.clicked.connect(lambda checked: self.switch_on() if checked else self.switch_off())

    def switch_on(self) -> None:
        current = self.canvas().mapTool()
        self._previous = current._previous if isinstance(current, Tool) else current
        self.canvas().setMapTool(self)
        self.canvas().setFocus()

    def switch_off(self) -> None:
        if self.canvas().mapTool() is self:
            self.canvas().unsetMapTool(self)
            if self._previous is not None and not sip.isdeleted(self._previous):
                self.canvas().setMapTool(self._previous)

    def reset(self) -> None:
        self.points = []
        self.sketch.clear()

    def deactivate(self) -> None:
        self.reset()
        super().deactivate()

    def local_frame(self) -> LocalFrame:
        return LocalFrame(self.canvas(), self.points[0], self.workspace.layer("after"))

    def is_apart(self, first: QgsPointXY, second: QgsPointXY) -> bool:
        return bool(first.distance(second) >= MIN_DRAG_PIXELS * self.canvas().mapUnitsPerPixel())

    def keys(self) -> dict[str, Callable[[], object]]:
        """These override the page's keys, both in the dock and on the map."""
        if not self.points:
            return {"Esc": self.switch_off}
        return {"Esc": self.reset, "Ctrl+Z": self.reset, "Backspace": self._take_back_point}

    def _take_back_point(self) -> None:
        self.points.pop()
        self.sketch.clear()
        if self.points:
            self.sketch.show(self.shape(self.points[-1]))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.workspace.guarded(self.released)(event.mapPoint())
        elif event.button() == Qt.MouseButton.RightButton:
            self.reset()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self.points:
            self.workspace.guarded(lambda: self.sketch.show(self.shape(event.mapPoint())))()

    def shape(self, cursor: QgsPointXY) -> QgsGeometry:
        return QgsGeometry.fromPolylineXY([*self.points, cursor])

    def released(self, point: QgsPointXY) -> None:
        raise NotImplementedError


class PickTool(Tool):
    picked = pyqtSignal(QgsGeometry)  # a point in the map's CRS

    def released(self, point: QgsPointXY) -> None:
        self.picked.emit(QgsGeometry.fromPointXY(point))


class SelectTool(PickTool):
    """A click picks, and a drag draws a box."""

    boxed = pyqtSignal(QgsGeometry)  # in the map's CRS

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.points = [event.mapPoint()]

    def shape(self, cursor: QgsPointXY) -> QgsGeometry:
        """Upright on the screen, however the map is turned."""
        screen = self.canvas().getCoordinateTransform()
        start, end = screen.transform(self.points[0]), screen.transform(cursor)
        first, second = (screen.toMapCoordinates(round(a.x()), round(b.y())) for a, b in ((start, end), (end, start)))
        return QgsGeometry.fromPolygonXY([[self.points[0], first, cursor, second]])

    def released(self, point: QgsPointXY) -> None:
        box = self.shape(point) if self.points and self.is_apart(self.points[0], point) else None
        self.reset()
        if box is None:
            super().released(point)
        else:
            self.boxed.emit(box)


class LineTool(Tool):
    """A click for each corner. A right click, a double click or Enter ends it."""

    drawn = pyqtSignal(QgsGeometry)  # in the map's CRS
    min_points = 2

    def keys(self) -> dict[str, Callable[[], object]]:
        return super().keys() | dict.fromkeys(("Return", "Enter") if self.points else (), self.finish)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            self.workspace.guarded(self.finish)()
        else:
            super().canvasReleaseEvent(event)

    def released(self, point: QgsPointXY) -> None:
        """A click on the last corner is the second of a double click, and one on the first closes the ring."""
        if all(self.is_apart(end, point) for end in self.points[:1] + self.points[-1:]):
            self.points.append(point)
        elif len(self.points) >= self.min_points:
            self.finish()

    def finish(self) -> None:
        drawn = self.shape(self.points.pop()) if len(self.points) >= self.min_points else None
        self.reset()
        if drawn is not None:
            self.drawn.emit(drawn)


class PolygonTool(LineTool):
    min_points = 3

    def shape(self, cursor: QgsPointXY) -> QgsGeometry:
        return super().shape(cursor) if len(self.points) < 2 else QgsGeometry.fromPolygonXY([[*self.points, cursor]])


class RectangleTool(Tool):
    """Two clicks give a side and a third the depth. Its corners are true right angles in any CRS."""

    drawn = pyqtSignal(QgsGeometry)  # in the map's CRS

    def _corners(self, cursor: QgsPointXY) -> list[QgsPointXY]:
        local_frame = self.local_frame()
        side = local_frame.of(self.points[1])
        depth = 1j * side * (local_frame.of(cursor) / side).imag
        return [*self.points, local_frame.point(side + depth), local_frame.point(depth)]

    def shape(self, cursor: QgsPointXY) -> QgsGeometry:
        return super().shape(cursor) if len(self.points) < 2 else QgsGeometry.fromPolygonXY([self._corners(cursor)])

    def released(self, point: QgsPointXY) -> None:
        if len(self.points) < 2:
            if not self.points or self.is_apart(self.points[0], point):
                self.points.append(point)
        elif self.is_apart(*self._corners(point)[1:3]):
            rectangle = self.shape(point)
            self.reset()
            self.drawn.emit(rectangle)


class ShadowTool(Tool):
    """A drag, or two clicks, from a roof's corner to the same corner of its shadow."""

    traced = pyqtSignal(float)  # the sun's azimuth

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and not self.points:
            self.points = [event.mapPoint()]

    def released(self, point: QgsPointXY) -> None:
        if self.points and self.is_apart(self.points[0], point):
            azimuth = azimuth_of(-self.local_frame().of(point))
            self.switch_off()
            self.traced.emit(azimuth)
