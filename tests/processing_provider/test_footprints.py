"""Detection with known footprints."""

from collections import Counter
from dataclasses import replace

import pytest
from qgis.core import QgsProcessingException
from shapely import affinity
from shapely.geometry import Polygon, box

from building_change.engine.regions.energy import FittedEnergy
from building_change.engine.tuning import training
from building_change.engine.tuning.constants import EXAMPLE_WEIGHT
from building_change.engine.tuning.pseudo_labels import pseudo_labels
from building_change.geodata.imagery import DateInput
from building_change.geodata.raster import RasterInput
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.jobs.calibration.calibrate import read_patches
from building_change.jobs.calibration.training import IMAGES
from building_change.jobs.database.footprints import Footprints
from building_change.jobs.model import Model, shipped_energy, shipped_network
from building_change.jobs.model_file import load_model, save_model
from building_change.jobs.monitor import SILENT
from building_change.jobs.request import Request, detected
from building_change.jobs.scene import shapes_on
from building_change.jobs.tiles import tiling
from building_change.tests.helpers import Log, iou, rewritten, run, scene_of

pytestmark = pytest.mark.usefixtures("provider")
UNTUNED = Model(network=shipped_network())  # with a network of its own, a model is used as it is
FIELDS = {"ref": str, "building": str, "expected": str}


@pytest.fixture(scope="module")
def register(village):
    """Incomplete, outdated and 5 m off, with one footprint 2 m further. Each row says what status it should get."""
    database, truth = read_layer(village.database), read_layer(village.truth).rows
    fates = [max(truth, key=lambda twin: iou(twin.shape, row.shape)).values["status"] for row in database.rows]
    shapes = list(zip((row.shape for row in database.rows), fates))
    shapes.pop(fates.index("unchanged"))
    shapes[0] = affinity.translate(shapes[0][0], 2), shapes[0][1]
    shapes.append((next(row.shape for row in truth if row.values["status"] == "new"), "new"))
    shapes.append((box(360_012, 5_269_916, 360_026, 5_269_924), "absent"))  # on a road
    shapes.append((box(359_980, 5_269_900, 359_999, 5_269_910), None))  # only a wall is on the images
    shapes += [(box(361_000, 5_269_000, 361_010, 5_269_010), None), (Polygon(), None)]
    rows = [
        Row(affinity.translate(shape, 4, -3), {"ref": f"={number}", "building": "house", "expected": status})
        for number, (shape, status) in enumerate(shapes)
    ]
    return Layer("register", database.crs, rows)


def rows_of(scene, layer, model=UNTUNED):
    dates = [DateInput(RasterInput(date.image.path)) for date in scene.dates]
    with detected(Request(dates, model=model, footprints=layer)) as tables:
        return list(tables.buildings)


def check_statuses(rows, register):
    known, others = rows[: len(register.rows)], rows[len(register.rows) :]
    assert [row.values["status"] for row in known] == [row.values["expected"] for row in register.rows]
    assert Counter(row.values["status"] for row in others) == {"unchanged": 1, "new": 2}
    assert [row.values["registered"] for row in rows] == [1] * len(known) + [0] * len(others)


@pytest.fixture
def brief_tuning(monkeypatch):
    monkeypatch.setattr(training, "STEPS", 3)


def test_a_misplaced_register_is_learned_on_its_roofs_and_no_roof_is_labelled_as_ground(village, register):
    scene = scene_of(village.before, village.after)
    (patch,) = read_patches(scene, [], IMAGES[:2], SILENT)
    patch = Footprints.place(register, scene, SILENT).added_to(patch, scene.usual_shift)
    patch.images = scene.view(scene.grid.window, shipped_network(), SILENT.checkpoint).images
    before, after = pseudo_labels(patch, FittedEnergy(shipped_energy()))
    truth = read_layer(village.truth)
    taught = Counter()
    for house, row in zip(shapes_on(scene.grid, truth), truth.rows):
        x, y = map(int, house.representative_point().coords[0])
        for labels, stands in ((before, row.text("status") != "new"), (after, row.text("status") != "demolished")):
            target, weight = labels.layers[3:5, y, x]
            assert weight == 0 or (target > 0.5) == stands
        taught[row.text("status")] += before.layers[4, y, x] == EXAMPLE_WEIGHT
        if row.text("status") == "modified":  # a ring of ground would part the house from its new wing
            assert after.layers[4, y, x] < EXAMPLE_WEIGHT
    assert +taught == {"unchanged": 8, "modified": 2, "demolished": 1}


@pytest.mark.usefixtures("brief_tuning")
def test_footprints_teach_beside_examples(village, tmp_path):
    given = {"BEFORE": village.before, "TRAINING": village.examples, "OUTPUT": tmp_path / "model.json"}
    alone, beside = (
        load_model(run("calibrate", **given, **more)["OUTPUT"]) for more in ({}, {"FOOTPRINTS": village.database})
    )
    assert beside.dates[0].example_count == alone.dates[0].example_count
    assert any((beside.network[name] != array).any() for name, array in alone.network.items())


