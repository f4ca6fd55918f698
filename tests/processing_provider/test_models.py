"""The example graphical models, and batch mode."""

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProject,
    QgsProxyProgressTask,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QThreadPool
from shapely import affinity
from shapely.geometry import box

from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs import choose_model
from building_change.tests.helpers import ROOT, Log, scores

pytestmark = pytest.mark.usefixtures("provider", "qgis_processing", "qgis_new_project")


def run_model(name, outputs, **inputs):
    """`outputs` maps the names that users see to destinations. Gives the resulting layers' values by those names."""
    model, context = QgsProcessingModelAlgorithm(), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    assert model.fromFile(str(ROOT / "resources/models" / f"{name}.model3"))
    keys = {one.description(): one.name() for one in model.destinationParameterDefinitions()}
    parameters = {key: str(value) for key, value in inputs.items()} | {
        keys[label]: str(path) for label, path in outputs.items()
    }
    results, succeeded = model.run(parameters, context, Log(), {}, False)
    assert succeeded
    return {label: results[keys[label]] for label in outputs}, context


@pytest.mark.parametrize("path", sorted((ROOT / "resources/models").iterdir()), ids=lambda path: path.stem)
def test_an_example_model_is_valid_in_the_modeler(path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    assert model.validate() == (True, [])


def test_changes_are_summed_by_district(village, tmp_path):
    halves = [
        Row(box(360_000, 5_269_840 + 80 * k, 360_160, 5_269_920 + 80 * k), {"name": name})
        for k, name in enumerate(["south", "north"])
    ]
    write_layer(tmp_path / "districts.gpkg", read_layer(village.truth).crs, {"name": str}, halves)
    inputs = {
        "BEFORE": village.before,
        "AFTER": village.after,
        "TRAINING": village.examples,
        "DISTRICTS": tmp_path / "districts.gpkg",
    }
    results, context = run_model(
        "changes_by_district",
        {"Changes": "TEMPORARY_OUTPUT", "Totals": tmp_path / "totals.gpkg"},
        **inputs,
        CONFIDENCE=0.5,
    )
    changes, totals = list(context.getMapLayer(results["Changes"]).getFeatures()), read_layer(results["Totals"]).rows
    assert [(row.values["name"], row.values["changes"]) for row in totals] == [("south", 2), ("north", 4)]
    assert sum(row.values["changed_m2"] for row in totals) == pytest.approx(
        sum(change["area_m2"] for change in changes)
    )


def test_a_database_is_checked_and_its_additions_refined_and_exported(village, tmp_path):
    outputs = {"Checked": "TEMPORARY_OUTPUT", "Additions": tmp_path / "additions.geojson"}
    results, _ = run_model(
        "database_update", outputs, IMAGE=village.after, DATABASE=village.database, DSM=village.surface
    )
    truth = read_layer(village.truth)
    truth.rows = [row for row in truth.rows if row.text("status") == "new"]
    assert scores(results["Additions"], truth)["object_f1"] == 1


@pytest.mark.parametrize("with_footprints", [False, True])
def test_new_and_enlarged_buildings_outside_every_permit_are_kept(village, tmp_path, monkeypatch, with_footprints):
    monkeypatch.setattr(choose_model, "adapted", lambda model, *_: model)  # tuning is slow, and not the subject
    truth = read_layer(village.truth)
    new, modified = ([row for row in truth.rows if row.text("status") == one] for one in ("new", "modified"))
    beside = affinity.translate(new[1].shape, new[1].shape.bounds[2] - new[1].shape.bounds[0] - 3)
    permits = [Row(shape, {}) for shape in (new[0].shape.buffer(5), modified[0].shape.buffer(5), beside)]
    write_layer(tmp_path / "permits.geojson", truth.crs, {}, permits)
    inputs = {"BEFORE": village.before, "AFTER": village.after, "PERMITS": tmp_path / "permits.geojson", "GAIN": 20}
    inputs |= {"FOOTPRINTS": village.database} if with_footprints else {}
    results, _ = run_model("built_without_permit", {"Without a permit": tmp_path / "found.gpkg"}, **inputs)
    truth.rows = new[1:] + modified[1:]
    assert scores(results["Without a permit"], truth)["object_f1"] == 1


@pytest.mark.filterwarnings("ignore")  # Processing's own
def test_batch_mode_runs_a_row_an_image(village, tmp_path, provider, qtbot, monkeypatch):
    from processing.gui import Postprocessing
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)  # pytest-qgis's has no layer tree view
    dialog = BatchAlgorithmDialog(provider.algorithm("detectbuildings").create())
    panel, context = dialog.mainWidget(), QgsProcessingContext()
    panel.addRow(2 - panel.batchRowCount())
    for row, image in enumerate((village.before, village.after)):
        panel.wrappers[row][panel.parameter_to_column["IMAGE"]].setParameterValue(str(image), context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(tmp_path / f"{row}.gpkg")
        )
    dialog.runAlgorithm()
    qtbot.waitUntil((tmp_path / "1.gpkg").exists, timeout=120_000)
    tasks = QgsApplication.taskManager()
    qtbot.waitUntil(lambda: all(task.inherits("QgsProxyProgressTask") for task in tasks.activeTasks()))
    for progress in tasks.activeTasks():  # in some versions, a hidden dialog never ends its own progress task
        sip.cast(progress, QgsProxyProgressTask).finalize(True)
    qtbot.waitUntil(lambda: not tasks.countActiveTasks())
    qtbot.waitUntil(lambda: not QThreadPool.globalInstance().activeThreadCount())  # or QGIS cannot exit
    if not sip.isdeleted(dialog):  # newer versions delete a hidden dialog when its run ends
        sip.delete(dialog)
    assert [len(read_layer(tmp_path / f"{row}.gpkg").rows) for row in (0, 1)] == [12, 14]
