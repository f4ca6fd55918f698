import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRectangle
from qgis.PyQt.QtWidgets import QMessageBox
from shapely.geometry import box

from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.name_dates import earlier_first
from building_change.plugin.images import choosing
from building_change.tests.helpers import rewritten

WEST_HALF = (360_000, 5_269_840, 360_080, 5_270_000)


@pytest.mark.parametrize(
    "names",
    [
        ("pre_storm", "post_storm"),
        ("z_2009", "a_2021"),
        ("before", "after"),
        ("t2", "t10"),
        ("avant", "après"),
        ("orthoAvant", "orthoApre\u0300s"),
        ("vorher", "nachher"),
        ("28.03.2023", "02.11.2023"),
        ("28.03.23", "02.11.23"),
        ("vol_28032023", "vol_02112023"),
        ("03-28-2023", "11-02-2023"),
        ("b 2023-03-28", "a 2023-11-02"),
        ("z_20230328T1015", "a_20231102T0930"),
        ("12.2021", "2022-01-05"),
        ("28 mars 2023", "2 novembre 2023"),
        ("September 2023", "December 2023"),
        ("New York 2009", "Old Town 2021"),
        ("tile_2000_2019", "tile_2000_2023"),
    ],
)
def test_names_suggest_which_image_is_earlier(names):
    assert earlier_first(names) == [0, 1]
    assert earlier_first(names[::-1]) == [1, 0]


def test_the_bands_are_shown_and_can_be_changed(desktop, village, tmp_path, qtbot):
    false_colour = rewritten(village.after_nir, tmp_path / "after.tif", lambda values: values[[3, 0, 1]])
    desktop.open_images(village.before, false_colour)
    field = desktop.dock.images.reading.bands["after"]
    desktop.unfold(desktop.dock.images.reading.pixel_size)

    def shows(text):
        qtbot.waitUntil(lambda: text in field.words.text())

    shows("red 2, green 3, no blue, near infrared 1 (guessed from the pixels)")
    assert field.isVisible() and field.box.placeholderText() == "2,3,3,1"
    desktop.type_into(field.box, "1,2,9")
    shows("do not fit after.tif, which has 3")
    desktop.type_into(field.box, "3,2,1")
    shows("red 3, green 2, blue 1 (as you gave them)")
    assert desktop.state.bands == {"after": "3,2,1"}


def test_an_empty_project_says_what_to_do_and_cannot_run(desktop):
    assert "try a sample" in desktop.message
    assert not desktop.dock.run_bar.run_button.isEnabled()
    desktop.open(desktop.dock.tune)
    assert "Images tab" in desktop.message


def test_two_loaded_images_are_chosen_without_touching_the_project(ready):
    assert [ready.dock.images.series.rows[date].picker.currentText() for date in ("before", "after")] == [
        "before",
        "after",
    ]
    assert ready.project.readEntry("building_change", "state")[0] == ""


def test_swapping_takes_each_sun_along(ready):
    ready.workspace.update(suns={"before": 140})
    ready.click(ready.dock.images.series.swap_button)
    assert ready.dock.images.series.rows["before"].picker.currentText() == "after"
    assert ready.state.suns == {"after": 140}


def test_a_removed_image_is_not_silently_replaced_by_another(ready, village):
    ready.add(village.after_nir)
    ready.project.removeMapLayer(ready.state.before)
    assert ready.dock.images.series.rows["before"].picker.currentText() == ""
    assert not ready.dock.run_bar.run_button.isEnabled()


def test_the_sample_town_comes_with_examples(desktop, monkeypatch):
    monkeypatch.setattr(choosing, "SAMPLE_BLOCKS", 2)
    desktop.click(desktop.dock.images.sample_button)
    desktop.wait()
    assert desktop.workspace.is_ready and desktop.shared.dates.date == "after"
    assert len(desktop.stored_examples()) >= 4


