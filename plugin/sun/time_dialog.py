"""Computes the sun's position from when and where an image was taken."""

from __future__ import annotations

from datetime import datetime, timedelta, timezone

from qgis.PyQt.QtCore import QDate, QTime
from qgis.PyQt.QtWidgets import QDateEdit, QDialog, QDialogButtonBox, QDoubleSpinBox, QTimeEdit, QWidget

from ...i18n import tr
from ...jobs.calibration.sun import sun_position
from ..dock.widgets import form, label


def _number(limit: float, decimals: int, suffix: str, value: float) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(-limit, limit)
    box.setSuffix(suffix)
    box.setValue(value)
    return box


class TimeDialog(QDialog):
    def __init__(self, parent: QWidget, longitude: float, latitude: float) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Sun from date and time"))
        self.azimuth = 0.0
        self.day = QDateEdit(QDate.currentDate())
        self.time = QTimeEdit(QTime(11, 0))
        self.day.setCalendarPopup(True)
        self.day.setDisplayFormat("yyyy-MM-dd")
        self.time.setDisplayFormat("HH:mm")
        self.zone = _number(14, 2, " h", round(longitude / 15))
        self.zone.setToolTip(tr("Satellite metadata is in UTC, which is 0"))
        self.latitude, self.longitude = _number(90, 3, "°", latitude), _number(180, 3, "°", longitude)
        self.answer = label()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        layout = form(self)
        layout.addRow(tr("Date"), self.day)
        layout.addRow(tr("Time"), self.time)
        layout.addRow(tr("Hours ahead of UTC"), self.zone)
        layout.addRow(tr("Latitude"), self.latitude)
        layout.addRow(tr("Longitude"), self.longitude)
        layout.addRow(self.answer)
        layout.addRow(self.buttons)
        for box in (self.day, self.time):
            box.dateTimeChanged.connect(self._compute_sun)
        for box in (self.zone, self.latitude, self.longitude):
            box.valueChanged.connect(self._compute_sun)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._compute_sun()

    def _compute_sun(self, *_: object) -> None:
        zone = timezone(timedelta(hours=self.zone.value()))
        moment = datetime.combine(self.day.date().toPyDate(), self.time.time().toPyTime(), zone)
        self.azimuth, elevation = sun_position(moment, self.longitude.value(), self.latitude.value())
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(elevation > 0)
        self.answer.setText(
            tr("The sun stood at {azimuth:.0f}°, {elevation:.0f}° high.").format(
                azimuth=self.azimuth, elevation=elevation
            )
            if elevation > 0
            else tr("The sun was below the horizon. Check the time and the hours ahead of UTC.")
        )
