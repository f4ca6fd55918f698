"""A user's table comes back whole, in any format; and outputs that cannot hold it are refused before the run."""

import csv
import json
import shutil

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from shapely.geometry import mapping

from building_change.geodata.layer_files import layers_in
from building_change.geodata.vectors import read_layer
from building_change.jobs.calibration.training import read_examples
from building_change.jobs.monitor import Monitor
from building_change.tests.helpers import Log, run, scene_of, scores

pytestmark = pytest.mark.usefixtures("provider", "qgis_new_project")


def footprints(village, path, values=lambda _: {}, change=lambda _, feature: feature):
    features = [
        change(k, {"type": "Feature", "properties": row.values | values(k), "geometry": mapping(row.shape)})
        for k, row in enumerate(read_layer(village.database).rows)
    ]
    system = {"type": "name", "properties": {"name": "EPSG:32634"}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": system, "features": features}))
    return path


def converted(source, name, **options):
    gdal.VectorTranslate(str(source.with_name(name)), str(source), **options)
    return source.with_name(name)


def checked(village, database, output, log=None):
    return run("verifydatabase", log, IMAGE=village.after, DATABASE=database, METHOD=1, OUTPUT=output)["OUTPUT"]


def refined(source, output, log=None):
    return run("refineoutlines", log, INPUT=source, OUTPUT=output)["OUTPUT"]


def values_in(path, field):
    return [row.values[field] for row in read_layer(path).rows]


def shapes_in(path):
    source = ogr.Open(str(path))
    return [row.GetGeometryRef().Clone() for row in source.GetLayer(0)]


def test_the_key_comes_back_and_new_buildings_have_none(village, tmp_path):
    source = converted(footprints(village, tmp_path / "a.geojson", lambda k: {"fid": 1000 + 7 * k}), "a.gpkg")
    keys = values_in(checked(village, source, tmp_path / "o.gpkg"), "fid")
    assert keys[:12] == list(range(1000, 1084, 7))
    assert set(keys[12:]) == {None}


@pytest.mark.parametrize("output", ["o.gpkg", "o.sqlite", "o.shp", "ogr:dbname='{}/o.gpkg' table=\"t\" (geom)"])
@pytest.mark.parametrize("key", [lambda k: f"map{k}", lambda k: 5 - k // 2], ids=["text", "repeated"])
def test_any_field_called_fid_comes_back(village, tmp_path, key, output):
    source = footprints(village, tmp_path / "a.geojson", lambda k: {"fid": key(k)})
    result = refined(source, output.format(tmp_path) if ":" in output else tmp_path / output)
    assert values_in(result, "fid") == list(map(key, range(12)))


def test_the_id_of_a_geojson_feature_comes_back(village, tmp_path):
    source = footprints(village, tmp_path / "a.geojson", change=lambda k, feature: feature | {"id": 900 - k})
    assert values_in(refined(source, tmp_path / "o.gpkg"), "id") == list(range(900, 888, -1))


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".csv", ".fgb"])
def test_json_and_lists_come_back(village, tmp_path, suffix):
    nested = {"names": {"main": "Ház", "old": None}, "sources": [{"set": 1}], "uses": ["a,b", "c"], "floors": [1, 2]}
    values = (
        read_layer(refined(footprints(village, tmp_path / "a.geojson", lambda _: nested), tmp_path / f"o{suffix}"))
        .rows[0]
        .values
    )
    assert {
        name: json.loads(values[name]) if isinstance(values[name], str) else values[name] for name in nested
    } == nested


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_names_that_clash_are_all_kept_and_ours_stay_ours(village, tmp_path, suffix):
    names = [
        "Name",
        "NAME",
        "geom",
        "Status",
        "STATUS",
        "confidence_old",
        "construction_a",
        "construction_b",
        "row_id",
        "fid",
    ]
    source, log = footprints(village, tmp_path / "a.geojson", lambda _: {name: f"my {name}" for name in names}), Log()
    values = read_layer(checked(village, source, tmp_path / f"o{suffix}", log)).rows[0].values
    assert {f"my {name}" for name in names} <= set(values.values())
    assert values["status"] == "unchanged" and 0 < values["confidence"] <= 1
    assert any("NAME → NAME_2" in line for line in log.lines)


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".fgb", ".csv"])
def test_a_row_without_a_shape_comes_back_or_the_format_is_refused(village, tmp_path, suffix):
    source = footprints(
        village, tmp_path / "a.geojson", change=lambda k, row: row | ({"geometry": None} if k == 3 else {})
    )
    try:
        rows = read_layer(refined(source, tmp_path / f"o{suffix}")).rows
    except QgsProcessingException as refusal:  # older GDAL cannot
        assert str(refusal).startswith("o.fgb would drop the rows that have no shape")
        return
    assert [row.values["ref"] for row in rows] == values_in(source, "ref")
    assert [k for k, row in enumerate(rows) if row.shape.is_empty] == [3]


def test_z_and_m_come_back_from_another_crs_and_on_redrawn_outlines(village, tmp_path):
    flat = footprints(village, tmp_path / "a.geojson", lambda k: {"eaves": 100.5 + k})
    solid = converted(
        converted(flat, "z.gpkg", options=["-zfield", "eaves"]), "zm.gpkg", dim="XYZM", dstSRS="EPSG:4326"
    )
    redrawn = run("refineoutlines", INPUT=solid, METHOD=1, IMAGE=village.after, OUTPUT=tmp_path / "r.gpkg")["OUTPUT"]
    for result in (checked(village, solid, tmp_path / "o.gpkg"), redrawn):
        kept = shapes_in(result)
        rings = [shape.GetGeometryRef(0).GetGeometryRef(0) for shape in kept[:12]]
        assert [{z for _, _, z in ring.GetPoints()} for ring in rings] == [{100.5 + k} for k in range(12)]
        assert all(shape.IsMeasured() for shape in kept)
        assert scores(result, village.database)["missed_objects"] <= 1


