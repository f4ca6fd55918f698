"""Outlines that are added or corrected, with the review's tools and with QGIS's own."""

import warnings

import pytest
from osgeo import gdal, ogr
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY
from shapely import affinity
from shapely.geometry import Polygon, box

from building_change.geodata.vectors import Row, read_layer
from building_change.jobs.sample_town.painting import BEFORE_DAY, PIXEL_SIZE
from building_change.office.stamps import first_layer
from building_change.tests.helpers import iou
from building_change.tests.plugin.desktop import CTRL
from building_change.tests.plugin.prepared import result_from_truth

MISSED = [(360_040, 5_269_880), (360_060, 5_269_880), (360_060, 5_269_890)]
WEDGE = [(360_040, 5_269_880), (360_070, 5_269_880), (360_070, 5_269_890), (360_055, 5_269_900), (360_040, 5_269_890)]


def across(shape):
    """A line from south to north through a shape."""
    left, low, right, high = shape.bounds
    return [(0.4 * left + 0.6 * right, y) for y in (low - 3, high + 3)]


def is_measured(row):
    return row.values["area_m2"] == pytest.approx(row.shape.area, rel=0.005) and row.values["length_m"] > 0


@pytest.mark.parametrize(("date", "status"), [("after", "new"), ("before", "demolished")])
def test_a_missed_building_is_drawn_in(reviewing, date, status):
    count = len(reviewing.stored_result())
    reviewing.press("D")
    reviewing.click(reviewing.shared.dates.buttons[date])
    reviewing.click_map(*MISSED)
    values = reviewing.stored(count + 1).values
    assert (values["status"], values["rv_verdict"], values["rv_origin"]) == (status, "accepted", "drawn")
    assert (values["area_m2"], values["length_m"]) == pytest.approx((200, 20), rel=0.1)
    reviewing.press("Z", CTRL)
    assert len(reviewing.stored_result()) == count


def test_keys_and_notes_act_on_the_building_just_drawn_and_esc_leaves_the_tool_from_the_list(reviewing):
    page = reviewing.dock.review
    reviewing.select(page.list.verdict, "To review")
    reviewing.keys("Return", "G")
    former = reviewing.current.number
    reviewing.view_in("EPSG:4326", rotation=20)
    reviewing.draw(*WEDGE)
    reviewing.keys("3", "N")
    reviewing.type_into(reviewing.iface.focusWidget(), "a wedge")
    drawn = reviewing.stored_result()[-1]
    assert (drawn.values["rv_status"], drawn.values["rv_note"]) == ("modified", "a wedge")
    assert iou(drawn.shape, Polygon(WEDGE)) > 0.9 and is_measured(drawn)
    assert not any(reviewing.stored(former).values[name] for name in ("rv_verdict", "rv_note"))
    assert page.list.view.hasFocus()
    reviewing.press("Escape")
    assert reviewing.canvas.mapTool() is reviewing.iface.pan


def test_a_corner_is_taken_back_and_an_outline_that_crosses_itself_is_refused(reviewing):
    count = len(reviewing.stored_result())
    reviewing.press("G")
    reviewing.draw(*(WEDGE[corner] for corner in (0, 2, 1, 4)))
    assert "crosses itself" in reviewing.message and len(reviewing.stored_result()) == count
    reviewing.click_map(*WEDGE[:4])
    reviewing.keys("Backspace", "Return")
    assert iou(reviewing.stored_result()[-1].shape, Polygon(WEDGE[:3])) > 0.9


@pytest.mark.parametrize(("date", "status"), [("after", "new"), ("before", "demolished")])
def test_one_click_outlines_a_missed_roof(ready, village, tmp_path, date, status):
    missed = next(row for row in read_layer(village.truth).rows if row.values["status"] == status)
    ready.review(result_from_truth(village.truth, tmp_path / "result.gpkg", without=missed))
    ready.press("W")
    ready.click(ready.shared.dates.buttons[date])
    ready.click_map(place := missed.shape.representative_point().coords[0])
    ready.wait()
    added = ready.stored(ready.current.number)
    rows, columns = BEFORE_DAY.shift if date == "before" else (0, 0)  # the truth lies on the later image
    on_its_image = affinity.translate(missed.shape, columns * PIXEL_SIZE, -rows * PIXEL_SIZE)
    assert iou(added.shape, on_its_image) > 0.85 and added.values["status"] == status and is_measured(added)
    ready.click_map(place)
    assert "listed already" in ready.message


def test_a_building_is_redrawn_under_its_id_and_undo_brings_all_of_it_back(reviewing):
    reviewing.press("Return")
    former = reviewing.stored(reviewing.current.number)
    wanted = box(*former.shape.buffer(3).bounds)
    reviewing.press("E")
    reviewing.draw(*wanted.exterior.coords[:4])
    redrawn = reviewing.stored(former.values["rv_id"])
    assert iou(redrawn.shape, wanted) > 0.95 and is_measured(redrawn) and redrawn.values["rv_origin"] == "reshaped"
    assert reviewing.current.area == redrawn.values["area_m2"] and reviewing.canvas.mapTool() is reviewing.iface.pan
    reviewing.press("Z", CTRL)
    assert reviewing.stored(former.values["rv_id"]) == former