@pytest.mark.parametrize("answer", ["Yes", "No"])
def test_starting_afresh_asks_first_and_removes_nothing(ready, village, monkeypatch, answer):
    ready.take_examples(village.examples)
    path, layers = ready.state.examples_file, ready.project.count()
    monkeypatch.setattr(QMessageBox, "question", lambda *_: getattr(QMessageBox.StandardButton, answer))
    ready.click(ready.open(ready.dock.images).afresh_button)
    assert ready.state.examples_file == ("" if answer == "Yes" else path)
    assert read_layer(path).rows and ready.project.count() == layers


def test_the_map_view_stays_the_area_after_the_map_moves(ready):
    ready.canvas.setExtent(QgsRectangle(360_000, 5_269_930, 360_070, 5_270_000))
    view = box(*ready.canvas.extent().toRectF().getCoords())
    ready.select(ready.dock.images.area, "Map view")
    ready.canvas.zoomByFactor(10)
    ready.run()
    assert ready.stored_result() and all(view.intersects(row.shape) for row in ready.stored_result())


def test_a_polygon_layer_limits_the_run_even_if_it_is_removed_meanwhile(ready, village, tmp_path):
    write_layer(tmp_path / "west.gpkg", read_layer(village.truth).crs, {}, [Row(box(*WEST_HALF), {})])
    west = ready.add(tmp_path / "west.gpkg")
    ready.select(ready.dock.images.area, "Polygon layer")
    ready.run()
    assert "Choose the polygon layer" in ready.message
    ready.select(ready.dock.images.pickers["area_layer"], "west")
    ready.click(ready.dock.run_bar.run_button)
    ready.project.removeMapLayer(west.id())
    ready.wait()
    assert ready.stored_result() and all(row.shape.centroid.x < WEST_HALF[2] for row in ready.stored_result())


def test_images_without_georeferencing_ask_for_a_pixel_size_and_then_run(desktop, village, tmp_path):
    for name in ("before", "after"):
        gdal.Translate(str(tmp_path / f"{name}.png"), str(getattr(village, name)))
        (tmp_path / f"{name}.png.aux.xml").unlink()
    desktop.open_images(tmp_path / "before.png", tmp_path / "after.png")
    desktop.run()
    assert desktop.message == "before.png has no georeferencing. Give its pixel size in metres, or georeference it."
    desktop.type_into(desktop.dock.images.reading.pixel_size, "0.5")
    desktop.run()
    assert desktop.stored_result()


def test_a_tile_layer_can_be_previewed_and_run(ready, village, tmp_path):
    half, zoom = 20037508.342789244, 18
    side, image = 2 * half / 2**zoom, ready.workspace.layer("after")
    ready.view_in("EPSG:3857")
    extent = ready.canvas.mapSettings().layerExtentToOutputExtent(image, image.extent())
    for x in range(int((extent.xMinimum() + half) / side), int((extent.xMaximum() + half) / side) + 1):
        for y in range(int((half - extent.yMaximum()) / side), int((half - extent.yMinimum()) / side) + 1):
            bounds = (x * side - half, half - (y + 1) * side, (x + 1) * side - half, half - y * side)
            options = {"dstSRS": "EPSG:3857", "outputBounds": bounds, "width": 256, "height": 256, "dstAlpha": True}
            gdal.Translate(
                str(tmp_path / f"{zoom}-{x}-{y}.png"), gdal.Warp("", str(village.before), format="MEM", **options)
            )
    source = f"type=xyz&url={tmp_path.as_uri()}/{{z}}-{{x}}-{{y}}.png&zmin={zoom}&zmax={zoom}"
    ready.project.addMapLayer(QgsRasterLayer(source, "tiles", "wms"))
    ready.select(ready.dock.images.series.rows["before"].picker, "tiles")
    assert "web layer" in ready.message
    ready.open(ready.dock.tune)
    ready.wait()
    assert ready.dock.tune.live.preview.buildings
    ready.run()
    assert ready.stored_result()
