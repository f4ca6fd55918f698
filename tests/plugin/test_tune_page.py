import shlex

import pytest
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtWidgets import QApplication

from building_change.geodata.vectors import read_layer
from building_change.jobs.model_file import load_model, save_model
from building_change.jobs.scene import Scene
from building_change.tests.helpers import run


@pytest.fixture
def tuning(ready):
    ready.open_advanced()
    ready.wait()
    return ready


@pytest.fixture
def classic(ready, classic_model, answer_dialogs, tmp_path):
    """With a classic model loaded, and no preview."""
    save_model(classic_model, answer_dialogs(tmp_path / "classic.json"))
    page = ready.open_advanced()
    ready.click(page.preview_switch)
    ready.trigger(page.more_button, "Load a model")
    return ready


def test_dragging_d0_updates_the_preview_without_reading_the_images_again(tuning, monkeypatch):
    page = tuning.dock.tune
    found, plot = len(page.live.preview.buildings), page.features.plots["roof.contrast"]
    assert found and tuning.marks
    monkeypatch.setattr(Scene, "read", None)
    tuning.drag(plot, plot.handles()["d0"], QPointF(plot.width(), 40))
    tuning.drag(plot, plot.handles()["d0"] - QPointF(2, 0), QPointF(plot.width(), 40))
    tuning.type_into(page.sizes["least_area_m2"], "100000")
    tuning.wait()
    before, after = (date.curves["roof.contrast"].threshold for date in tuning.workspace.model().dates)
    assert after > before
    assert page.live.preview.buildings == [] and not tuning.marks


def test_tune_opens_simple_and_the_sensitivity_has_a_number(ready):
    page = ready.open(ready.dock.tune)
    assert not any(widget.isVisible() for widget in (page.evidence, page.features, page.calibrate_button))
    ready.click(page.preview_switch)
    ready.type_into(page.sensitivity_number, "70")
    assert ready.state.sensitivity == 0.7 and page.sensitivity.value() == 70


def test_only_ticked_features_have_curves(classic):
    page = classic.dock.tune
    classic.type_into(page.features.formula, "gradient")
    assert [plot.caption for plot in page.features.plots.values() if plot.isVisible()] == [
        "Edges along the outline",
        "Edges square to the sides",
    ]
    assert page.sun_note.isVisible()


def test_the_sun_is_said_to_matter_only_with_shadows(ready, learned_model, tmp_path):
    save_model(learned_model, tmp_path / "learned.json")
    ready.workspace.load_model(str(tmp_path / "learned.json"))
    ready.open(ready.dock.sun)
    assert "do not use the sun" in ready.message
    page = ready.open_advanced()
    ready.click(page.preview_switch)
    assert not page.sun_note.isVisible()
    ready.click(page.features.switches["shadow"])
    assert page.sun_note.isVisible()
    ready.open(ready.dock.sun)
    assert "The sun matters" in ready.message


def test_heights_and_roof_maps_reach_the_run_and_stay_with_their_image(ready, village):
    surface, page = ready.add(village.surface), ready.open_advanced()
    ready.click(page.preview_switch)
    ready.select(page.roof_maps.pickers["before"], "surface")
    ready.select(ready.open(ready.dock.images).heights.pickers["after"], "surface")
    command = ready.shared.runs.command()
    assert f"HEIGHT_AFTER={surface.source()}" in command and f"ROOFS_BEFORE={surface.source()}" in command
    ready.click(ready.open(ready.dock.images).series.swap_button)
    assert "HEIGHT_BEFORE" in ready.shared.runs.command() and "HEIGHT_AFTER" not in ready.shared.runs.command()


def test_a_project_saved_under_the_preview_reopens_with_its_result_shown(reviewing):
    reviewing.open(reviewing.dock.tune)
    assert not reviewing.workspace.is_shown(reviewing.workspace.layer("result")) and reviewing.project.write()
    reviewing.dock.close()
    reviewing.reopen()
    assert reviewing.workspace.is_shown(reviewing.workspace.layer("result"))


