"""Rasters and areas whose units or coordinate systems are unusual, or missing."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from shapely.geometry import box

from building_change.engine.errors import InputError
from building_change.geodata import crs
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.jobs.monitor import Monitor
from building_change.jobs.typed_numbers import typed_number
from building_change.tests.helpers import Log, pixels, rewritten, run, scene_of, scores

FOOT = 0.3048
IN_FEET = "+proj=tmerc +lon_0=19 +lat_0=47 +datum=WGS84 +units=ft"
SITE_GRID = 'LOCAL_CS["Site",UNIT["foot",0.3048]]'


def with_world_file(source, target, system):
    moved = gdal.Warp("", str(source), format="MEM", dstSRS=system)
    gdal.Translate(str(target), moved, creationOptions=["WORLDFILE=YES"])
    target.with_name(f"{target.name}.aux.xml").unlink()
    return target


def test_a_world_file_in_degrees_is_read_as_such(village, tmp_path):
    warned = []
    scene = scene_of(
        with_world_file(village.after, tmp_path / "a.png", "EPSG:4326"), monitor=Monitor(warn=warned.append)
    )
    assert scene.grid.metres(scene.grid.width) == pytest.approx(164, abs=4)
    assert warned == ["a.png has no CRS. Its coordinates look like degrees, so WGS 84 is assumed. Assign its CRS."]


def test_a_world_file_in_feet_blames_the_missing_crs(village, tmp_path):
    path = with_world_file(village.after, tmp_path / "a.png", IN_FEET)
    warned = []
    scene_of(path, monitor=Monitor(warn=warned.append))
    assert "has no CRS, so its units are assumed to be metres" in warned[0]
    assert scene_of(path, pixel_size=0.5).grid.width == pytest.approx(328, abs=4)
    gdal.Translate(str(tmp_path / "coarse.tif"), str(path), xRes=3, yRes=3)
    with pytest.raises(InputError, match=r"has no CRS.*too coarse"):
        scene_of(tmp_path / "coarse.tif")


@pytest.mark.usefixtures("provider")
def test_a_local_grid_in_feet_gives_true_metres(village, tmp_path):
    corners = [0, 160 / FOOT, 160 / FOOT, 0]
    gdal.Translate(str(tmp_path / "a.tif"), str(village.after), outputSRS=SITE_GRID, outputBounds=corners)
    gdal.Translate(str(tmp_path / "fine.tif"), str(tmp_path / "a.tif"), width=500, height=500, resampleAlg="cubic")
    result = read_layer(run("detectbuildings", IMAGE=tmp_path / "fine.tif", OUTPUT=tmp_path / "o.gpkg")["OUTPUT"])
    assert len(result.rows) == pytest.approx(14, abs=1)
    assert all(row.values["area_m2"] == pytest.approx(row.shape.area * FOOT**2, abs=0.1) for row in result.rows)
    assert crs.unit_m(result.crs) == FOOT


@pytest.mark.usefixtures("provider")
@pytest.mark.parametrize(
    ("system", "stated", "chosen", "scale", "is_guess"),
    [
        ("EPSG:32634", "US survey foot", 0, FOOT, False),
        ("EPSG:32634+8228", "", 0, FOOT, False),
        ("EPSG:32634", "", 2, FOOT, False),
        ("EPSG:32634", "cm", 0, 0.01, False),
        (IN_FEET, "", 0, FOOT, True),
        (IN_FEET, "m", 0, 1, False),
        (IN_FEET, "", 1, 1, False),
    ],
)
def test_heights_come_out_in_metres(village, tmp_path, system, stated, chosen, scale, is_guess):
    files = {}
    log = Log()
    for name, source in (("DSM", village.surface), ("DTM", village.terrain)):
        files[name] = rewritten(source, tmp_path / source.name, lambda values: values / np.float32(scale))
        copy = gdal.Open(str(files[name]), gdal.GA_Update)
        copy.SetSpatialRef(crs.reference(system))
        if stated:
            copy.GetRasterBand(1).SetUnitType(stated)
        del copy
    output = run("heightaboveground", log, **files, HEIGHT_UNIT=chosen, OUTPUT=tmp_path / "o.tif")["OUTPUT"]
    np.testing.assert_allclose(pixels(output), pixels(village.surface) - pixels(village.terrain), atol=0.01)
    assert any("taken to be feet" in warning for warning in log.warnings) == is_guess


@pytest.mark.usefixtures("provider")
@pytest.mark.parametrize("fill", [-9999, 0])
def test_the_image_alone_checks_what_the_surface_model_does_not_cover(village, tmp_path, fill):
    half = rewritten(
        village.surface, tmp_path / "half.tif", lambda v: np.where(np.arange(320) < 160, v, np.float32(fill))
    )
    log = Log()
    given = {"IMAGE": village.after_nir, "DATABASE": village.database, "METHOD": 1}
    rows = read_layer(run("verifydatabase", log, **given, DSM=half, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"]).rows
    statuses = {row.values["ref"]: row.values["status"] for row in rows if row.values["ref"]}
    assert None not in statuses.values()
    assert [ref for ref, status in statuses.items() if status == "demolished"] == ["B0004"]
    assert any(warning.startswith("half.tif gives no height on 50") for warning in log.warnings)


@pytest.mark.parametrize(
    ("system", "bounds"),
    [("EPSG:4326", (-180, -90, 180, 90)), ("EPSG:4326", (-400, -200, 400, 200)), ("EPSG:3857", (-3e7, -3e7, 3e7, 3e7))],
)
def test_an_area_larger_than_the_crs_holds_the_whole_image(village, system, bounds):
    scene = scene_of(village.after, areas=[Layer("world", system, [Row(box(*bounds), {})])])
    assert scene.area.area == 320**2


@pytest.mark.usefixtures("provider")
def test_outlines_are_refined_inside_an_extent_of_the_whole_world(village):
    log = Log()
    run(
        "refineoutlines",
        log,
        INPUT=village.truth,
        METHOD=1,
        IMAGE=village.after,
        EXTENT="-180,180,-90,90 [EPSG:4326]",
        OUTPUT="memory:",
    )
    assert int(log.lines[-1].split()[0]) > 5


@pytest.mark.usefixtures("provider")
def test_geojson_in_a_crs_without_a_code_opens_in_place(village, tmp_path):
    truth = read_layer(village.truth)
    log = Log()
    gdal.VectorTranslate(str(tmp_path / "feet.gpkg"), str(village.truth), dstSRS=IN_FEET)
    run("refineoutlines", log, INPUT=tmp_path / "feet.gpkg", OUTPUT=tmp_path / "a.geojson")
    in_feet = read_layer(tmp_path / "feet.gpkg")
    write_layer(tmp_path / "b.geojson", in_feet.crs, {}, in_feet.rows)
    assert [scores(tmp_path / name, truth)["object_f1"] for name in ("a.geojson", "b.geojson")] == [1, 1]
    assert "written in WGS 84" in log.warnings[0]


@pytest.mark.parametrize(
    ("text", "value"), [("0,9", 0.9), (" 0.9 ", 0.9), ("0,125", 0.125), ("12,5", 12.5), ("1e3", 1000)]
)
def test_a_decimal_comma_is_read(text, value):
    assert typed_number(text, "X", 0, 5000) == value


@pytest.mark.parametrize("text", ["1,500", "1.500,5", "high", "20 m", "nan", "9000"])
def test_an_unclear_number_is_refused(text):
    with pytest.raises(InputError, match=f'X cannot be "{text}"'):
        typed_number(text, "X", 0, 5000)


@pytest.mark.usefixtures("provider")
def test_an_algorithm_reads_typed_numbers(village):
    layers = {"INPUT": village.database, "REFERENCE": village.truth}
    assert run("score", **layers, MIN_IOU="0,99") == run("score", **layers, MIN_IOU=0.99) != run("score", **layers)
    for wrong, message in (
        ({"METHOD": "squaring"}, "whole number from 0 to 2"),
        ({"EXTENT": "1,5,2,5,3,5,4,5"}, "decimal"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("refineoutlines", INPUT=village.truth, **wrong, OUTPUT="memory:")
