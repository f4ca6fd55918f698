"""An updated register is the user's register, apart from what they accepted."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsProject,
    QgsVectorLayer,
)
from shapely.geometry import MultiPolygon, box

from building_change.geodata import crs
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.jobs.model import Model
from building_change.jobs.review.proposals import propose_footprints
from building_change.processing_provider.compat import make_field
from building_change.processing_provider.layers import geometry_of, shape_of
from building_change.processing_provider.transforms import ChosenTransform
from building_change.tests.helpers import iou, run, scene_of
from building_change.tests.plugin.prepared import updated_register as update
from building_change.tests.plugin.test_hand_over import first_with, write

UTM = "EPSG:32634"
HOUSES = [box(360_000 + 20 * n, 5_270_000, 360_010 + 20 * n, 5_270_010) for n in range(6)]
ARCH = "MULTISURFACE (CURVEPOLYGON (CIRCULARSTRING (360200 5270000,360210 5270000,360200 5270000)))"
TABLE = """CREATE TABLE buildings (ref TEXT NOT NULL UNIQUE, use MEDIUMINT NOT NULL DEFAULT 1,
floors INT CHECK (floors > 0), edited DATETIME, roof TEXT DEFAULT 'tiles', shape MULTISURFACE,
number INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL)"""


def accepted(shape, status, footprint=None, origin=None):
    values = {"status": status, "rv_verdict": "accepted", "rv_origin": origin}
    return Row(shape, values | {"rv_in_db": footprint and footprint.wkt})


@pytest.fixture
def register(qgis_app, tmp_path):
    """Five houses with the keys 10 to 50, and a round one."""
    package = gdal.GetDriverByName("GPKG").Create(str(path := tmp_path / "register.gpkg"), 0, 0, 0, gdal.GDT_Unknown)
    package.AddFieldDomain(ogr.CreateCodedFieldDomain("uses", "", ogr.OFTInteger, 0, {"1": "dwelling", "2": "barn"}))
    options = ["FID=number", "GEOMETRY_NAME=shape", "SPATIAL_INDEX=NO"]
    use = ogr.FieldDefn("use", ogr.OFTInteger)
    use.SetDomainName("uses")
    package.CreateLayer("buildings", crs.reference(UTM), ogr.wkbMultiSurface, options).CreateField(use)
    package = None
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"DROP TABLE buildings; {TABLE}; DELETE FROM gpkg_ogr_contents")
    package = ogr.Open(str(path), True)
    layer = package.GetLayer(0)
    for number, text in enumerate([*(house.wkt for house in HOUSES[:5]), ARCH], 1):
        row = ogr.Feature(layer.GetLayerDefn())
        row["ref"], row["use"], row["floors"], row["edited"] = f"B{number}", 2, number, "2021/07/01 12:00:00+02"
        row.SetFieldNull("roof")
        row.SetFID(10 * number)
        row.SetGeometry(ogr.ForceTo(ogr.CreateGeometryFromWkt(text), ogr.wkbMultiSurface))
        layer.CreateFeature(row)
    layer = package = None
    return QgsVectorLayer(str(path), "register")


def stored(path, table):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"SELECT number, ref, use, floors, edited, roof, shape FROM {table}").fetchall()


def test_the_copy_has_the_whole_definition_and_every_value(register, tmp_path):
    changes = accepted(HOUSES[0], "demolished", HOUSES[0]), accepted(HOUSES[5], "new")
    for _ in range(2):  # the second time over the first
        message = update(register, tmp_path / "copy.gpkg", *changes)
        *kept, added = stored(tmp_path / "copy.gpkg", "copy")
        assert kept == stored(register.source(), "buildings")[1:]
        assert added[:6] == (61, "new-1", 1, None, None, "tiles") and "placeholder to replace: ref" in message
        with closing(sqlite3.connect(tmp_path / "copy.gpkg")) as copy:
            (sql,) = copy.execute("SELECT sql FROM sqlite_master WHERE name = 'copy'").fetchone()
        assert sql.partition("(")[2] == TABLE.partition("(")[2]
    copy = gdal.OpenEx(str(tmp_path / "copy.gpkg"))
    assert copy.GetFieldDomain(copy.GetLayer().schema[1].GetDomainName()).GetEnumeration()["2"] == "barn"
    copy.GetLayer().SetSpatialFilterRect(*HOUSES[5].bounds)
    assert [row.GetFID() for row in copy.GetLayer()] == [61]


@pytest.mark.parametrize(("kind", "is_curved"), [("fgb", True), ("shp", False)])
def test_other_formats_keep_what_they_can(register, tmp_path, kind, is_curved):
    update(register, tmp_path / f"copy.{kind}", accepted(HOUSES[5], "new"))
    copy = ogr.Open(str(tmp_path / f"copy.{kind}"))
    rows = list(copy.GetLayer())
    assert [row["number"] for row in rows] == [10, 20, 30, 40, 50, 60, 61] and rows[6]["use"] == 1
    assert rows[0]["edited"] == "2021/07/01 12:00:00+02"
    assert rows[5].GetGeometryRef().HasCurveGeometry(True) == is_curved


def test_a_copy_joins_the_other_tables_of_a_geopackage(register, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "town.gpkg"), register.source(), layerName="older")
    update(register, tmp_path / "town.gpkg", accepted(HOUSES[5], "new"))
    assert stored(tmp_path / "town.gpkg", "town")[:6] == stored(register.source(), "buildings")
    assert len(stored(tmp_path / "town.gpkg", "older")) == 6


@pytest.mark.parametrize("kind", ["gpkg", "shp", "memory"])
def test_a_filter_hides_no_row_and_unsaved_edits_count(register, tmp_path, kind):
    if kind == "shp":
        gdal.VectorTranslate(str(tmp_path / "register.shp"), register.source(), selectFields=["ref", "floors"])
        register = QgsVectorLayer(str(tmp_path / "register.shp"))
    layer = register.materialize(QgsFeatureRequest()) if kind == "memory" else register
    ids = {feature["ref"]: feature.id() for feature in layer.getFeatures()}
    layer.setSubsetString("floors < 4")
    layer.startEditing()
    layer.addAttribute(make_field("owner", str))
    layer.changeAttributeValue(ids["B2"], layer.fields().lookupField("owner"), "town")
    layer.deleteFeature(ids["B3"])
    drawn = QgsFeature(layer.fields())
    drawn["ref"], drawn["floors"] = "drawn", 9
    drawn.setGeometry(geometry_of(MultiPolygon([HOUSES[5]])).coerceToType(layer.wkbType())[0])
    assert layer.addFeature(drawn)
    layer.selectByIds([ids["B1"]])
    update(layer, tmp_path / "copy.gpkg", accepted(HOUSES[4], "demolished", HOUSES[4]))
    owners = {row.values["ref"]: row.values["owner"] for row in read_layer(tmp_path / "copy.gpkg").rows}
    assert owners == {"B1": None, "B2": "town", "B4": None, "B6": None, "drawn": None}
    assert (layer.subsetString(), layer.isModified(), layer.selectedFeatureIds()) == ("floors < 4", True, [ids["B1"]])
    layer.rollBack()


def test_the_other_house_of_a_row_stays_exactly_as_it_is(qgis_app, tmp_path):
    both, extended = MultiPolygon(HOUSES[:2]), HOUSES[0].union(box(360_000, 5_269_995, 360_005, 5_270_000))
    write_layer(tmp_path / "register.gpkg", UTM, {}, [Row(both, {})], multipart=True)
    layer = QgsVectorLayer(str(tmp_path / "register.gpkg"))
    update(layer, tmp_path / "copy.gpkg", accepted(extended, "modified", both, "proposed"))
    (row,) = read_layer(tmp_path / "copy.gpkg").rows
    assert row.shape.equals(extended.union(HOUSES[1])) and HOUSES[1] in list(row.shape.geoms)


def test_a_proposal_redraws_only_the_house_that_changed(village):
    truth, database = read_layer(village.truth).rows, read_layer(village.database)
    extended, standing = (next(r.shape for r in truth if r.values["status"] == s) for s in ("modified", "unchanged"))
    before = next(row.shape for row in database.rows if row.shape.intersects(extended))
    others = [row for row in database.rows if not row.shape.intersects(extended.union(standing))]
    joined = Layer("", database.crs, [Row(MultiPolygon([standing, before]), {}), *others])
    (proposed,) = propose_footprints(scene_of(village.after), joined, [0], Model().weights)
    assert sorted(iou(part, standing) for part in proposed.geoms) == [0, pytest.approx(1)]
    assert max(iou(part, extended) for part in proposed.geoms) > iou(before, extended)


def test_redrawing_and_splitting_one_house_keep_the_other(checking):
    house = first_with(checking, "unchanged").shape.envelope
    far = box(*np.add(house.bounds, (0, 500, 0, 500)))
    layer, entry = checking.shared.review.layer, checking.current
    layer.startEditing()
    layer.changeGeometry(entry.id, geometry_of(MultiPolygon([house, far])))
    layer.commitChanges()
    checking.canvas.setExtent(checking.workspace.layer("after").extent())
    x, y = house.centroid.coords[0]
    for key, places in (("E", house.buffer(-1).exterior.coords[:-1]), ("S", [(x, y - 25), (x, y + 25)])):
        checking.dock.review.list.reveal(entry.id)
        checking.press(key)
        checking.draw(*places)
        parts = checking.stored(entry.number).shape.geoms
        assert sorted(part.equals(far) for part in parts) == [False, True] and not any(map(house.equals, parts))


def test_a_footprint_that_is_deleted_or_merged_with_qgis_tools_leaves_the_register(checking, answer_dialogs):
    layer, rows = checking.shared.review.layer, []
    for skip in range(3):
        rows.append((first_with(checking, "unchanged", skip), checking.current.id))
    (deleted, deleted_id), (absorbed, absorbed_id), (heir, heir_id) = rows
    layer.startEditing()
    layer.deleteFeatures([deleted_id, absorbed_id])
    layer.changeGeometry(heir_id, geometry_of(MultiPolygon([heir.shape.envelope, absorbed.shape.envelope])))
    layer.commitChanges()
    checking.wait()
    assert "1 deleted footprint stays in the list as gone" in checking.message
    checking.dock.review.list.reveal(heir_id)
    checking.press("A")
    copy = answer_dialogs(checking.folder / "copy.gpkg")
    write(checking, "database_button")
    lost = {feature["ref"] for feature in checking.database.getFeatures()}
    assert lost - {row.values["ref"] for row in read_layer(copy).rows} == {r.values["ref"] for r in (deleted, absorbed)}


@pytest.mark.parametrize("map_system", ["", "EPSG:4326"])
def test_the_projects_datum_transformation_places_the_check_and_the_update(provider, village, tmp_path, map_system):
    old, new = map(QgsCoordinateReferenceSystem, ("EPSG:23034", map_system or UTM))
    end = "+proj=unitconvert +xy_in=rad +xy_out=deg" if map_system else "+proj=utm +zone=34 +ellps=WGS84"
    operation = (
        "+proj=pipeline +step +inv +proj=utm +zone=34 +ellps=intl +step +proj=push +v_3 +step +proj=cart +ellps=intl "
        "+step +proj=helmert +x=-87 +y=-137 +z=-121 +step +inv +proj=cart +ellps=WGS84 +step +proj=pop +v_3 "
        f"+step {end}"
    )
    project, context = QgsProject.instance(), QgsCoordinateTransformContext()
    context.addCoordinateOperation(old, new, operation)
    project.setTransformContext(context)
    project.setCrs(new)
    try:
        to_old = ChosenTransform(QgsCoordinateReferenceSystem(UTM), old, context, project)
        true = [row.shape for row in read_layer(village.database).rows]
        rows = [Row(shape_of(to_old(geometry_of(shape))), {}) for shape in true]
        write_layer(path := tmp_path / "register.gpkg", "EPSG:23034", {}, rows)
        assert np.linalg.norm(crs.transform(rows[0].shape.bounds[:2], "EPSG:23034", UTM) - true[0].bounds[:2]) > 20
        output = run("verifydatabase", IMAGE=village.after, DATABASE=path, METHOD=1, OUTPUT=tmp_path / "o.gpkg")
        checked = read_layer(output["OUTPUT"]).rows[0].shape
        assert iou(checked, true[0]) > 0.99
        changes = accepted(checked, "demolished", checked), accepted(true[1], "new")
        update(QgsVectorLayer(str(path)), tmp_path / "copy.gpkg", *changes)
        copy = read_layer(tmp_path / "copy.gpkg").rows
        assert len(copy) == len(rows) and iou(copy[-1].shape, rows[1].shape) > 0.99
    finally:
        project.clear()
