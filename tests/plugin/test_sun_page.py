import numpy as np
import pytest
from qgis.core import QgsPointXY
from qgis.PyQt.QtCore import QDate, QTime
from qgis.PyQt.QtWidgets import QDialogButtonBox

from building_change.plugin.sun.time_dialog import TimeDialog

CENTRE = np.array([360_080, 5_269_920])
TRUE_NORTH = 1.37  # degrees clockwise from the village's grid north, which lies west of its zone's meridian
MAPS = [("EPSG:32634", 0), ("EPSG:32634", 60), ("EPSG:4326", 0), ("EPSG:3857", -135), ("EPSG:3413", 20)]


def step_towards(azimuth, metres):
    return metres * np.array([np.sin(np.radians(azimuth + TRUE_NORTH)), np.cos(np.radians(azimuth + TRUE_NORTH))])


def screen_bearing(offset):
    return np.degrees(np.arctan2(offset.x(), -offset.y()))


@pytest.mark.parametrize(("system", "rotation"), MAPS)
def test_a_traced_shadow_gives_the_true_azimuth_on_any_map(ready, system, rotation):
    ready.view_in(system, rotation)
    page = ready.open(ready.dock.sun)
    ready.click(page.panels["before"].trace_button)
    start, end = ready.pixel(*CENTRE), ready.pixel(*CENTRE + step_towards(320, 60))
    ready.drag(ready.canvas.viewport(), start, end)
    assert ready.state.suns["before"] == pytest.approx(140, abs=0.7)
    assert ready.shared.dates.date == "before" and ready.canvas.mapTool() is ready.iface.pan

    tail, head = page.arrow.band.asGeometry().asMultiPolyline()[0]
    to_screen = ready.canvas.getCoordinateTransform()
    arrow = to_screen.transform(QgsPointXY(head)).toQPointF() - to_screen.transform(QgsPointXY(tail)).toQPointF()
    assert screen_bearing(arrow) == pytest.approx(screen_bearing(end - start), abs=1)


def test_the_dial_turns_with_the_map(ready):
    ready.view_in("EPSG:3857", 90)
    compass = ready.open(ready.dock.sun).panels["after"].compass
    right = compass.rect().center()
    right.setX(compass.width() - 2)
    ready.drag(compass, compass.rect().topLeft(), right)
    assert (ready.state.suns["after"] + 180) % 360 - 180 == pytest.approx(0, abs=2)


def test_a_typed_azimuth_reaches_the_model_and_can_be_cleared(ready):
    panel = ready.open(ready.dock.sun).panels["after"]
    ready.type_into(panel.number, "205")
    assert [date.sun_azimuth for date in ready.workspace.model().dates] == [None, 205]
    ready.click(panel.automatic_button)
    assert ready.state.suns == {} and not ready.marks


def test_the_sun_is_estimated_from_the_image(ready):
    ready.click(ready.open(ready.dock.sun).panels["after"].estimate_button)
    ready.wait()
    assert ready.state.suns["after"] == pytest.approx(205, abs=30)


def test_the_sun_is_worked_out_from_the_time_but_not_at_night(ready):
    page = ready.open(ready.dock.sun)
    ready.click(page.panels["before"].time_button)
    dialog = page.findChild(TimeDialog)
    confirm = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    assert dialog.latitude.value() == pytest.approx(47.57, abs=0.01)
    dialog.day.setDate(QDate(2020, 6, 13))
    dialog.time.setTime(QTime(1, 0))
    assert not confirm.isEnabled() and "below the horizon" in dialog.answer.text()
    dialog.time.setTime(QTime(11, 43))  # noon by the sun
    ready.click(confirm)
    assert ready.state.suns["before"] == pytest.approx(180, abs=1)