def test_a_building_is_split_and_merged_again(reviewing):
    reviewing.press("Return")
    whole, count = reviewing.stored(reviewing.current.number), len(reviewing.stored_result())
    reviewing.press("S")
    reviewing.draw(*[(x + 30, y) for x, y in across(whole.shape)])
    assert "does not cut" in reviewing.message
    reviewing.draw(*across(whole.shape))
    larger, smaller = reviewing.stored(whole.values["rv_id"]), reviewing.stored(count + 1)
    assert is_measured(larger) and is_measured(smaller) and larger.shape.area > smaller.shape.area
    assert larger.shape.area + smaller.shape.area == pytest.approx(whole.shape.area)
    reviewing.press("M")
    reviewing.click_map(smaller.shape.representative_point().coords[0])
    assert iou(reviewing.stored(whole.values["rv_id"]).shape, whole.shape) > 0.99
    assert len(reviewing.stored_result()) == count
    reviewing.press("Z", CTRL)
    assert reviewing.stored(count + 1) == smaller


def test_selected_rows_merge_across_a_narrow_gap_only(reviewing):
    reviewing.press("D")
    reviewing.click_map(*MISSED, *[(x + 22, y) for x, y in MISSED])
    last = len(reviewing.listed) - 1
    for rows, words in (((0, last), "too far apart"), ((last - 1, last), "")):
        reviewing.click_row(rows[0])
        reviewing.click_row(rows[1], CTRL)
        reviewing.press("M")
        assert words in reviewing.message
    assert len(reviewing.listed) == last and reviewing.current.area == pytest.approx(420, rel=0.1)


def edit_with_qgis(desktop):
    """Enlarges an unchanged building, splits a change, and adds one with no attributes. Nothing is saved."""
    layer, rows = desktop.workspace.layer("result"), desktop.stored_result()
    standing, change = (
        next(r for r in rows if (r.values["status"] == "unchanged") == wanted) for wanted in (True, False)
    )
    layer.startEditing()
    grown = QgsGeometry.fromWkt(standing.shape.buffer(2, join_style=2).wkt)
    layer.changeGeometry(next(layer.getFeatures(f"rv_id = {standing.values['rv_id']}")).id(), grown)
    with warnings.catch_warnings():  # QGIS 3.22 has only the deprecated form for Python
        warnings.simplefilter("ignore", DeprecationWarning)
        layer.splitFeatures([QgsPointXY(*place) for place in across(change.shape)])
    added = QgsFeature(layer.fields())
    added.setGeometry(QgsGeometry.fromWkt(Polygon(WEDGE).wkt))
    layer.addFeature(added)
    return layer


def by_hand(desktop) -> list[Row]:
    return [row for row in desktop.stored_result() if row.values["rv_origin"] in ("drawn", "reshaped")]


@pytest.mark.parametrize("is_loaded", [True, False])
def test_edits_with_qgis_s_tools_are_measured_numbered_and_listed(reviewing, is_loaded):
    reviewing.keys("Return", "Return")
    place = reviewing.current.number
    if not is_loaded:
        reviewing.dock.shut_down()
    assert edit_with_qgis(reviewing).commitChanges()
    if not is_loaded:
        reviewing.plugin.unload()
        reviewing.load_plugin()
    edited, numbers = by_hand(reviewing), [row.values["rv_id"] for row in reviewing.stored_result()]
    assert len(edited) == 4 and all(map(is_measured, edited)) and len(set(numbers)) == len(numbers)
    listed = {entry.number: entry for entry in reviewing.listed}
    assert [listed[row.values["rv_id"]].area for row in edited] == [row.values["area_m2"] for row in edited]
    assert all(reviewing.legend_of(listed[row.values["rv_id"]]).endswith("to review") for row in edited)
    assert not is_loaded or reviewing.current.number == place


def test_edits_that_have_no_verdict_outlast_a_run_even_if_they_were_not_saved(reviewing, agree):
    edit_with_qgis(reviewing)
    first = reviewing.state.result_file
    agree(False)
    reviewing.run()
    assert reviewing.state.result_file == first
    agree(True)
    reviewing.run()
    assert reviewing.state.result_file != first and len(by_hand(reviewing)) == 4


def test_an_export_takes_unsaved_edits_along_or_is_not_written(reviewing, agree, answer_dialogs, tmp_path):
    reviewing.keys("Return", "A")
    edit_with_qgis(reviewing)
    target, page = answer_dialogs(tmp_path / "accepted.geojson"), reviewing.open(reviewing.dock.hand_over)
    agree(False)
    reviewing.trigger(page.more_button, "Export")
    assert not target.exists() and "exported" not in reviewing.message
    agree(True)
    reviewing.trigger(page.more_button, "Export")
    halves = read_layer(target).rows
    assert len({row.values["rv_id"] for row in halves}) == 2 and all(map(is_measured, halves))


@pytest.mark.parametrize("dimension", ["XY", "XYZ", "XYZM"])
def test_outlines_with_heights_or_without_a_shape_are_not_taken_for_edited(checking, tmp_path, dimension):
    source = tmp_path / "heights.gpkg"
    gdal.VectorTranslate(str(source), str(tmp_path / "check.gpkg"), options=["-dim", dimension])
    with first_layer(source, update=True) as layer:
        for shape in (None, ogr.CreateGeometryFromWkt("MULTIPOLYGON EMPTY")):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(shape)
            layer.CreateFeature(feature)
    checking.review(source)
    entries = checking.shared.review.entries.values()
    assert len(entries) == len(read_layer(source).rows) and {entry.origin for entry in entries} == {"", "proposed"}
