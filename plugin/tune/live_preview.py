"""Shows the buildings found in the map view, and updates them when the model changes."""

from __future__ import annotations

from collections import Counter

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.buildings.status import DEMOLISHED, MODIFIED, NEW, STATUSES, UNCHANGED
from ...i18n import tr, trn
from ...jobs.calibration.training import AFTER
from ...jobs.monitor import Monitor
from ...jobs.preview import Explained, Preview, Previewer
from ...jobs.scene import Scene
from ...office.vocabulary import STATUS_COLOURS
from ...processing_provider.layers import crs_text, geometry_of, qgis_crs
from ..background.algorithms import KeptScene, identity
from ..background.parameters import extent_text, given, has_web_layer, image_parameters, scene_parameters
from ..background.tasks import TaskSlot
from ..canvas.coordinates import LocalFrame, map_crs, moved
from ..canvas.map_tools import Mark
from ..project.connections import delayed
from ..project.workspace import ERROR, Workspace

DEBOUNCE_MILLISECONDS = 150
WEB_RADIUS_M = 200  # around the map's centre; no more of a web layer is fetched for a preview


class LivePreview(QObject):
    changed = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, workspace: Workspace) -> None:
        super().__init__()
        self.canvas = canvas
        self.workspace = workspace
        self.slot = TaskSlot(quiet=True)
        self.preview: Preview | None = None
        self.is_on = False
        self._asked: object = None  # all that the last request depended on
        self._scene = KeptScene()
        self._previewer: Previewer | None = None
        self._timer = delayed(self, DEBOUNCE_MILLISECONDS, workspace.guarded(self._start))
        self._frame = Mark(canvas, "#ffffff", width=1)
        self._marks = {s: Mark(canvas, STATUS_COLOURS[s], *((1, 0) if s == UNCHANGED else (2, 70))) for s in STATUSES}
        self.slot.failed.connect(self._fail)
        self.slot.busy_changed.connect(self.changed)

    @property
    def is_working(self) -> bool:
        return bool(self._timer.isActive() or self.slot.is_busy)

    def request(self) -> None:
        self.is_on = True
        self._timer.start()

    def follow_map(self) -> None:
        if self.is_on:
            self._timer.start()

    def stop(self) -> None:
        self.is_on = False
        self._asked = None
        self._timer.stop()
        self.slot.cancel()
        self._show(None)

    def _extent(self) -> QgsRectangle:
        extent = self.canvas.extent()
        if not has_web_layer(self.workspace):
            return extent
        local_frame = LocalFrame(self.canvas, extent.center(), self.workspace.layer(AFTER))
        corners = [local_frame.point(WEB_RADIUS_M * corner) for corner in (1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j)]
        return extent.intersect(QgsGeometry.fromMultiPointXY(corners).boundingBox())

    def _start(self) -> None:
        state = self.workspace.state
        model = self.workspace.model()
        extent = self._extent()
        system = map_crs(self.canvas)
        view = extent_text(extent, system)
        if has_web_layer(self.workspace):
            parameters = image_parameters(self.workspace) | {"EXTENT": view}
        else:
            parameters = scene_parameters(self.workspace)  # the area decides where a run's tiles lie
        parameters |= given({"RESOLUTION": model.resolution_m})
        asked = identity(parameters), view, model, state.model_file
        if self._asked == asked:
            self.changed.emit()
            return
        self._asked = asked
        outline = QgsGeometry.fromRect(extent).densifyByCount(2)
        corners = np.array([(point.x(), point.y()) for point in outline.vertices()])
        crs = crs_text(system)

        def preview(scene: Scene, monitor: Monitor) -> Preview | None:
            if self._previewer is None or self._previewer.scene is not scene:
                self._previewer = Previewer(scene)
            return self._previewer(corners, crs, model, monitor)

        work = self._scene.work(parameters, preview)
        self.slot.start(tr("Previewing"), work, self.workspace.guarded(self._show))

    def _fail(self, text: str) -> None:
        self._show(None)
        self.workspace.tell(text, ERROR)

    def on_map(self, shape: QgsGeometry) -> QgsGeometry:
        """Transforms a shape from the preview's CRS to the map's."""
        return moved(shape, qgis_crs(self.preview.crs if self.preview else ""), map_crs(self.canvas))

    def _show(self, preview: Preview | None) -> None:
        self.preview = preview
        for mark in (self._frame, *self._marks.values()):
            mark.clear()
        if preview is not None:
            if not preview.is_whole:
                self._frame.show(self.on_map(geometry_of(preview.frame)))
            for status, mark in self._marks.items():
                shapes = [geometry_of(one.outline) for one in preview.buildings if one.values["status"] == status]
                if shapes:
                    mark.show(self.on_map(QgsGeometry.collectGeometry(shapes)))
        self.changed.emit()

    def building_at(self, point: QgsGeometry) -> Explained | None:
        """The point is in the map's CRS."""
        if self.preview is None:
            return None
        place = moved(point, map_crs(self.canvas), qgis_crs(self.preview.crs))
        return next((one for one in self.preview.buildings if geometry_of(one.outline).intersects(place)), None)

    def summary(self) -> str:
        """Rich text, which is also the legend."""
        if self.preview is None:
            return tr("Move the map onto the area that is searched.") if self.is_on and not self.is_working else ""
        counts = Counter(one.values["status"] for one in self.preview.buildings)
        texts = {
            NEW: trn("{count} new", "{count} new", counts[NEW]),
            DEMOLISHED: trn("{count} demolished", "{count} demolished", counts[DEMOLISHED]),
            MODIFIED: trn("{count} modified", "{count} modified", counts[MODIFIED]),
            UNCHANGED: trn("{count} unchanged", "{count} unchanged", counts[UNCHANGED]),
        }
        parts = [
            f'<nobr><span style="color:{STATUS_COLOURS[status]}">■</span> {text.format(count=counts[status])}</nobr>'
            for status, text in texts.items()
        ]
        return " ".join(parts)
