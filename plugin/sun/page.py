"""The page on which each date's sun is set, and its arrow on the map."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from qgis.core import QgsGeometry
from qgis.PyQt.QtWidgets import QGridLayout, QGroupBox, QSpinBox

from ...geodata import crs
from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.sun import estimate_sun
from ...jobs.calibration.training import AFTER
from ...processing_provider.layers import crs_text
from ...processing_provider.raster_layers import is_web_map
from ..background.algorithms import scene_work
from ..background.parameters import scene_parameters
from ..canvas.coordinates import LocalFrame, map_crs, towards
from ..canvas.map_tools import Mark, ShadowTool
from ..dock.page import Page, Shared
from ..dock.widgets import button, silently
from ..project.state import DATES, without
from ..tune.features import uses_sun
from .compass import SUN_COLOUR, Compass
from .time_dialog import TimeDialog

AUTOMATIC = -1
ARROW_PIXELS = 70  # on either side of the map's centre


class SunPanel(QGroupBox):
    def __init__(self, date: str) -> None:
        super().__init__(date_label(date))
        self.compass = Compass()
        self.number = QSpinBox()
        self.number.setRange(AUTOMATIC, 359)
        self.number.setWrapping(True)
        self.number.setSuffix("°")
        self.number.setKeyboardTracking(False)
        self.number.setToolTip(tr("The sun's azimuth, clockwise from true north"))
        self.automatic_button = button(tr("Clear"), tr("Leave the sun for calibration to find"))
        self.trace_button = button(
            tr("Trace a shadow"), tr("Drag on the map from a roof's corner to its shadow's corner")
        )
        self.estimate_button = button(tr("Estimate from image"), tr("Find the dark side of the roofs"))
        self.time_button = button(tr("From date and time…"), tr("Work it out from when the image was taken"))
        grid = QGridLayout(self)
        grid.setSpacing(4)
        grid.addWidget(self.compass, 0, 0, 4, 1)
        grid.addWidget(self.number, 0, 1)
        grid.addWidget(self.automatic_button, 0, 2)
        for line, widget in enumerate((self.trace_button, self.estimate_button, self.time_button), 1):
            grid.addWidget(widget, line, 1, 1, 2)
        grid.setColumnStretch(1, 1)

    def show_sun(self, given: float | None, calibrated: float | None, north: float) -> None:
        self.compass.show_sun(calibrated if given is None else given, given is None, north)
        with silently(self.number):
            found = tr("Auto: {azimuth:.0f}°").format(azimuth=calibrated or 0)
            self.number.setSpecialValueText(tr("Auto") if calibrated is None else found)
            self.number.setValue(AUTOMATIC if given is None else round(given) % 360)
        self.automatic_button.setEnabled(given is not None)


class SunPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.panels = {date: SunPanel(date) for date in DATES}
        self.arrow = Mark(self.canvas, SUN_COLOUR, width=3)
        self._matters = False
        for date, panel in self.panels.items():
            self.column.addWidget(panel)
            set_sun = partial(self._set, date)
            tool = self.tool(ShadowTool, panel.trace_button)
            panel.compass.turned.connect(set_sun)
            panel.number.valueChanged.connect(set_sun)
            tool.traced.connect(set_sun)
            self.on(tool.activated, partial(shared.dates.show_date, date))
            self.on(panel.automatic_button.clicked, partial(set_sun, AUTOMATIC))
            self.on(panel.estimate_button.clicked, partial(self._estimate, date))
            self.on(panel.time_button.clicked, partial(self._ask_time, date))
        self.column.addStretch()
        root = self.workspace.project.layerTreeRoot()
        canvas = self.canvas
        for signal in (
            canvas.extentsChanged,
            canvas.rotationChanged,
            canvas.destinationCrsChanged,
            root.visibilityChanged,
        ):
            self.while_open(signal, self.refresh)

    def title(self) -> str:
        return tr("Sun")

    def hint(self) -> str:
        if any(panel.trace_button.isChecked() for panel in self.panels.values()):
            return tr("On the map, drag from a roof's corner to the same corner of its shadow. Esc cancels.")
        if self._matters:
            return tr("The sun matters to these settings. The arrow on the map should point the way that shadows fall.")
        return tr(
            "The learned roofs do not use the sun. It matters only to the classic features, and to shadow on Tune."
        )

    def leave(self) -> None:
        super().leave()
        self.arrow.clear()

    def refresh(self) -> None:
        self.arrow.clear()
        self.setEnabled(self.workspace.is_ready)
        local_frame = None
        north = 0.0
        calibrated: dict[str, float | None] = dict.fromkeys(DATES)
        if self.workspace.is_ready:
            local_frame = LocalFrame(self.canvas, self.canvas.center(), self.workspace.layer(AFTER))
            north = self._north_on_screen(local_frame)
            self._matters = uses_sun(self.workspace)
            calibrated |= {d: fitted.sun_azimuth for d, fitted in zip(DATES, self.workspace.calibrated_model().dates)}
        for date, panel in self.panels.items():
            panel.show_sun(self.workspace.state.suns.get(date), calibrated[date], north)
            panel.estimate_button.setEnabled(not self.shared.runs.slot.is_busy)
            if local_frame and date == self.shared.dates.date and panel.compass.azimuth is not None:
                self.arrow.show(self._arrow(local_frame, panel.compass.azimuth))

    def _north_on_screen(self, local_frame: LocalFrame) -> float:
        step = local_frame.point(1j) - local_frame.point(0)
        return math.degrees(math.atan2(step.x(), step.y())) + float(self.canvas.rotation())

    def _arrow(self, local_frame: LocalFrame, azimuth: float) -> QgsGeometry:
        """An arrow from a small sun symbol, in the direction of its light."""
        way = -towards(azimuth)
        way *= ARROW_PIXELS * self.canvas.mapUnitsPerPixel() / local_frame.point(way).distance(local_frame.point(0))
        sun = -1 + 0.16 * np.exp(1j * np.linspace(0, 2 * np.pi, 25))
        lines = ([-0.84, 1], [0.75 + 0.16j, 1, 0.75 - 0.16j], sun)
        return QgsGeometry.fromMultiPolylineXY([[local_frame.point(way * place) for place in line] for line in lines])

    def _set(self, date: str, azimuth: float) -> None:
        suns = without(self.workspace.state.suns, date)
        self.shared.dates.show_date(date)
        self.workspace.update(suns=suns if azimuth == AUTOMATIC else suns | {date: round(azimuth, 1) % 360})

    def _estimate(self, date: str) -> None:
        work = scene_work(
            scene_parameters(self.workspace), lambda scene, monitor: estimate_sun(scene, DATES.index(date), monitor)
        )
        self.shared.runs.start(tr("Finding the sun"), work, partial(self._set, date))

    def _ask_time(self, date: str) -> None:
        image = self.workspace.layer(date)
        is_file = image is not None and not is_web_map(image)
        place, system = (
            (image.extent().center(), image.crs())
            if image and is_file
            else (self.canvas.center(), map_crs(self.canvas))
        )
        degrees = crs.to_degrees(np.array([place.x(), place.y()]), crs_text(system))[0]
        dialog = TimeDialog(self, *(degrees if system.isValid() and np.isfinite(degrees).all() else (0, 0)))
        dialog.accepted.connect(lambda: self._set(date, dialog.azimuth))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()
