import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from shapely import affinity
from shapely.geometry import MultiPolygon, Polygon

from building_change.geodata import crs
from building_change.geodata.vectors import Row, read_layer, reprojected, write_layer
from building_change.jobs.findings import SHAPE_FIELDS
from building_change.tests.engine.fusion.scenery import iou
from building_change.tests.helpers import Log, run

pytestmark = pytest.mark.usefixtures("provider")
SQUARING, GRAPH_CUT, EDGES = range(3)
EARLIER_SHIFT = (-1.5, -1.0)  # metres east and north by which the earlier image is misplaced


@pytest.fixture
def rough(village, tmp_path):
    """The true layer with each outline a metre and a half out of place."""
    truth, path = read_layer(village.truth), tmp_path / "rough.gpkg"
    rows = [
        Row(affinity.translate(row.shape, 1.5 * np.cos(2 * k), 1.5 * np.sin(2 * k)), row.values | {"ref": k})
        for k, row in enumerate(truth.rows)
    ]
    write_layer(path, truth.crs, {"status": str, "ref": int}, rows)
    return path


def refine(path, method, log=None, **parameters):
    return read_layer(
        run("refineoutlines", log, INPUT=path, METHOD=method, OUTPUT=path.with_name("out.gpkg"), **parameters)["OUTPUT"]
    )


def fits(layer, village, demolished=False, shift=(0, 0)):
    pairs = zip(layer.rows, read_layer(village.truth).rows)
    return np.mean(
        [
            iou(a.shape, affinity.translate(b.shape, *shift))
            for a, b in pairs
            if (b.text("status") == "demolished") == demolished
        ]
    )


@pytest.mark.parametrize("method", [GRAPH_CUT, EDGES])
def test_outlines_move_onto_their_roofs_and_keep_their_attributes(method, rough, village):
    given, log = read_layer(rough), Log()
    result = refine(rough, method, log, IMAGE=village.after)
    assert [row.values for row in result.rows] == [{"fid": k} | row.values for k, row in enumerate(given.rows, 1)]
    assert fits(result, village) > fits(given, village) + 0.08
    assert fits(result, village, demolished=True) == pytest.approx(fits(given, village, demolished=True))
    assert "earlier image" in log.warnings[0]


@pytest.mark.parametrize("method", [GRAPH_CUT, EDGES])
def test_a_demolished_building_is_refined_on_the_earlier_image(method, village, tmp_path):
    parameters = {"IMAGE": village.after, "BEFORE": village.before, "TRAINING": village.examples}
    result = refine(Path(shutil.copy(village.truth, tmp_path)), method, **parameters)
    assert (
        fits(result, village, True, EARLIER_SHIFT)
        > fits(read_layer(village.truth), village, True, EARLIER_SHIFT) + 0.08
    )


def test_squaring_needs_no_image_and_keeps_the_crs_the_parts_and_empty_rows(village, tmp_path):
    truth, degrees, path = read_layer(village.truth), crs.as_wkt(crs.reference("EPSG:4326")), tmp_path / "blobs.gpkg"
    plain = [row.shape for row in truth.rows if len(row.shape.exterior.coords) == 5][:2]
    blobs = reprojected(MultiPolygon([shape.buffer(-1.5).buffer(1.5) for shape in plain]), truth.crs, degrees)
    write_layer(path, degrees, SHAPE_FIELDS, [Row(blobs, {"area_m2": 1}), Row(Polygon(), {"area_m2": 2})], True)
    both, empty = refine(path, SQUARING).rows
    assert [len(part.exterior.coords) for part in both.shape.geoms] == [5, 5]
    assert iou(reprojected(both.shape, degrees, truth.crs), MultiPolygon(plain)) > 0.93
    assert both.values["area_m2"] == pytest.approx(MultiPolygon(plain).area, rel=0.05)
    assert (empty.shape.is_empty, empty.values["area_m2"]) == (True, 2)


def test_only_the_outlines_in_the_extent_move(rough, village):
    given = read_layer(rough).rows
    left, bottom, right, top = given[0].shape.bounds
    result = refine(rough, GRAPH_CUT, IMAGE=village.after, EXTENT=f"{left},{right},{bottom},{top} [EPSG:32634]")
    assert [k for k, row in enumerate(result.rows) if not row.shape.equals(given[k].shape)] == [0]


def test_the_graph_cut_needs_no_optional_package(rough, village, monkeypatch):
    for module in ("skimage.segmentation", "sklearn", "sklearn.ensemble", "sklearn.svm"):
        monkeypatch.setitem(sys.modules, module, None)
    assert fits(refine(rough, GRAPH_CUT, IMAGE=village.after), village) > 0.85
    with pytest.raises(QgsProcessingException, match="scikit-learn"):
        refine(rough, EDGES, IMAGE=village.after)


def test_an_image_is_asked_for_and_must_show_the_place(village, tmp_path):
    truth, path = read_layer(village.truth), tmp_path / "far.gpkg"
    write_layer(path, truth.crs, {}, [Row(affinity.translate(truth.rows[0].shape, 5000), {})])
    with pytest.raises(QgsProcessingException, match="Choose an image"):
        refine(path, GRAPH_CUT)
    with pytest.raises(QgsProcessingException, match="lies on the imagery"):
        refine(path, GRAPH_CUT, IMAGE=village.after)


@pytest.mark.parametrize("method", [SQUARING, EDGES])
def test_an_empty_layer_comes_back_empty(method, village, tmp_path):
    write_layer(tmp_path / "none.gpkg", read_layer(village.truth).crs, {"ref": str}, [])
    assert refine(tmp_path / "none.gpkg", method, IMAGE=village.after).rows == []


def test_it_chains_after_detection_in_a_model(village, tmp_path):
    model, source = QgsProcessingModelAlgorithm(), QgsProcessingModelChildParameterSource
    image, output = source.fromStaticValue(str(village.after)), tmp_path / "refined.gpkg"
    steps = {
        "detectbuildings": {"IMAGE": image},
        "refineoutlines": {
            "INPUT": source.fromChildOutput("detectbuildings", "OUTPUT"),
            "IMAGE": image,
            "METHOD": source.fromStaticValue(GRAPH_CUT),
            "OUTPUT": source.fromStaticValue(str(output)),
        },
    }
    for name, sources in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"buildingchange:{name}")
        child.setChildId(name)
        for parameter, value in sources.items():
            child.addParameterSources(parameter, [value])
        model.addChildAlgorithm(child)
    assert model.run({}, QgsProcessingContext(), Log(), {}, False)[1]
    rows = read_layer(output).rows
    assert [row.values["building"] for row in rows] == list(range(1, len(rows) + 1))
    assert [row.values["area_m2"] for row in rows] == pytest.approx([row.shape.area for row in rows], abs=0.2)
    assert len(rows) > 5
