import shutil

import numpy as np
import pytest
from osgeo import gdal

from building_change import api
from building_change.api.options import scene_request
from building_change.command import main
from building_change.geodata import crs, sources, tile_folders
from building_change.geodata.raster import Raster, RasterInput
from building_change.geodata.sources import distinct_names
from building_change.jobs.history.timeline import timeline_of
from building_change.jobs.monitor import SILENT
from building_change.tests.helpers import pixels, run


@pytest.fixture
def tiles(village, tmp_path):
    """The village in four tiles: in subfolders, with a world file, and with what else a delivery holds."""
    folder = tmp_path / "flight 2024"
    for name, corner in {
        "a.tif": (0, 0),
        "b.TIF": (160, 0),
        "south/a.tif": (0, 160),
        "south/é.png": (160, 160),
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        options = ["WORLDFILE=YES"] if name.endswith("png") else []
        gdal.Translate(str(folder / name), str(village.after), srcWin=[*corner, 160, 160], creationOptions=options)
    for name in ("._a.tif", "Thumbs.db", "a.xml", "readme.txt"):
        (folder / name).write_text("no image")
    return folder


def test_every_way_in_gives_the_image_that_was_cut_up(tiles, village, tmp_path, provider):
    log = []
    (tiles / "south/round").symlink_to(tiles)
    (tiles / "north.zip").write_text("more tiles")
    by_api = api.mosaic_tiles(tiles, tiles / "api.vrt", log=log.append)
    assert log == ["These files are not image tiles, and are left out: north.zip.", "Tiles in flight 2024: 4."]
    assert main(["mosaic", str(tiles), "-o", str(tmp_path / "command.vrt")]) == 0
    by_toolbox = run("mosaictiles", FOLDER=tiles, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    (date,) = scene_request([tiles], "", None, None, SILENT).open().dates
    for path in (by_api, tmp_path / "command.vrt", by_toolbox, date.image.path):
        assert np.array_equal(pixels(path), pixels(village.after))
    assert date.image.name == "flight 2024"


@pytest.mark.parametrize("name", ["heights", "dtm"])
def test_the_api_tells_what_it_leaves_out_of_a_folder_of_heights(village, tmp_path, name):
    shutil.copy(village.terrain if name == "dtm" else village.surface, tmp_path)
    (tmp_path / "north.zip").write_text("more tiles")
    given = {"heights": [None, village.surface]} | {name: tmp_path if name == "dtm" else [None, tmp_path]}
    log = []
    api.detect_changes(village.before, village.after, log=log.append, **given)
    assert "These files are not image tiles, and are left out: north.zip." in log


SPOILERS = {
    "CRS of most tiles is WGS 84 / UTM zone 34N": {"outputSRS": "EPSG:32633"},
    "other bands": {"bandList": [1]},
    "have the bands 3 × Byte": {"outputType": gdal.GDT_UInt16},
    "no georeferencing": {"options": "-co PROFILE=BASELINE -a_ullr 0 0 160 160"},
    "mean other things": {"options": "-colorinterp blue,green,red"},
    "too far apart": {"outputBounds": [9e9, 80, 9e9 + 80, 0]},
}


@pytest.mark.parametrize("complaint", SPOILERS)
def test_a_tile_that_does_not_fit_is_refused_by_name(tiles, tmp_path, complaint):
    odd = tiles / "south/a.tif"
    gdal.Translate(str(odd), str(shutil.move(odd, tmp_path)), **SPOILERS[complaint])
    with pytest.raises(api.InputError, match=rf"{complaint}.*south/a\.tif"):
        api.mosaic_tiles(tiles, tmp_path / "mosaic.vrt")
    assert not (tmp_path / "mosaic.vrt").exists()


def test_one_crs_in_other_words_and_coarser_pixels_fit(tiles, village, tmp_path):
    system = crs.reference("EPSG:32634").ExportToWkt(["FORMAT=WKT1_ESRI"])
    gdal.Translate(
        str(tiles / "a.tif"), str(shutil.move(tiles / "a.tif", tmp_path)), outputSRS=system, width=80, height=80
    )
    assert pixels(api.mosaic_tiles(tiles, tmp_path / "mosaic.vrt")).shape == pixels(village.after).shape


def test_a_damaged_tile_a_second_flight_and_too_many_tiles_are_refused(tiles, tmp_path, monkeypatch):
    def refusal(folder=tiles, name="mosaic.vrt"):
        with pytest.raises(api.InputError) as caught:
            api.mosaic_tiles(folder, tmp_path / name)
        return str(caught.value)

    assert "would be overwritten" in refusal(name=tiles / "a.tif")
    shutil.copy(tiles / "a.tif", tiles / "south/older.tif")
    assert "hide the other: a.tif, south/older.tif" in refusal()
    (tiles / "south/older.tif").write_text("cut short")
    assert "older.tif cannot be opened" in refusal()
    (tmp_path / "empty").mkdir()
    assert "no image tiles" in refusal(tmp_path / "empty")
    monkeypatch.setattr(tile_folders, "MAX_TILES", 3)
    assert "more than 3 tiles" in refusal()


def test_images_of_one_name_are_told_apart_and_dated_by_their_folders(village, tmp_path):
    paths = [tmp_path / year / "rgb/ortho.tif" for year in ("2012", "2016", "2020")]
    for path in paths:
        path.parent.mkdir(parents=True)
        shutil.copy(village.after, path)
    names = [date.image.label for date in scene_request(paths, "", None, None, SILENT).dates]
    assert names == ["ortho.tif (2012)", "ortho.tif (2016)", "ortho.tif (2020)"]
    assert timeline_of(names).labels == ("2012", "2016", "2020")
    assert distinct_names(["a", "b", "a"], [str(paths[0])] * 3) == ["a (1)", "b", "a (2)"]


def test_a_large_mosaic_is_opened_once_for_many_reads(tiles, tmp_path, monkeypatch):
    raster, grid = Raster.open(RasterInput(str(api.mosaic_tiles(tiles, tmp_path / "mosaic.vrt")))).in_pixels()
    opened, open_raster = [], sources.open_raster
    monkeypatch.setattr(sources, "open_raster", lambda *given: opened.append(given) or open_raster(*given))
    monkeypatch.setattr(sources, "LARGE_MOSAIC_BYTES", 100)
    with sources.keeping_open():
        first, second = (raster.read(grid, grid.window)[0] for _ in range(2))
    assert len(opened) == 1 and np.array_equal(first, second)