def test_footprints_teach_and_come_back_whole_with_the_buildings_that_they_lack(village, register, tmp_path):
    path = tmp_path / "register.gpkg"
    write_layer(path, register.crs, FIELDS, register.rows)
    outputs = {"OUTPUT": tmp_path / "result.gpkg", "RECTANGLES": tmp_path / "rectangles.gpkg"}
    run("detectchanges", log := Log(), BEFORE=village.before, AFTER=village.after, FOOTPRINTS=path, **outputs)
    assert any("learned from the footprints" in line for line in log.lines)
    rows = read_layer(outputs["OUTPUT"]).rows
    check_statuses(rows, register)
    for row, own in zip(rows, register.rows):
        assert row.shape.symmetric_difference(own.shape).area < 1e-3
        assert (row.values["ref"], row.values["old_building"]) == (own.values["ref"], "house")
    assert [row.values["building"] for row in rows] == list(range(1, len(rows) + 1))
    for row in rows:
        if row.values["status"] in ("new", "demolished", "unchanged"):
            assert (row.values["change"] > 0.5) == (row.values["status"] != "unchanged")
    assert any(70 < row.values["gained_m2"] < 100 for row in rows if row.values["status"] == "modified")
    for segment in read_layer(outputs["RECTANGLES"]).rows:
        assert segment.shape.distance(rows[segment.values["building"] - 1].shape) < 5


def test_tiles_give_each_footprint_and_each_building_once(village, register, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_SIDE", 160)
    check_statuses(rows_of(scene_of(village.before, village.after), register), register)


@pytest.mark.parametrize("tile_side", [1280, 112])
def test_each_part_of_a_multipart_row_is_judged(village, tmp_path, monkeypatch, tile_side):
    monkeypatch.setattr(tiling, "TILE_SIDE", tile_side)
    truth = read_layer(village.truth)
    (gone,) = [row.shape for row in truth.rows if row.text("status") == "demolished"]
    furthest = max((row.shape for row in truth.rows if row.text("status") == "unchanged"), key=gone.distance)
    write_layer(tmp_path / "r.gpkg", truth.crs, {}, [Row(gone.union(furthest), {})], multipart=True)
    save_model(UNTUNED, tmp_path / "m.json")
    given = {"BEFORE": village.before, "AFTER": village.after, "MODEL": tmp_path / "m.json"}
    run("detectchanges", **given, FOOTPRINTS=tmp_path / "r.gpkg", OUTPUT=tmp_path / "o.gpkg", PARTS=tmp_path / "p.gpkg")
    row = read_layer(tmp_path / "o.gpkg").rows[0].values
    (part,) = [one for one in read_layer(tmp_path / "p.gpkg").rows if one.values["building"] == 1]
    assert (row["status"], row["gained_m2"], row["lost_m2"]) == ("modified", 0, pytest.approx(gone.area, abs=0.5))
    assert (part.values["kind"], iou(part.shape, gone)) == ("lost", pytest.approx(1))


def test_a_footprint_that_one_image_does_not_show_has_no_status(village, tmp_path):
    def blank_top(values):
        values[:, :80] = 0
        return values

    database = read_layer(village.database)
    rows = rows_of(scene_of(village.before, rewritten(village.after, tmp_path / "cut.tif", blank_top)), database)
    hidden = [row.shape.centroid.y > 5_269_960 for row in database.rows]
    assert any(hidden) and [row.values["status"] is None for row in rows[: len(hidden)]] == hidden


def test_the_classic_evidence_checks_footprints_too(village, classic_model):
    rows = rows_of(scene_of(village.before, village.after), read_layer(village.database), classic_model)
    statuses = Counter(row.values["status"] for row in rows if row.values["registered"])
    assert statuses["demolished"] == 1 and statuses["unchanged"] >= 8 and not statuses["absent"]


def test_footprints_of_another_place_are_refused_and_never_overwritten(village, register, tmp_path):
    path, images = tmp_path / "far.gpkg", {"BEFORE": village.before, "AFTER": village.after}
    write_layer(
        path, register.crs, FIELDS, [replace(r, shape=affinity.translate(r.shape, 5000)) for r in register.rows]
    )
    with pytest.raises(QgsProcessingException, match="No polygon of far lies on the imagery"):
        run("detectchanges", **images, FOOTPRINTS=path, OUTPUT=tmp_path / "result.gpkg")
    with pytest.raises(QgsProcessingException, match=r"far\.gpkg"):
        run("detectchanges", **images, FOOTPRINTS=path, OUTPUT=path)
    assert len(read_layer(path).rows) == len(register.rows)
