import json
import shutil
import threading
from pathlib import Path

import pytest
from qgis.core import QgsApplication
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction

from building_change.engine.errors import InputError
from building_change.geodata.vectors import read_layer
from building_change.i18n import use_language
from building_change.jobs import detect
from building_change.plugin.project.state import State, read_state
from building_change.tests.helpers import ROOT
from building_change.tests.plugin.desktop import PATIENCE


@pytest.fixture
def running(reviewing, monkeypatch):
    """With one verdict given, and a run that stays in its first tile until it is cancelled or `resume` is set."""
    reviewing.press("Return")
    reviewing.press("A")
    started, reviewing.resume, find = threading.Event(), threading.Event(), detect.find_buildings

    def held(*arguments):
        started.set()
        while not reviewing.resume.wait(0.01):
            arguments[-1]()  # the checkpoint
        return find(*arguments)

    monkeypatch.setattr(detect, "find_buildings", held)
    reviewing.click(reviewing.dock.run_bar.run_button)
    reviewing.qtbot.waitUntil(started.is_set, timeout=PATIENCE)
    return reviewing


def accepted_in(path):
    return sum(row.values["rv_verdict"] == "accepted" for row in read_layer(path).rows)


def test_cancelling_keeps_the_last_result(running):
    former = running.state
    running.click(running.dock.run_bar.cancel_button)
    running.wait()
    assert running.state == former and "Cancelled" in running.message and running.dock.run_bar.run_button.isVisible()


def test_removing_every_layer_during_a_run_loses_no_verdict(running):
    former = running.state.result_file
    running.project.removeAllMapLayers()
    running.resume.set()
    running.wait()
    assert running.state.result_file != former and accepted_in(running.state.result_file) == 1


def test_closing_the_project_during_a_run_puts_nothing_into_the_next(running):
    path = running.state.result_file
    running.project.clear()
    running.wait()
    assert running.state == State() and not running.project.count() and not running.project.isDirty()
    assert not running.marks and accepted_in(path) == 1


def test_unloading_during_a_run_leaves_nothing_behind_and_reloading_resumes_the_review(running):
    running.click(running.dock.review.adding.buttons["D"])
    running.click_map((360_040, 5_269_880), (360_060, 5_269_880))
    assert len(running.marks) == 2
    running.plugin.unload()
    window = running.iface
    assert not running.marks and running.canvas.mapTool() is window.pan
    assert not window.findChildren(QgsDockWidget) and not window.findChildren(QAction, "BuildingChangeAction")
    assert not window.toolbar.actions() and not window.raster_menu.actions()
    assert QgsApplication.processingRegistry().providerById("buildingchange") is None
    running.canvas.zoomByFactor(2)
    running.load_plugin()
    assert running.dock.review.is_open and running.dock.review.list.tally["accepted"] == 1


def test_a_note_goes_on_being_typed_while_a_run_ends(running):
    page, number, extent = running.dock.review, running.current.number, running.canvas.extent()
    running.press("N")
    QTest.keyClicks(running.iface.focusWidget(), "a rear")
    page.store.locking.connect(
        lambda: QTimer.singleShot(0, lambda: QTest.keyClicks(running.iface.focusWidget(), " ex"))
    )
    running.resume.set()
    running.wait()
    QTest.keyClicks(running.iface.focusWidget(), "tra")
    running.press("Return")
    assert running.stored(number).values["rv_note"] == "a rear extra" and accepted_in(running.state.result_file) == 1
    assert running.current.number == number and running.canvas.extent() == extent


def test_a_run_that_ends_does_not_take_the_keyboard_from_another_page(running):
    box = running.open(running.dock.hand_over).reviewer
    box.setFocus()
    running.resume.set()
    running.wait()
    assert box.hasFocus() and running.dock.hand_over.is_open


def test_an_unexpected_failure_is_reported_and_the_dock_goes_on(ready, monkeypatch):
    monkeypatch.setattr(detect, "find_buildings", lambda *_: 1 / 0)
    ready.run()
    assert "ZeroDivisionError" in ready.message and "Traceback" not in ready.message
    assert ready.dock.run_bar.run_button.isVisible()


def test_closing_the_dock_puts_its_tools_and_marks_away(reviewing):
    reviewing.press("Return")
    reviewing.press("D")
    reviewing.dock.close()
    assert not reviewing.marks and reviewing.canvas.mapTool() is reviewing.iface.pan
    reviewing.canvas.setFocus()
    reviewing.press("A")
    assert accepted_in(reviewing.state.result_file) == 0 and not reviewing.plugin.action.isChecked()


def test_the_state_comes_back_with_a_project_that_has_moved(reviewing, village, tmp_path):
    reviewing.press("Return")
    reviewing.press("A")
    reviewing.take_examples(village.examples)
    reviewing.workspace.update(suns={"after": 205.0}, sensitivity=0.7, curves={"after/roof.inside": [0.4, 0.1]})
    state, moved = reviewing.state, tmp_path.with_name(tmp_path.name + "-moved")
    assert reviewing.project.write()
    reviewing.project.clear()
    shutil.copytree(tmp_path, moved)
    assert reviewing.project.read(str(moved / "job.qgs"))
    reviewing.wait()
    assert reviewing.state == state.with_paths(lambda path: str(moved / Path(path).relative_to(tmp_path)))
    assert reviewing.dock.review.list.tally["accepted"] == 1 and not reviewing.project.isDirty()
    assert reviewing.workspace.is_reviewing(reviewing.workspace.subject())


def test_the_dock_fits_a_laptop(reviewing):
    least = reviewing.dock.minimumSizeHint()
    assert least.width() <= 440 and least.height() <= 400


def test_in_french_it_fits_too_and_no_filter_is_cut_off(reviewing):
    reviewing.plugin.unload()
    use_language("fr")
    try:
        reviewing.load_plugin()
    finally:
        use_language("en")
    filters = reviewing.dock.review.list
    assert reviewing.dock.minimumSizeHint().width() <= 480 and filters.progress.words.text().startswith("0 jugé sur")
    for box in (filters.status, filters.verdict, filters.order):
        widest = max(box.fontMetrics().horizontalAdvance(box.itemText(index)) for index in range(box.count()))
        assert box.width() >= widest + 20


def test_a_state_of_format_1_is_read():
    state = read_state((ROOT / "tests/fixtures/dock-state-v1.json").read_text(encoding="utf-8"))
    assert (state.area, state.suns, state.result_file) == ("view", {"after": 205}, "./building_change/job/changes.gpkg")
    assert state.curves == {"after/roof.inside": [0.4, 0.1]} and state.sensitivity == 0.7


def test_a_state_of_format_2_is_read():
    state = read_state((ROOT / "tests/fixtures/dock-state-v2.json").read_text(encoding="utf-8"))
    assert (state.order, state.heights, state.taken) == ("place", {"after_2": "heights_5"}, {"before_1": "2009"})
    assert state.sweep_file == "./building_change/job/sweep.json"


def test_only_an_invalid_setting_falls_back_to_its_default():
    document = {
        "version": 1,
        "sensitivity": 7,
        "suns": {"after": "south"},
        "curves": {"a": [1]},
        "mode": [],
        "after": "b",
    }
    assert read_state(json.dumps(document)) == State(after="b")


@pytest.mark.parametrize(
    ("text", "complaint"), [("{", "damaged"), ("[]", "damaged"), ('{"version": 99}', "later version")]
)
def test_a_state_that_cannot_be_read_says_why(text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_state(text)
