import sys

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.jobs.findings import BUILDING_FIELDS
from building_change.jobs.tiles import tiling
from building_change.tests.helpers import Log, run, scores

pytestmark = pytest.mark.usefixtures("provider")
both_methods = pytest.mark.parametrize("method", ["detectbyfusion", "detectbyedges"])


def standing(town):
    truth = read_layer(town.truth)
    return Layer("standing", truth.crs, [row for row in truth.rows if row.text("status") != "demolished"])


def detect(method, town, folder, **parameters):
    given = {"IMAGE": town.after, "TRAINING": town.examples, "OUTPUT": folder / "out.gpkg"} | parameters
    return read_layer(run(method, **given)["OUTPUT"])


def test_fusion_reaches_its_papers_figures_on_the_sample_town(town, tmp_path):
    figures = scores(detect("detectbyfusion", town, tmp_path), standing(town))
    assert figures["pixel_recall"] >= 0.9
    assert figures["pixel_precision"] >= 0.8


def test_edge_verification_reaches_its_papers_figures_on_the_sample_town(town, tmp_path):
    figures = scores(detect("detectbyedges", town, tmp_path), standing(town))
    assert figures["detection_percentage"] >= 91
    assert figures["correct_edge_percentage"] >= 93


@both_methods
def test_tiles_give_whole_buildings_and_threads_change_nothing(method, village, tmp_path, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SIDE", 200)
    one, two = (detect(method, village, tmp_path, IMAGE=village.after_nir, WORKERS=count) for count in (1, 2))
    assert [(row.shape.wkb, row.values) for row in one.rows] == [(row.shape.wkb, row.values) for row in two.rows]
    assert scores(one, standing(village))["object_f1"] > 0.85
    assert list(one.rows[0].values) == list(BUILDING_FIELDS)


@both_methods
def test_an_image_that_starts_between_the_lines_of_the_lattice_is_searched(method, village, tmp_path):
    gdal.Translate(str(tmp_path / "cut.tif"), str(village.after), srcWin=[3, 5, 317, 315])
    assert scores(detect(method, village, tmp_path, IMAGE=tmp_path / "cut.tif"), standing(village))["object_f1"] > 0.7


def test_both_maps_are_written_and_one_can_stand_in_for_the_classifier(village, tmp_path):
    maps = {name: tmp_path / f"{name}.tif" for name in ("BOTTOM_UP", "TOP_DOWN")}
    detect("detectbyfusion", village, tmp_path, **maps)
    for path in maps.values():
        raster = gdal.Open(str(path))
        values = np.frombuffer(raster.ReadRaster(), np.float32)
        assert 0 <= values.min() < 0.1 < 0.6 < values.max() <= 1
    result = detect("detectbyedges", village, tmp_path, ROOFS=maps["TOP_DOWN"])
    assert scores(result, standing(village))["object_f1"] > 0.85


def test_the_roof_network_is_a_choice(village, tmp_path, monkeypatch):
    monkeypatch.setattr("building_change.engine.tuning.training.STEPS", 2)  # tuning is tested elsewhere
    monkeypatch.delattr("building_change.jobs.methods.bottom_up.train_classifier")
    assert scores(detect("detectbyfusion", village, tmp_path, EVIDENCE=0), standing(village))["object_f1"] > 0.8


@both_methods
def test_a_blank_part_of_the_image_has_no_buildings(method, village, tmp_path, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SIDE", 320)
    wide = tmp_path / "wide.tif"
    gdal.Translate(str(wide), str(village.after), srcWin=[0, 0, 1280, 320])
    raster = gdal.Open(str(wide), gdal.GA_Update)
    raster.WriteRaster(320, 0, 480, 320, bytes([120]) * (3 * 480 * 320))
    raster = None
    assert scores(detect(method, village, tmp_path, IMAGE=wide), standing(village))["object_f1"] > 0.8


@both_methods
@pytest.mark.parametrize(("module", "package"), [("skimage.segmentation", "scikit-image"), ("sklearn", "scikit-learn")])
def test_a_missing_package_is_named(method, module, package, village, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(QgsProcessingException, match=package):
        detect(method, village, tmp_path)


@both_methods
def test_background_alone_is_not_enough(method, village, tmp_path):
    examples, path = read_layer(village.examples), tmp_path / "background.gpkg"
    write_layer(path, examples.crs, {"kind": str}, [Row(examples.rows[0].shape, {"kind": "background"})])
    with pytest.raises(QgsProcessingException, match="No building example"):
        detect(method, village, tmp_path, TRAINING=path)


@both_methods
def test_a_cancelled_run_writes_nothing(method, village, tmp_path):
    log, output = Log(), tmp_path / "out.gpkg"
    log.progressChanged.connect(lambda _: log.cancel())
    assert not run(method, log, IMAGE=village.after, TRAINING=village.examples, OUTPUT=output)
    assert not output.exists()
