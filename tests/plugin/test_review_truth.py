"""The review shows and keeps the truth."""

import shutil

import pytest
from qgis.core import QgsRasterLayer
from qgis.PyQt.QtTest import QTest
from shapely import affinity
from shapely.geometry import box

from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.review.measures import corrected_area_changes, remeasured
from building_change.jobs.review.verdicts import EXAMPLE_FIELDS
from building_change.tests.plugin.desktop import CTRL, LEFT
from building_change.tests.plugin.prepared import result_from_truth
from building_change.tests.plugin.test_hand_over import facts_in, write


def test_a_date_is_not_hidden_under_the_images_of_other_years(ready, village, tmp_path):
    others = [ready.add(shutil.copy(village.after, tmp_path / f"ortho_{year}.tif")) for year in (2010, 2015)]
    others[0].setOpacity(0.3)
    assert ready.shared.dates.date is None
    ready.click(ready.shared.dates.buttons["before"])
    rasters = [layer for layer in ready.project.layerTreeRoot().checkedLayers() if isinstance(layer, QgsRasterLayer)]
    assert rasters == [others[0], ready.workspace.layer("before")] and ready.shared.dates.date == "before"


def test_a_verdict_in_bulk_spares_those_given_one_by_one(reviewing):
    reviewing.keys("Return", "R", "U")
    reviewing.press("A", CTRL)
    reviewing.press("A")
    verdicts = [(entry.verdict, entry.in_bulk) for entry in reviewing.listed]
    assert verdicts == [("rejected", False), ("unsure", False)] + [("accepted", True)] * (len(verdicts) - 2)
    assert "2 keep the verdicts" in reviewing.message


def test_the_keys_work_after_a_click_on_a_picture_and_not_in_the_note(reviewing):
    reviewing.press("Return")
    QTest.mouseClick(reviewing.dock.review.closeup.chips["before"], LEFT)
    assert reviewing.iface.focusWidget() is not reviewing.dock.review.list.view
    reviewing.press("A")
    chosen = reviewing.current
    reviewing.type_into(reviewing.dock.review.note, "a rux")
    assert [entry.verdict for entry in reviewing.listed[:2]] == ["accepted", ""] and reviewing.current.id == chosen.id


def test_examples_that_are_taken_from_earlier_examples_keep_their_kind_and_date(ready, village, tmp_path):
    layer = read_layer(village.examples)
    given = [("before", "background"), ("after", "building"), (None, "building")]
    rows = [Row(row.shape, {"image": image, "kind": kind}) for row, (image, kind) in zip(layer.rows, given)]
    write_layer(tmp_path / "earlier.gpkg", layer.crs, EXAMPLE_FIELDS, rows)
    ready.take_examples(tmp_path / "earlier.gpkg")
    taken = [(row.values["image"], row.values["kind"]) for row in ready.stored_examples()]
    assert taken == [*given[:2], ("both", "building")]


def test_footprints_that_were_not_checked_are_in_the_filters_and_the_report(checking, answer_dialogs):
    checking.select(checking.dock.review.list.status, "Not checked")
    (entry,) = checking.listed
    package = answer_dialogs(checking.folder / "out.gpkg")
    write(checking)
    page = package.with_suffix(".html").read_text(encoding="utf-8")
    assert facts_in(package)["unchecked"] == "1" and f"#{entry.number} Not checked" in page


def test_drawn_and_corrected_rows_are_handed_over_with_their_areas(reviewing, answer_dialogs):
    extent = reviewing.workspace.layer("after").extent()
    reviewing.press("Return")
    corrected = reviewing.current
    reviewing.press("2" if corrected.detected == "new" else "1")
    reviewing.canvas.setExtent(extent.buffered(100))
    for x, is_outside in ((extent.xMinimum() + 5, False), (extent.xMinimum() - 60, True)):
        y = extent.yMinimum() + 5
        if reviewing.dock.review.active_tool is None:
            reviewing.press("G")
        reviewing.draw((x, y), (x + 20, y), (x + 20, y + 10), (x, y + 10))
        assert ("outside the images" in reviewing.message) == is_outside
    package = answer_dialogs(reviewing.folder / "out.gpkg")
    write(reviewing)
    rows = [row.values for row in read_layer(f"{package}|layername=changes").rows]
    assert len(rows) == 3
    for row in rows:
        assert (row["gained_m2"], row["lost_m2"]) == (row["area_m2"], 0)[:: 1 if row["status"] == "new" else -1]


MODIFIED = {"status": "modified", "area_m2": 100.0, "gained_m2": 20.0, "lost_m2": 0.0}


@pytest.mark.parametrize(
    ("former", "length", "is_piece", "expected"),
    [
        (MODIFIED, 11, False, (30, 0)),
        (MODIFIED, 7, False, (0, 10)),
        (MODIFIED, 5, True, (10, 0)),
        (MODIFIED | {"rv_in_db": box(0, 0, 10, 10).wkt}, 13, False, (30, 0)),
        (MODIFIED | {"status": "demolished"}, 7, False, (0, 70)),
    ],
)
def test_a_new_outline_is_measured_against_what_stood_earlier(former, length, is_piece, expected):
    sizes = remeasured(box(0, 0, length, 10), former, "", is_piece=is_piece)
    assert (sizes["gained_m2"], sizes["lost_m2"]) == expected


def test_a_change_that_nobody_outlined_is_not_given_as_nothing():
    unchanged = MODIFIED | {"status": "unchanged", "gained_m2": 0.0}
    assert set(corrected_area_changes(unchanged | {"rv_status": "modified"}).values()) == {None}
    assert set(corrected_area_changes(MODIFIED | {"rv_status": "unchanged"}).values()) == {0}


def test_a_result_of_another_place_is_refused_and_two_results_have_two_names(reviewing, village, tmp_path):
    first, truth = reviewing.shared.review.layer, read_layer(village.truth)
    rows = [Row(affinity.translate(row.shape, 5000), row.values) for row in truth.rows]
    write_layer(tmp_path / "far.gpkg", truth.crs, {"status": str}, rows)
    reviewing.review(result_from_truth(tmp_path / "far.gpkg", tmp_path / "elsewhere.gpkg"))
    assert "outside the chosen images" in reviewing.message and reviewing.shared.review.layer is first
    reviewing.review(result_from_truth(village.truth, tmp_path / "second.gpkg"))
    assert first.name() == "Building changes, before → after" != reviewing.shared.review.layer.name()


def test_a_project_in_a_geopackage_keeps_its_work_beside_it_and_recovers(desktop, village, tmp_path):
    (tmp_path / "office").mkdir()
    package = shutil.copy(village.database, tmp_path / "office/town.gpkg")
    desktop.open_images(village.before, village.after)
    desktop.workspace.update(sensitivity=0.6)
    assert desktop.project.write(f"geopackage:{package}?projectName=job")
    desktop.review(result_from_truth(village.truth, tmp_path / "result.gpkg"))
    desktop.keys("Return", "A")
    assert desktop.shared.review.path.is_relative_to(tmp_path / "office")
    desktop.reopen()
    assert "newest review" in desktop.message and desktop.listed[0].verdict == "accepted"