def test_d_is_dragged_or_nudged_and_reset_restores_it(classic, classic_model):
    features, key = classic.dock.tune.features, "gradient.outline"
    plot, calibrated = features.plots[key], classic_model.dates[1].curves[key]
    classic.drag(plot, plot.handles()["D"], plot.handles()["D"] + QPointF(15, 0))
    dragged = classic.workspace.model().dates[1].curves[key]
    assert dragged.threshold == calibrated.threshold and dragged.spread > calibrated.spread
    plot.setFocus()
    classic.press("Left")
    assert classic.workspace.model().dates[1].curves[key].threshold < calibrated.threshold
    classic.click(features.reset_button)
    assert classic.workspace.model().dates[1].curves[key] == calibrated


def test_features_are_switched_and_prototypes_typed(classic):
    features = classic.dock.tune.features
    classic.type_into(features.formula, "gradient or colour")
    classic.click(features.switches["homogeneity"])
    assert classic.workspace.model().dates[1].prototypes == "(gradient AND homogeneity) OR (colour AND homogeneity)"
    classic.type_into(features.formula, "gradient")
    classic.click(features.switches["gradient"])
    assert "At least one feature" in classic.message and features.switches["gradient"].isChecked()
    classic.type_into(features.formula, "gradient and chimney")
    assert '"chimney" is not a feature' in classic.message
    assert classic.workspace.model().dates[1].prototypes == "gradient"


def test_calibrating_puts_the_examples_on_the_curves(ready, village):
    ready.take_examples(village.examples)
    page = ready.open_advanced()
    ready.click(page.preview_switch)
    ready.select(page.evidence, "Classic")
    assert "Calibrate" in ready.message
    ready.click(page.calibrate_button)
    ready.wait()
    plot = page.features.plots["gradient.outline"]
    assert plot.isVisible() and len(plot.examples) == len(ready.stored_examples()) and plot.background
    assert not page.grab().isNull() and ready.shared.runs.is_calibrated()
    ready.workspace.update(suns={"after": 20})
    assert not ready.shared.runs.is_calibrated()


def test_calibrating_without_examples_says_where_to_draw_them(classic):
    classic.click(classic.dock.tune.calibrate_button)
    assert "Examples tab" in classic.message


def test_a_click_says_why_a_building_was_found(tuning):
    page = tuning.dock.tune
    building = page.live.preview.buildings[0]
    tuning.click(page.explain_button)
    tuning.click_map(building.outline.representative_point().coords[0])
    assert page.reason.text().lower().startswith(building.values["status"]) and "After: roof" in page.reason.text()
    tuning.click_map((360_001, 5_269_999))
    assert "No building was found here" in page.reason.text()
    tuning.open(tuning.dock.images)
    assert not tuning.marks


def test_evidence_maps_become_layers_and_replace_the_last_ones(classic):
    counts = []
    classic.canvas.zoomByFactor(0.3)
    for _ in range(2):
        classic.trigger(classic.dock.tune.more_button, "Show evidence maps")
        counts.append(classic.project.count())
    names = [node.name() for node in classic.project.layerTreeRoot().findGroup("Evidence maps").children()]
    assert {"after gradient", "change probability", "before combined, births"} <= set(names)
    assert counts == [len(names) + 2] * 2


def test_the_saved_model_holds_the_tuning(classic, answer_dialogs, tmp_path):
    classic.dock.tune.sensitivity.setFocus()
    classic.press("End")
    answer_dialogs(tmp_path / "mine")
    classic.trigger(classic.dock.tune.more_button, "Save the model")
    assert load_model(tmp_path / "mine.json").sensitivity == 1


def test_a_damaged_model_is_refused_and_the_old_one_stays(classic, answer_dialogs, tmp_path):
    former = classic.state
    answer_dialogs(tmp_path / "broken.json").write_text("{")
    classic.trigger(classic.dock.tune.more_button, "Load a model")
    assert "broken.json is damaged" in classic.message and classic.state == former


def test_the_copied_command_gives_what_the_button_does(ready, tmp_path):
    ready.workspace.update(least_area_m2=150.0)
    ready.run()
    ready.click(ready.open(ready.dock.tune).preview_switch)
    ready.trigger(ready.dock.tune.more_button, "Copy")
    program, verb, algorithm, _, *words = shlex.split(QApplication.clipboard().text())
    parameters = dict(word.split("=", 1) for word in words) | {"OUTPUT": tmp_path / "command.gpkg"}
    rows = read_layer(run(algorithm, **parameters)["OUTPUT"]).rows
    assert (program, verb) == ("qgis_process", "run")
    assert rows and [row.shape.wkt for row in rows] == [row.shape.wkt for row in ready.stored_result()]
