"""Changes from heights, alone and with images, on the sample town."""

import re

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from building_change import api, command
from building_change.geodata.heights import FOOT_M, is_surface_model
from building_change.geodata.raster import RasterInput
from building_change.geodata.vectors import read_layer
from building_change.jobs.findings import HEIGHT_FIELDS
from building_change.tests.helpers import Log, iou, pixels, rewritten, run

pytestmark = pytest.mark.usefixtures("provider")


def compare(village, folder, log=None, name="detectheightchanges", **given):
    given = {"BEFORE": village.surface_before, "AFTER": village.surface, "OUTPUT": folder / "out.gpkg"} | given
    return read_layer(run(name, log, **given)["OUTPUT"]).rows


def on(rows, true):
    return max(rows, key=lambda row: iou(row.shape, true.shape))


def raised_house(village):
    (house,) = (row for row in read_layer(village.truth).rows if row.values["storeys"])
    return house


def check_statuses(rows, village):
    """Heights cannot tell a large wing that is as tall as its house from one more house of a row."""
    truth = read_layer(village.truth).rows
    changes = [row for row in rows if row.values["status"] != "unchanged"]
    for true in truth:
        found = {row.values["status"] for row in changes if row.shape.intersection(true.shape).area > 10}
        wanted = "modified" if true.values["storeys"] else true.values["status"]
        assert on(rows, true).shape.intersection(true.shape).area > true.shape.area / 2
        assert found == {wanted} - {"unchanged"} or (true.values["status"], found) == ("modified", {"new"})
    assert len(changes) == sum(true.values["status"] != "unchanged" or true.values["storeys"] for true in truth)


def with_block(source, target, rows, columns, change):
    """A copy in which `change` has replaced the heights of a block."""

    def changed(values):
        values[:, rows, columns] = change(values[:, rows, columns])
        return values

    return rewritten(source, target, changed)


def block_of(shape, raster):
    left, step, _, top, _, _ = gdal.Open(str(raster)).GetGeoTransform()
    west, south, east, north = shape.bounds
    return slice(int((top - north) / step) - 2, int((top - south) / step) + 2), slice(
        int((west - left) / step) - 2, int((east - left) / step) + 2
    )


@pytest.mark.parametrize("with_register", [False, True])
def test_two_surface_models_give_every_status_and_the_added_storey(village, tmp_path, with_register):
    log = Log()
    rows = compare(
        village, tmp_path, log, PARTS=tmp_path / "parts.gpkg", FOOTPRINTS=(with_register and village.database) or None
    )
    check_statuses(rows, village)
    house = on(rows, raised_house(village))
    assert house.values["height_change_m"] == pytest.approx(3, abs=0.2)
    assert house.values["height_after_m"] - house.values["height_before_m"] == pytest.approx(3, abs=0.3)
    assert house.values["volume_change_m3"] == pytest.approx(3 * house.shape.area, rel=0.15)
    (part,) = (
        one for one in read_layer(tmp_path / "parts.gpkg").rows if one.values["building"] == house.values["building"]
    )
    assert part.values["kind"] == "gained" and iou(part.shape, raised_house(village).shape) > 0.8
    assert all(abs(row.values["height_change_m"]) < 0.3 for row in rows if row.values["status"] == "unchanged")
    said = " ".join(log.lines)
    assert re.search(r"surface_before.tif is \+0\.(19|2)", said) and re.search(r"lies [12]\.\d m from the later", said)
    assert not log.warnings


def test_a_storey_that_is_taken_off_is_a_lost_part(village, tmp_path):
    rows = compare(village, tmp_path, BEFORE=village.surface, AFTER=village.surface_before)
    values = on(rows, raised_house(village)).values
    assert (values["status"], values["gained_m2"]) == ("modified", 0)
    assert values["lost_m2"] > 100 and values["height_change_m"] == pytest.approx(-3, abs=0.2)


def test_a_shed_is_a_change_and_a_tree_and_a_heap_are_none(village, tmp_path):
    y, x = np.mgrid[:200, :200] / 2
    rng = np.random.default_rng(0)
    ground = 50 + 0.02 * x + 6 * ((abs(x - 20) < 6) & (abs(y - 20) < 4))
    shed = 2.6 * ((abs(x - 50.2) < 2) & (abs(y - 20.2) < 1.8))
    tree = np.where(
        np.hypot(x - 20, y - 70) < 4, 9 - 0.2 * np.hypot(x - 20, y - 70) ** 2 - rng.exponential(1, x.shape), 0
    )
    heap = (4 - 0.6 * np.hypot(x - 70, y - 70)).clip(0, 3)
    before, after = (
        rewritten(
            village.surface, tmp_path / name, lambda _, one=one: np.float32(one + rng.normal(0, 0.05, (1, 200, 200)))
        )
        for name, one in (("a.tif", ground), ("b.tif", ground + shed + tree + heap))
    )
    rows = compare(village, tmp_path, BEFORE=before, AFTER=after)
    assert sorted((row.values["status"], round(row.values["height_after_m"])) for row in rows) == [
        ("new", 3),
        ("unchanged", 6),
    ]


def test_surface_models_that_are_given_as_images_are_compared_as_heights(village, tmp_path):
    check_statuses(compare(village, tmp_path, name="detectchanges"), village)
    with pytest.raises(QgsProcessingException, match=r"surface\.tif holds heights, not an image"):
        compare(village, tmp_path, name="detectchanges", BEFORE=village.before)