def test_closed_lines_are_outlines_and_open_ones_are_named(village, tmp_path):
    lines = converted(footprints(village, tmp_path / "a.geojson"), "lines.gpkg", geometryType="MULTILINESTRING")
    assert values_in(checked(village, lines, tmp_path / "o.gpkg"), "status").count("unchanged") >= 9
    road = {"geometry": {"type": "LineString", "coordinates": [[360_010, 5_269_900], [360_050, 5_269_950]]}}
    with pytest.raises(QgsProcessingException, match="has no polygons or closed lines"):
        checked(village, footprints(village, tmp_path / "roads.geojson", change=lambda _, row: row | road), "memory:")
    log = Log()
    refined(
        footprints(village, tmp_path / "mixed.geojson", change=lambda k, row: row | (road if k == 3 else {})),
        "memory:",
        log,
    )
    assert log.warnings[0].endswith("are returned without a shape: 1.")


def test_a_kind_or_image_field_of_the_users_own_does_not_block_examples(village, tmp_path):
    own = [{"kind": "house", "image": "before.jpg"}, {"kind": "background", "image": "before"}, {"kind": 3}]
    layer, warned = read_layer(footprints(village, tmp_path / "a.geojson", lambda k: own[k % 3])), []
    examples = read_examples(layer, scene_of(village.after), Monitor(warn=warned.append))
    assert [(one.kind, one.image) for one in examples[:3]] == [
        ("building", "both"),
        ("background", "before"),
        ("building", "both"),
    ]
    assert len(warned) == 2


def test_text_stays_text_in_csv(village, tmp_path):
    texts = ["=1+1", "+36 1", "-A1", "@SUM(A1)", "\t=1", "007", "-5", "Ház"]
    source = footprints(village, tmp_path / "a.geojson", lambda k: {"note": texts[k % 8], "=x": -1.5})
    with open(refined(source, tmp_path / "o.csv"), encoding="utf-8-sig") as file:  # noqa: PTH123
        rows = list(csv.DictReader(file))
    assert [row["note"] for row in rows[:8]] == [f"'{text}" for text in texts[:5]] + texts[5:]
    assert rows[0]["'=x"] == "-1.5"
    assert values_in(tmp_path / "o.csv", "note")[5] == "007"


def test_what_would_fail_is_refused_before_any_work(village, tmp_path):
    long = footprints(village, tmp_path / "long.geojson", lambda k: {"story": "é" * 15 * k})
    package = converted(long, "town.gpkg", layerName="cadastre")
    stored, table = package.read_bytes(), f"ogr:dbname='{package}' table=\"cadastre\" (geom)"
    for parameters, message in (
        ({"OUTPUT": tmp_path / "o.dxf"}, "this format cannot hold polygons"),
        ({"OUTPUT": tmp_path / "o.gpx"}, "this format cannot hold polygons"),
        ({"OUTPUT": tmp_path / "o.shp"}, 'would cut the long texts of the field "story"'),
        ({"OUTPUT": long / "o.gpkg"}, "Its folder cannot be made"),
        ({"CONFIDENCE": tmp_path / "c.png"}, "End its name in .tif"),
        ({"CONFIDENCE": tmp_path / "c.tif", "DISCREPANCY": tmp_path / "c.tif"}, "Two outputs"),
        ({"CONFIDENCE": village.after}, "is an input"),
        ({"OUTPUT": table}, "is an input"),
        ({"OUTPUT": tmp_path / "town"}, "is an input"),  # QGIS adds the ending
        ({"OUTPUT": QgsProcessingOutputLayerDefinition(f"{package}|layername=cadastre")}, "is an input"),
    ):
        log = Log()
        with pytest.raises(QgsProcessingException, match=message):
            run("verifydatabase", log, IMAGE=village.after, DATABASE=package, **({"OUTPUT": "memory:"} | parameters))
        assert log.lines == []
    assert package.read_bytes() == stored


def test_results_go_beside_the_other_tables_of_a_geopackage(village, tmp_path):
    package, log = shutil.copy(village.database, tmp_path / "town.gpkg"), Log()
    assert refined(village.truth, tmp_path / "new.v2.gpkg", log) == str(tmp_path / "new.v2.gpkg")
    assert refined(village.truth, package, log) == f"{package}|layername=town"
    assert "holds other layers, which are kept" in log.warnings[0]
    tables = {name: f"ogr:dbname='{package}' table=\"{name}\" (geom)" for name in ("OUTPUT", "COMPARED")}
    results = run("detectbuildings", IMAGE=village.after, AREA=f"{package}|layername=database", **tables)
    assert sorted(layers_in(package)) == ["COMPARED", "OUTPUT", "database", "town"]
    assert QgsVectorLayer(results["COMPARED"]).featureCount() == 1


def test_a_layer_may_be_removed_once_the_run_is_prepared(village, tmp_path):
    project, context, log = QgsProject.instance(), QgsProcessingContext(), Log()
    context.setProject(project)
    layer = project.addMapLayer(QgsVectorLayer(str(village.database)))
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("buildingchange:refineoutlines")
    parameters = {"INPUT": layer.id(), "OUTPUT": str(tmp_path / "o.gpkg")}
    assert algorithm.prepare(parameters, context, log)
    project.removeMapLayer(layer.id())
    algorithm.runPrepared(parameters, context, log)
    algorithm.postProcess(context, log)
    assert values_in(tmp_path / "o.gpkg", "ref") == values_in(village.database, "ref")
