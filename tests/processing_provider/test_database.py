from collections import Counter

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from shapely import affinity
from shapely.geometry import MultiPolygon, Polygon, box

from building_change.engine.buildings.scoring import match
from building_change.geodata.vectors import Row, read_layer, reprojected, write_layer
from building_change.jobs.elevation import heights
from building_change.jobs.tiles import tiling
from building_change.tests.helpers import Log, pixels, rewritten, run

pytestmark = pytest.mark.usefixtures("provider")


def confusion(result, truth):
    """Counts of (true status, given status); None for a building that one side lacks."""
    found, true = read_layer(result).rows, read_layer(truth).rows
    pairs = match([row.shape for row in found], [row.shape for row in true], 0.2)
    counts = Counter((true[j].text("status"), found[i].text("status")) for i, j in pairs.items())
    counts.update((None, row.text("status")) for i, row in enumerate(found) if i not in pairs)
    return counts + Counter((row.text("status"), None) for j, row in enumerate(true) if j not in pairs.values())


@pytest.mark.parametrize("terrain", [True, False], ids=["terrain given", "terrain estimated"])
def test_the_papers_method_meets_the_papers_figures_with_heights(town, tmp_path, monkeypatch, terrain):
    monkeypatch.setattr(tiling, "TILE_SIDE", 430)
    elevation = {"DSM": town.surface, "DTM": town.terrain if terrain else None}
    output = run(
        "verifydatabase",
        IMAGE=town.after_nir,
        DATABASE=town.database,
        **elevation,
        METHOD=1,
        OUTPUT=tmp_path / "o.gpkg",
    )
    counts, truth = (
        confusion(output["OUTPUT"], town.truth),
        Counter(row.text("status") for row in read_layer(town.truth).rows),
    )
    assert counts["demolished", "demolished"] >= 0.93 * truth["demolished"]
    assert counts["unchanged", "unchanged"] >= 0.98 * truth["unchanged"]
    assert counts["new", "new"] == truth["new"]
    assert counts["modified", "modified"] >= 0.6 * truth["modified"]
    assert counts[None, "new"] == 0


def test_colour_alone_checks_a_database_that_lies_five_metres_off(village, tmp_path):
    known = read_layer(village.database)
    rows = [
        Row(reprojected(affinity.translate(row.shape, 4, -3), known.crs, "EPSG:4326"), row.values) for row in known.rows
    ]
    write_layer(tmp_path / "off.geojson", "EPSG:4326", {"ref": str}, rows)
    log = Log()
    result = read_layer(
        run("verifydatabase", log, IMAGE=village.after, DATABASE=tmp_path / "off.geojson", OUTPUT=tmp_path / "o.gpkg")[
            "OUTPUT"
        ]
    )
    statuses = {row.values["ref"]: row.values["status"] for row in result.rows if row.values["ref"]}
    assert [ref for ref, status in statuses.items() if status == "demolished"] == ["B0004"]
    assert {ref for ref, status in statuses.items() if status == "modified"} <= {"B0006", "B0012"}
    assert [row.values["status"] for row in result.rows if not row.values["ref"]] == ["new"] * 3
    assert any(line.startswith(("The register lies 4.", "The register lies 5.")) for line in log.lines)


def test_every_row_comes_back_with_its_attributes_and_the_database_is_untouched(village, tmp_path):
    known = read_layer(village.database)
    first, second = known.rows[0].shape, known.rows[1].shape
    odd = [first, MultiPolygon([first, second]), affinity.translate(first, 9000), Polygon(), first.centroid.buffer(1)]
    rows = [
        Row(shape, {"Status": f"row {k}", "floors": k})
        for k, shape in enumerate([row.shape for row in known.rows] + odd)
    ]
    database = tmp_path / "database.gpkg"
    write_layer(database, known.crs, {"Status": str, "floors": int}, rows, multipart=True)
    stored = database.read_bytes()
    parameters = {"IMAGE": village.after_nir, "DATABASE": database, "DSM": village.surface, "METHOD": 1, "RULE": 1}
    maps = {"CONFIDENCE": tmp_path / "c.tif", "DISCREPANCY": tmp_path / "d.tif"}
    result = read_layer(run("verifydatabase", **parameters, **maps, OUTPUT=tmp_path / "o.gpkg")["OUTPUT"]).rows[
        : len(rows)
    ]
    assert [(row.values["old_Status"], row.values["floors"]) for row in result] == [
        tuple(row.values.values()) for row in rows
    ]
    assert [row.values["status"] for row in result[-5:]] == ["unchanged", "unchanged", None, None, None]
    assert [row.shape.area for row in result] == pytest.approx([row.shape.area for row in rows])
    assert pixels(maps["CONFIDENCE"])[0, 44, 44] > 0.8
    # A kept house, a new one, and a footprint with no building.
    assert pixels(maps["DISCREPANCY"])[:3, 44, [44, 116, 276]].argmax(axis=0).tolist() == [1, 0, 2]
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("verifydatabase", **parameters, OUTPUT=database)
    assert database.read_bytes() == stored


