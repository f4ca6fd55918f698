"""Input that would be misread gets a message."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage
from shapely import affinity
from shapely.geometry import box

from building_change import api
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.jobs.database.footprints import Footprints
from building_change.jobs.monitor import Monitor
from building_change.tests.helpers import Log, pixels, rewritten, run, scene_of


def said_of(scene, layer):
    lines = []
    Footprints.place(layer, scene, Monitor(info=lines.append, warn=lambda text: lines.append(f"warning: {text}")))
    return lines[0]


def test_a_register_beyond_reach_is_not_said_to_be_corrected(town, tmp_path):
    scene, layer = scene_of(town.before), read_layer(town.database)

    def moved(east, north):
        return Layer("a", layer.crs, [Row(affinity.translate(row.shape, east, north), {}) for row in layer.rows])

    assert said_of(scene, moved(0, 0)).endswith("This is corrected.")
    assert said_of(scene, moved(24, -18)).startswith("warning: a seems to lie 3")
    blank = rewritten(town.before, tmp_path / "blank.tif", lambda values: values * 0 + 99)
    assert said_of(scene_of(blank), layer).startswith("warning: The shift of database.gpkg from the image could not")


@pytest.mark.usefixtures("provider")
def test_heights_that_cannot_be_right_are_refused_or_named(village, tmp_path):
    def above_ground(offset, log=None, swapped=False):
        surface = rewritten(village.surface, tmp_path / "dsm.tif", lambda values: values + offset)
        models = dict(zip(("DSM", "DTM"), (surface, village.terrain)[:: -1 if swapped else 1]))
        return run("heightaboveground", log, **models, OUTPUT=tmp_path / "o.tif")

    for offset, swapped, words in ((-27, False, "27 m below"), (0, True, "not swapped"), (45, False, "from 45 to")):
        with pytest.raises(Exception, match=words):
            above_ground(offset, swapped=swapped)
    for offset, warnings in ((0, 0), (8, 1)):
        above_ground(offset, log := Log())
        assert len(log.warnings) == warnings
    centimetres = rewritten(
        village.surface, tmp_path / "cm.tif", lambda values: 100 * (values - pixels(village.terrain))
    )
    with pytest.raises(Exception, match="Check its unit"):
        run("detectbuildings", IMAGE=village.after, HEIGHT=centimetres, OUTPUT="memory:")


@pytest.mark.parametrize(("shade", "turn", "is_ragged"), [(25, 0, False), (40, 0.06, False), (25, 0, True)])
def test_the_border_of_a_scan_is_left_out_and_a_dark_shore_is_not(town, tmp_path, shade, turn, is_ragged):
    grey = pixels(town.before).mean(axis=0)
    y, x = np.indices(grey.shape)
    x, y = x + turn * y + 25 * np.sin(y / 30) * is_ragged, y - turn * x
    border = (x < 90) | ((x > len(grey) - 30) | (y < 25) | (y > len(grey) - 60)) & (not is_ragged)
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 1, x.shape), 0.6)
    scan = np.clip(np.where(border, shade, grey) + 10 * grain, 1, 255).astype(np.uint8)
    scene = scene_of(rewritten(town.before, tmp_path / "scan.tif", lambda _: scan[None]))
    valid = scene.dates[0].read(scene.grid.window).valid
    assert valid[border].mean() == pytest.approx(float(is_ragged), abs=0.02)
    assert valid[~ndimage.binary_dilation(border, iterations=24)].mean() > 0.99


def test_the_layer_and_the_geometry_column_that_are_read_are_named(village, tmp_path):
    for number, name in enumerate(("parcels", "houses")):
        mode = "update" if number else None
        gdal.VectorTranslate(str(tmp_path / "a.gpkg"), str(village.database), layerName=name, accessMode=mode)
    (tmp_path / "b.csv").write_text('_WKTroof,_WKTground\n"POLYGON((0 0,1 0,1 1,0 0))","POLYGON((0 0,2 0,2 2,0 0))"\n')
    said = []
    for name in ("a.gpkg|layername=houses", "a.gpkg", "b.csv"):
        read_layer(tmp_path / name, said.append)
    assert len(said) == 2 and '(parcels, houses). "parcels" is read' in said[0] and "geometry columns" in said[1]
    api.detect_buildings(village.after, area=tmp_path / "a.gpkg", log=said.append)
    assert said.count(said[0]) == 2


@pytest.mark.usefixtures("provider")
@pytest.mark.parametrize("declared", ["UTF-8", None])
def test_text_in_another_encoding_is_named_before_the_work(village, tmp_path, declared):
    write_layer(path := tmp_path / "a.shp", "", {"ref": str}, [Row(box(0, 0, 9, 9), {"ref": "Ch?teau"})])
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"Ch?teau", "Château".encode("cp1252")))
    path.with_suffix(".cpg").write_text(declared) if declared else path.with_suffix(".cpg").unlink()
    with pytest.raises(api.InputError, match=r"not in the encoding .*Ch.xe2teau.*\.cpg"):
        api.check_database("no such image.tif", path)
    if declared:
        run("refineoutlines", log := Log(), INPUT=path, OUTPUT="memory:")
        assert "Choose the right encoding" in log.warnings[0]
