import errno

import pytest
from osgeo import ogr
from shapely.geometry import box

from building_change.engine.errors import InputError
from building_change.geodata.staging import staged
from building_change.geodata.tables import inherited_names
from building_change.geodata.vectors import Row, read_layer, shape_from_wkb, write_layer


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("POLYGON Z ((0 0 5, 4 0 5, 4 4 6, 0 4 6, 0 0 5))", 16),
        ("POLYGON ZM ((0 0 5 1, 4 0 5 1, 4 4 6 1, 0 4 6 1, 0 0 5 1))", 16),
        ("MULTIPOLYGON (((0 0, 1 0, 1 1, 0 1, 0 0)), ((5 5, 7 5, 7 7, 5 7, 5 5)))", 5),
        ("CURVEPOLYGON (CIRCULARSTRING (0 0, 2 0, 0 0))", 3.14),
        ("POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))", 2),
        ("POLYGON ((0 0, 2 0, 2 2, 0 2))", 4),
        ("GEOMETRYCOLLECTION (POINT (9 9), POLYGON ((0 0, 1 0, 1 1, 0 1, 0 0)))", 1),
        ("POLYGON ((0 0, 1 1, 0 0))", 0),
        ("POLYGON EMPTY", 0),
        ("LINESTRING (0 0, 1 1)", 0),
        ("LINESTRING (0 0, 2 0, 2 2, 0 2)", 0),
        ("LINESTRING Z (0 0 1, 2 0 1, 2 2 1, 0 2 1, 0 0.001 1)", 4),
        ("MULTILINESTRING ((0 0, 4 0, 4 4), (4 4, 0 4, 0 0), (1 1, 2 1, 2 2, 1 2, 1 1))", 15),
        ("MULTIPOLYGON Z (((0 0 0, 2 0 0, 2 2 0, 0 0 0)), ((0 0 3, 2 0 3, 2 2 3, 0 0 3)))", 2),
        ("TIN Z (((0 0 0, 2 0 0, 2 2 0, 0 0 0)), ((0 0 0, 2 2 0, 0 2 0, 0 0 0)))", 4),
        ("POINT (1 1)", 0),
    ],
)
def test_any_geometry_becomes_a_flat_valid_area(text, area):
    shape = shape_from_wkb(bytes(ogr.CreateGeometryFromWkt(text).ExportToIsoWkb()))
    assert shape.is_valid
    assert not shape.has_z
    assert shape.area == pytest.approx(area, abs=0.01)


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp"])
def test_a_layer_comes_back_as_written(tmp_path, suffix):
    rows = [
        Row(box(0, 0, 1, 2), {"name": "Ház 航", "n": 2**40, "x": 0.5}),
        Row(box(3, 3, 4, 4), {"name": None, "n": 1, "x": None}),
    ]
    write_layer(tmp_path / f"é{suffix}", "EPSG:32634", {"name": str, "n": int, "x": float}, rows)
    layer = read_layer(tmp_path / f"é{suffix}")
    assert [row.values for row in layer.rows] == [row.values for row in rows]
    assert layer.rows[0].shape.equals(rows[0].shape)
    assert "34N" in layer.crs


def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.gpkg"
    path.write_text("old")

    def fill_the_disk():
        with staged(path) as scratch:
            scratch.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match=r"Free some disk space.*No space left"):
        fill_the_disk()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("result.gpkg", "old")]


def test_the_journal_of_a_replaced_geopackage_goes_with_it(tmp_path):
    (tmp_path / "a.gpkg-wal").write_text("stale")
    write_layer(tmp_path / "a.gpkg", "", {}, [Row(box(0, 0, 1, 1), {})])
    assert [file.name for file in tmp_path.iterdir()] == ["a.gpkg"]


def test_an_inputs_fields_make_way_for_ours_without_clashing():
    assert inherited_names(["id", "Status", "old_status"], ["status"]) == {
        "id": "id",
        "Status": "old_old_Status",
        "old_status": "old_status",
    }