def test_a_background_example_overrules_the_database(village, tmp_path):
    known = read_layer(village.database)
    white = [
        row
        for row in known.rows
        if pixels(village.after)[
            2, int(2 * (5_270_000 - row.shape.centroid.y)), int(2 * (row.shape.centroid.x - 360_000))
        ]
        > 190
    ]
    write_layer(
        tmp_path / "slabs.gpkg",
        known.crs,
        {"kind": str},
        [Row(row.shape.buffer(3), {"kind": "background"}) for row in white],
    )
    output = run(
        "verifydatabase",
        IMAGE=village.after,
        DATABASE=village.database,
        TRAINING=tmp_path / "slabs.gpkg",
        METHOD=1,
        OUTPUT=tmp_path / "o.gpkg",
    )
    phantoms = {row.values["ref"] for row in read_layer(output["OUTPUT"]).rows if row.values["status"] == "demolished"}
    assert white
    assert {row.values["ref"] for row in white} <= phantoms


def test_bad_input_names_the_cause(village, tmp_path):
    write_layer(tmp_path / "far.gpkg", read_layer(village.database).crs, {}, [Row(box(0, 0, 9, 9), {})])
    far = rewritten(village.surface, tmp_path / "far.tif", place=lambda x, w, y, h, _: (x + 9000, w, 0, y, 0, h))
    for parameters, message in (
        ({"DATABASE": tmp_path / "far.gpkg"}, "No polygon of .* lies on the imagery"),
        ({"DTM": village.terrain}, "only with a surface model"),
        ({"DSM": far}, r"far\.tif has no data where"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run(
                "verifydatabase",
                **({"IMAGE": village.after, "DATABASE": village.database} | parameters),
                OUTPUT=tmp_path / "o.gpkg",
            )


def test_height_above_ground_respects_nodata_and_does_not_depend_on_tiles(village, tmp_path, monkeypatch):
    holed = rewritten(
        village.surface, tmp_path / "holed.tif", lambda v: np.where(np.arange(320) // 40 == 2, np.float32(-9999), v)
    )
    gdal.Translate(str(holed), str(holed.rename(tmp_path / "undeclared.tif")), noData=-9999)
    true = np.where(pixels(holed) < 0, np.nan, pixels(village.surface) - pixels(village.terrain))
    exact = pixels(run("heightaboveground", DSM=holed, DTM=village.terrain, OUTPUT=tmp_path / "exact.tif")["OUTPUT"])
    estimated = pixels(run("heightaboveground", DSM=holed, OUTPUT=tmp_path / "whole.tif")["OUTPUT"])
    monkeypatch.setattr(heights, "TILE_SIDE", 100)
    np.testing.assert_allclose(exact, true, atol=1e-4)
    np.testing.assert_allclose(estimated, true, atol=0.8)
    np.testing.assert_array_equal(
        pixels(run("heightaboveground", DSM=holed, OUTPUT=tmp_path / "tiled.tif")["OUTPUT"]), estimated
    )


def test_stereo_recovers_a_raised_block(village, tmp_path):
    pytest.importorskip("cv2")
    right = np.random.default_rng(0).integers(1, 255, (1, 320, 320)).astype(np.uint8)
    left = np.roll(right, 5, axis=2)
    left[:, 100:160, 120:190] = np.roll(right, 17, axis=2)[:, 100:160, 120:190]
    files = {
        name: rewritten(village.after, tmp_path / f"{name}.tif", lambda _, v=v: v, None)
        for name, v in (("LEFT", left), ("RIGHT", right))
    }
    paths = run(
        "stereodisparity", **files, MAX_DISPARITY=31, SCALE=0.5, OUTPUT=tmp_path / "d.tif", RELIEF=tmp_path / "r.tif"
    )
    assert pixels(paths["OUTPUT"])[0, [130, 250], 150] == pytest.approx([17, 5], abs=0.2)
    assert pixels(paths["RELIEF"])[0, [130, 250], 150] == pytest.approx([6, 0], abs=0.2)
    with pytest.raises(QgsProcessingException, match="must exceed the lowest"):
        run("stereodisparity", **files, MIN_DISPARITY=9, MAX_DISPARITY=3, OUTPUT=tmp_path / "d.tif")
