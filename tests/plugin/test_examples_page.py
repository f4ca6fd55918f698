import shutil

import pytest
from shapely.geometry import Polygon

from building_change.tests.helpers import ROOT
from building_change.tests.plugin.desktop import CTRL, SHIFT

# A side of 50 m at a slant, and a click 25 m off it that is level with neither end.
CLICKS = [(360_040, 5_269_880), (360_080, 5_269_910), (360_045, 5_269_915)]
RECTANGLE = Polygon([*CLICKS[:2], (360_065, 5_269_930), (360_025, 5_269_900)])


@pytest.fixture
def drawing(ready):
    ready.click(ready.open(ready.dock.examples).draw_button)
    return ready


@pytest.mark.parametrize(("system", "rotation"), [("EPSG:32634", 0), ("EPSG:4326", 30)])
def test_three_clicks_save_a_rectangle_that_is_square_on_the_ground(drawing, system, rotation):
    drawing.view_in(system, rotation)
    drawing.click_map(*CLICKS)
    (example,) = drawing.stored_examples()
    assert example.shape.hausdorff_distance(RECTANGLE) < 1
    assert example.values == {"image": "after", "kind": "building", "origin": "drawn"}


def test_the_kind_and_the_date_are_kept_and_the_map_shows_that_date(drawing):
    page = drawing.dock.examples
    drawing.select(page.kind, "Background")
    drawing.select(page.image, "Before")
    drawing.click_map(*CLICKS)
    assert drawing.stored_examples()[0].values == {"image": "before", "kind": "background", "origin": "drawn"}
    assert drawing.shared.dates.date == "before" and "Background: 1" in page.counts.text()


def test_an_example_is_of_the_date_on_the_map_unless_told_otherwise(drawing):
    drawing.press("F")
    drawing.click_map(*CLICKS)
    drawing.select(drawing.dock.examples.image, "Both")
    drawing.click_map(*CLICKS)
    assert [row.values["image"] for row in drawing.stored_examples()] == ["before", "both"]


def test_escape_drops_the_sketch_and_then_the_tool(drawing):
    drawing.click_map(*CLICKS[:2])
    drawing.move(drawing.canvas.viewport(), drawing.pixel(*CLICKS[2]))
    assert [mark.asGeometry().area() for mark in drawing.marks] == [pytest.approx(RECTANGLE.area, rel=0.05)]
    drawing.press("Escape")
    assert not drawing.marks and drawing.dock.examples.draw_button.isChecked()
    drawing.press("Escape")
    assert drawing.canvas.mapTool() is drawing.iface.pan and not drawing.dock.examples.draw_button.isChecked()
    assert drawing.state.examples_file == ""


def test_a_repeated_click_makes_no_sliver(drawing):
    drawing.click_map(CLICKS[0], CLICKS[0], CLICKS[1], CLICKS[1], CLICKS[2])
    assert [row.shape.area for row in drawing.stored_examples()] == [pytest.approx(RECTANGLE.area, rel=0.05)]


def test_drawing_and_deleting_are_undone_and_redone(drawing):
    drawing.click_map(*CLICKS)
    drawing.click(drawing.dock.examples.delete_button)
    drawing.click_map(RECTANGLE.centroid.coords[0])
    counts = [len(drawing.stored_examples())]
    for modifier in (CTRL, CTRL, CTRL, CTRL | SHIFT):
        drawing.press("Z", modifier)
        counts.append(len(drawing.stored_examples()))
    assert counts == [0, 1, 0, 0, 1]


def test_selected_polygons_become_examples(ready, village):
    page = ready.open(ready.dock.examples)
    ready.iface.active = ready.add(village.database)
    ready.click(page.take_button)
    assert "No polygons are selected" in ready.message
    ready.iface.active.selectByIds([1, 2, 3])
    ready.click(page.take_button)
    assert len(ready.stored_examples()) == 3


def test_examples_outlast_their_layer(drawing):
    drawing.click_map(*CLICKS)
    drawing.project.removeMapLayer(drawing.state.examples)
    assert "1 after only" in drawing.dock.examples.counts.text()
    drawing.click_map(*CLICKS)
    assert drawing.workspace.layer("examples").featureCount() == 2


def test_a_folder_that_cannot_be_written_to_is_named(drawing, tmp_path):
    (tmp_path / "file").touch()
    drawing.workspace.update(folder=str(tmp_path / "file" / "folder"))
    drawing.click_map(*CLICKS)
    assert "folder cannot be written" in drawing.message


def test_examples_of_format_1_can_be_added_to(drawing, tmp_path):
    drawing.workspace.update(examples_file=str(shutil.copy(ROOT / "tests/fixtures/examples-v1.gpkg", tmp_path)))
    drawing.click_map(*CLICKS)
    assert (
        drawing.dock.examples.counts.text() == "Buildings: 1 on both dates, 0 before only, 2 after only\nBackground: 1"
    )