@pytest.mark.parametrize("scale", [1 / 255, 1.37, 40.1])
def test_a_grey_image_of_fractions_is_no_surface_model(village, tmp_path, scale):
    grey = rewritten(village.after, tmp_path / "grey.tif", lambda values: np.float32(values[:1] * scale))
    assert not is_surface_model(RasterInput(str(grey)))


def test_with_images_heights_add_the_storey_and_veto_a_painted_roof(village, tmp_path):
    truth = read_layer(village.truth).rows
    kept = next(row for row in truth if row.values == {"status": "unchanged", "storeys": 0})
    lawn = np.median(pixels(village.before), axis=(1, 2), keepdims=True)
    hidden = with_block(
        village.before, tmp_path / "hidden.tif", *block_of(kept.shape.buffer(4), village.after), lambda _: lawn
    )
    images = {"name": "detectchanges", "BEFORE": hidden, "AFTER": village.after}
    alone = compare(village, tmp_path, **images)
    assert [on(alone, one).values["status"] for one in (kept, raised_house(village))] == ["new", "unchanged"]
    assert not HEIGHT_FIELDS.keys() & alone[0].values.keys()
    check_statuses(
        compare(village, tmp_path, HEIGHT_BEFORE=village.surface_before, HEIGHT_AFTER=village.surface, **images),
        village,
    )


def test_heights_above_ground_of_one_date_fill_its_field_alone(village, tmp_path):
    above = rewritten(village.surface, tmp_path / "above.tif", lambda values: values - pixels(village.terrain))
    rows = compare(
        village, tmp_path, name="detectchanges", BEFORE=village.before, AFTER=village.after, HEIGHT_AFTER=above
    )
    values = on(rows, raised_house(village)).values
    assert values["height_after_m"] > 5 and values["height_before_m"] is values["height_change_m"] is None


def test_a_history_takes_heights_for_some_of_its_dates(village, tmp_path):
    images = [str(village.before), str(village.after), str(village.after_nir)]
    given = {"IMAGES": images, "DATES": "2010,2015,2020", "OUTPUT": tmp_path / "out.gpkg"}
    given["HEIGHTS"] = [str(village.surface_before), str(village.surface)]
    with pytest.raises(QgsProcessingException, match="which image each raster of heights belongs to"):
        run("detecthistory", **given)
    values = on(
        read_layer(run("detecthistory", HEIGHT_IMAGES="1, 3", **given)["OUTPUT"]).rows, raised_house(village)
    ).values
    assert (values["status"], values["first_image"], values["last_image"]) == ("modified", 1, 3)
    assert values["height_change_m"] == pytest.approx(3, abs=0.2)


def test_feet_against_metres_are_refused(village, tmp_path):
    feet = rewritten(village.surface, tmp_path / "feet.tif", lambda values: values / np.float32(FOOT_M))
    with pytest.raises(QgsProcessingException, match=r"as high in feet\.tif as in surface_before"):
        compare(village, tmp_path, AFTER=feet)


def test_another_vertical_datum_is_named_and_corrected(village, tmp_path):
    log = Log()
    higher = rewritten(village.surface_before, tmp_path / "higher.tif", lambda values: values + 45)
    check_statuses(compare(village, tmp_path, log, BEFORE=higher, DTM=village.terrain), village)
    assert "+44.8" in log.warnings[0] and "vertical datums" in log.warnings[0]


def test_scattered_voids_are_filled(village, tmp_path):
    is_void = np.random.default_rng(0).random(pixels(village.surface).shape) < 0.1
    log = Log()
    sparse = rewritten(
        village.surface, tmp_path / "sparse.tif", lambda values: np.where(is_void, np.float32(-9999), values)
    )
    check_statuses(compare(village, tmp_path, log, AFTER=sparse), village)
    assert not log.warnings


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        ("terrain", "terrain model"),
        ("hole", "holes or no data"),
        ("coarse", "differ in pixel size"),
        ("half", "only 50%"),
    ],
)
def test_a_flawed_surface_model_is_named_before_the_work(village, tmp_path, flaw, words):
    flawed = tmp_path / "flawed.tif"
    if flaw == "hole":
        with_block(village.surface, flawed, slice(0, 120), slice(0, 160), lambda _: np.nan)
    else:
        options = {"coarse": {"xRes": 1, "yRes": 1}, "half": {"srcWin": [0, 0, 160, 320]}}.get(flaw, {})
        gdal.Translate(str(flawed), str(village.terrain if flaw == "terrain" else village.surface), **options)
    log = Log()
    rows = compare(village, tmp_path, log, AFTER=flawed)
    assert words in log.warnings[0] and "flawed.tif" in log.warnings[0]
    assert flaw == "terrain" or sum(row.values["status"] == "demolished" for row in rows) <= 1


def test_the_api_and_the_command_give_the_toolboxs_result(village, tmp_path):
    def summary(rows):
        return [(one["status"], *(one[name] for name in HEIGHT_FIELDS)) for one in rows]

    wanted = summary(row.values for row in compare(village, tmp_path))
    assert (
        summary(one["properties"] for one in api.detect_height_changes(village.surface_before, village.surface))
        == wanted
    )
    assert (
        command.main(["heights", str(village.surface_before), str(village.surface), "-o", str(tmp_path / "a.shp")]) == 0
    )
    assert {"height_bef", "height_aft", "height_cha", "volume_cha"} < read_layer(tmp_path / "a.shp").rows[
        0
    ].values.keys()
    both = ["--heights", str(village.surface_before), "--heights", "-", "-o", str(tmp_path / "b.gpkg")]
    assert command.main(["detect", str(village.before), str(village.after), *both]) == 0
    assert on(read_layer(tmp_path / "b.gpkg").rows, raised_house(village)).values["height_before_m"] > 2
