import os
import shutil
from contextlib import suppress

import numpy as np
import pytest
from osgeo import gdal
from shapely import affinity
from shapely.geometry import Point, box

from building_change.engine.errors import Cancelled, InputError
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.engine.tuning import training
from building_change.geodata.imagery import DateInput
from building_change.geodata.raster import RasterInput
from building_change.geodata.vectors import Layer, Row, read_layer
from building_change.jobs.choose_model import choose_model
from building_change.jobs.model import Model
from building_change.jobs.monitor import SILENT, Monitor
from building_change.jobs.scene import Scene
from building_change.jobs.tiles import tiling
from building_change.jobs.tiles.cache import cache_folder, work_folder
from building_change.jobs.tiles.executors import Execution
from building_change.tests.helpers import detected, plain, rewritten, scene_of, scores


@pytest.fixture
def small_tiles(monkeypatch, tmp_path):
    monkeypatch.setattr(tiling, "TILE_SIDE", 112)  # nine tiles on the village, with seams through its houses
    monkeypatch.setenv("BUILDING_CHANGE_CACHE", str(tmp_path / "cache"))


def test_seams_neither_cut_nor_double_nor_lose_a_building(village, monkeypatch):
    scene = scene_of(village.before, village.after)
    whole = detected(scene)
    monkeypatch.setattr(tiling, "TILE_SIDE", 112)
    tiled = detected(scene, execution=Execution(workers=3))
    figures = scores(tiled, whole)
    assert figures["object_f1"] == 1
    assert figures["pixel_f1"] > 0.96
    assert plain(detected(scene, execution=Execution(workers=1))) == plain(tiled)


def test_neither_the_tile_size_nor_the_area_alters_a_status(town, monkeypatch):
    def statuses(*areas):
        scene = scene_of(town.before, town.after, areas=areas)
        rows = detected(scene, choose_model(scene, None, None)).rows
        return {house: row.values["status"] for row in rows for house in houses if row.shape.contains(Point(house))}

    truth = read_layer(town.truth)
    houses = [row.shape.representative_point().coords[0] for row in truth.rows]
    monkeypatch.setattr(training, "STEPS", 3)
    whole = statuses()
    part = statuses(Layer("area", truth.crs, [Row(box(360_075, 5_269_683, 360_317, 5_269_925), {})]))
    monkeypatch.setattr(tiling, "TILE_SIDE", 290)
    assert statuses() == whole
    assert len(set(part.values())) == 4 and len(part) < len(whole) and part.items() <= whole.items()


def mosaic_of(image, folder, gaps):
    """A VRT of copies of an image, so many pixels apart."""
    for index, gap in enumerate(gaps):
        rewritten(
            image, folder / f"{index}.tif", place=lambda x, w, y, h, _, gap=gap: (x + gap * w, w, 0, y + gap * h, 0, h)
        )
    gdal.BuildVRT(str(folder / "mosaic.vrt"), [str(folder / f"{index}.tif") for index in range(len(gaps))])
    return folder / "mosaic.vrt"


def test_tiles_without_data_are_not_planned_but_are_reported(village, tmp_path):
    scene = scene_of(mosaic_of(village.after, tmp_path, (0, 30_000, 60_000)))
    tiles, warned = tiling.tiles_of(scene), []
    assert len(tiles) <= 6 and sum(tile.width * tile.height for tile in tiles) < 3 * 3 * 320**2
    assert len(detected(scene, monitor=Monitor(warn=warned.append)).rows) == 3 * 14
    assert "mosaic.vrt has no data on 100.0% of the area" in warned[0]


@pytest.mark.usefixtures("small_tiles")
def test_replacing_one_source_file_redoes_only_the_tiles_that_it_touches(village, tmp_path, monkeypatch):
    def windows_run():
        calls = []
        scene = scene_of(tmp_path / "mosaic.vrt")
        find = lambda window, _: calls.append(window.column // 1000) or []  # noqa: E731
        with suppress(Cancelled), tiling.find_in_tiles(scene, find, "", Execution(1), SILENT):
            raise Cancelled
        return sorted(set(calls) - {-1})

    monkeypatch.setattr(tiling, "TILE_SIDE", 400)
    mosaic_of(village.after, tmp_path, (0, 1300, 2300))
    assert windows_run()[-2:] == [1, 2]
    gdal.Open(str(tmp_path / "1.tif"), gdal.GA_Update).WriteRaster(0, 0, 320, 320, bytes(range(256)) * 1200)
    gdal.BuildVRT(str(tmp_path / "mosaic.vrt"), [str(tmp_path / f"{index}.tif") for index in range(3)])
    assert (windows_run(), windows_run()) == ([1], [])


def test_a_150_m_hall_across_several_seams_is_one_building(town, tmp_path, monkeypatch):
    hall = affinity.rotate(box(250, 330, 550, 470), 20)
    grid = scene_of(town.after).grid
    mask = polygon_mask([hall], (800, 800))[None].astype(np.float32)
    roofs = rewritten(town.after, tmp_path / "roofs.tif", lambda _: mask)
    monkeypatch.setattr(tiling, "TILE_SIDE", 200)
    result = detected(Scene.open([DateInput(RasterInput(str(town.after)), RasterInput(str(roofs)))]))
    assert [(row.values["length_m"], row.values["width_m"]) for row in result.rows] == [pytest.approx((150, 70), abs=1)]
    assert scores(result, Layer("hall", grid.crs, [Row(grid.to_map(hall, grid.crs), {})]))["pixel_f1"] > 0.99


def test_a_network_tuned_on_houses_still_finds_a_warehouse(town, tmp_path, learned_model):
    hall = box(200, 215, 330, 285)
    roof = polygon_mask([hall], (800, 800))
    shadow = polygon_mask([affinity.translate(hall, 4, -8)], (800, 800))

    def build(values):
        values[:, 190:305, 180:350] = np.reshape([120, 118, 112], (3, 1, 1))
        values[:, shadow] //= 3
        values[:, roof] = (np.reshape([160, 175, 180], (3, 1, 1)) + 6 * (np.arange(800) % 6 < 3) + 0 * roof)[:, roof]
        return values[:, 160:480, 160:480]

    result = detected(scene_of(rewritten(town.after, tmp_path / "works.tif", build)), learned_model.for_dates((-1,)))
    assert max(row.values["area_m2"] for row in result.rows) == pytest.approx(hall.area / 4, rel=0.15)


@pytest.mark.usefixtures("small_tiles")
def test_a_cancelled_run_resumes_from_its_finished_tiles(village):
    scene = scene_of(village.after)
    progress = []
    said = []
    with pytest.raises(Cancelled):
        detected(scene, monitor=Monitor(progress.append, is_cancelled=lambda: len(progress) >= 3))
    finished = sorted(cache_folder().glob("tiles/*/*.json"))
    assert 3 <= len(finished) < 9
    finished[0].write_text('[["POLYG')  # as a power cut might leave it
    resumed = detected(scene, monitor=Monitor(info=said.append))
    assert said == [f"Resuming: {len(finished)} of 9 tiles are already done."]
    assert not list(cache_folder().glob("tiles/*"))
    assert plain(resumed) == plain(detected(scene))


@pytest.mark.usefixtures("small_tiles")
def test_tiles_of_another_model_are_not_reused(village):
    scene = scene_of(village.after)
    progress = []
    said = []
    with pytest.raises(Cancelled):
        detected(scene, monitor=Monitor(progress.append, is_cancelled=lambda: bool(progress)))
    detected(scene, Model(sensitivity=0.7), monitor=Monitor(info=said.append))
    assert said == []


def test_an_unreadable_block_names_the_file(village, tmp_path):
    path = tmp_path / "cut.tif"
    gdal.Translate(str(path), str(village.after), format="COG", creationOptions=["BLOCKSIZE=128", "OVERVIEWS=NONE"])
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"Part of cut\.tif cannot be read"):
        detected(scene_of(path))


@pytest.mark.usefixtures("small_tiles")
def test_tiles_are_not_reused_once_a_file_under_nested_mosaics_has_changed(village, tmp_path):
    image = shutil.copy(village.after, tmp_path / "a.tif")
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [str(image)])
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")])
    scene = scene_of(tmp_path / "outer.vrt")
    first = scene.fingerprint()
    assert scene.fingerprint() == first
    gdal.Open(str(image), gdal.GA_Update).WriteRaster(9, 9, 1, 1, b"abc")
    assert scene.fingerprint() != first


@pytest.mark.usefixtures("small_tiles")
def test_two_equal_runs_leave_each_other_their_tiles(village):
    scene = scene_of(village.after)
    calls = []

    def find(window, _checkpoint):
        calls.append(window)
        return []

    with tiling.find_in_tiles(scene, find, "twin", Execution(), SILENT) as slower:
        with tiling.find_in_tiles(scene, find, "twin", Execution(), SILENT) as faster:
            list(faster)
        list(slower)
    assert len(calls) == 9
    assert not list(cache_folder().glob("tiles/*"))


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("kind", ["tiles", "web"])
def test_the_cache_removes_only_old_folders_of_its_own(kind):
    old, recent = (work_folder(kind, key, 1) for key in ("old", "recent"))
    users = [old.with_name("holiday"), old.with_name("0" * 24), shutil.copytree(old, old.with_name("kept copy"))]
    for folder in (old, *users):
        folder.mkdir(exist_ok=True)
        (folder / "0_0_9_9.json").touch()
        os.utime(folder, (0, 0))
    assert {work_folder(kind, "new", 1), recent, *users} == set(old.parent.iterdir())


def test_a_jpeg_is_decoded_once_as_a_scene_opens(village, tmp_path, monkeypatch):
    path = tmp_path / "a.jpg"
    opened = []
    open_file = gdal.OpenEx
    gdal.Translate(str(path), str(village.after), width=1400, height=1400, outputBounds=[0, 700, 700, 0])
    monkeypatch.setattr(gdal, "OpenEx", lambda *given, **options: opened.append(1) or open_file(*given, **options))
    scene_of(path)
    assert len(opened) <= 4  # three of which read only its header
