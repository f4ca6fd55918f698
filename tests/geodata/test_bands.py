"""The choice of each band's role."""

import numpy as np
import pytest
from osgeo import gdal

from building_change.engine.errors import InputError
from building_change.geodata.band_choice import GUESSED, STATED, open_image
from building_change.geodata.raster import RasterInput
from building_change.jobs.monitor import Monitor
from building_change.tests.helpers import detected, rewritten, scene_of, scores


def stacked(village, path, order, names=(), metadata=(), dtype=np.uint16):
    """Bands by letter: E is red edge, C coastal, Y yellow, P panchromatic and T thermal."""

    def stack(values):
        red, green, blue, infrared = values.astype(float)
        bands = {"R": red, "G": green, "B": blue, "N": infrared, "E": 0.4 * red + 0.6 * infrared, "C": 0.8 * blue + 9}
        bands |= {"Y": (red + green) / 2, "P": (red + green + blue) / 3, "T": 200 + red[::-1] / 9}
        return (np.array([bands[letter] for letter in order]) * (6 if dtype == np.uint16 else 1)).astype(dtype)

    copy = gdal.Open(str(rewritten(village.after_nir, path, stack)), gdal.GA_Update)
    for number, name in enumerate(names, 1):
        copy.GetRasterBand(number).SetDescription(name)
    for number, items in enumerate(metadata, 1):
        copy.GetRasterBand(number).SetMetadata(*items)
    return path


def roles(path, **settings):
    return open_image(RasterInput(str(path), **settings)).raster.roles.as_typed()


@pytest.mark.parametrize(
    ("order", "expected"),
    [
        ("RGB", "1,2,3"),
        ("NRG", "2,3,3,1"),
        ("RGBN", "1,2,3,4"),
        ("BGRN", "3,2,1,4"),
        ("NRGB", "2,3,4,1"),
        ("GREN", "2,1,1,4"),
        ("BGREN", "3,2,1,5"),
        ("RGBEN", "1,2,3,5"),
        ("BGRENT", "3,2,1,5"),
        ("CBGREN", "4,3,2,6"),
        ("BGPRENT", "4,2,1,6"),
        ("CBGYRENN", "5,3,2,7"),
    ],
)
def test_unnamed_bands_are_told_by_their_pixels(village, tmp_path, order, expected):
    assert roles(stacked(village, tmp_path / "a.tif", order)) == expected


@pytest.mark.parametrize(
    ("order", "names", "expected"),
    [
        ("CBGRY", ["Coastal blue", "Blue", "Green", "Red", "yellow"], "4,3,2"),
        ("NRG", ["NIR", "Red", "Green"], "2,3,3,1"),
        ("ENBGR", ["Red edge", "Near-infrared", "b1_blue", "Band 4 (Green)", "red_668"], "5,4,3,2"),
        ("NBGR", ["PIR", "bleu", "vert", "rouge"], "4,3,2,1"),
        ("GBRN", ["G", "B", "R", "N"], "3,1,2,4"),
        ("GBNER", ["560 nm", "475 nm", "842 nm", "717 nm", "0.668 Micrometers"], "5,1,2,3"),
        ("RGBT", ["", "", "", "height"], "1,2,3"),
        ("NRGB", ["nir", "", "", ""], "2,3,4,1"),
        ("BGRN", ["Band 1", "Band 2", "Band 3", "Band 4"], "3,2,1,4"),
    ],
)
def test_names_count_before_pixels(village, tmp_path, order, names, expected):
    assert roles(stacked(village, tmp_path / "a.tif", order, names)) == expected


@pytest.mark.parametrize(
    ("key", "domain", "unit"), [("wavelength", "", 1), ("CENTRAL_WAVELENGTH_UM", "IMAGERY", 0.001)]
)
def test_wavelengths_name_bands(village, tmp_path, key, domain, unit):
    metadata = [({key: str(length * unit)}, domain) for length in (545, 833, 660, 427, 480)]
    choice = open_image(RasterInput(str(stacked(village, tmp_path / "a.tif", "GNRCB", metadata=metadata))))
    assert (choice.raster.roles.as_typed(), choice.basis) == ("3,1,5,2", STATED)


def test_near_infrared_that_gdal_calls_alpha_hides_nothing(village, tmp_path):
    path = tmp_path / "four.tif"
    gdal.Translate(str(path), str(stacked(village, tmp_path / "a.tif", "RGBN", dtype=np.uint8)), xRes=0.3, yRes=0.3)
    copy = gdal.Open(str(path), gdal.GA_Update)
    copy.GetRasterBand(4).SetColorInterpretation(gdal.GCI_AlphaBand)
    del copy
    scene = scene_of(path)
    assert roles(path) == "1,2,3,4"
    assert scene.dates[0].read(scene.grid.window).valid[2:-2, 2:-2].all()


@pytest.mark.parametrize(
    ("order", "shown", "expected"),
    [
        ("GNBR", (4, 1, 3), "4,1,3,2"),
        ("RGBN", (4, 1, 2), "1,2,3,4"),  # in false colour
        ("BGRN", (4, 3, 2), "3,2,1,4"),
        ("RGBN", (2,), "2"),
    ],
)
def test_the_bands_that_a_layer_shows_count(village, tmp_path, order, shown, expected):
    assert roles(stacked(village, tmp_path / "a.tif", order), shown_bands=shown) == expected


def test_typed_bands_have_priority(village):
    assert roles(village.after_nir, bands="3, 2 1;4", shown_bands=(4, 1, 2)) == "3,2,1,4"
    for wrong in ("1,2", "1,2,9", "red"):
        with pytest.raises(InputError, match=r"do not fit after_nir\.tif, which has 4"):
            roles(village.after_nir, bands=wrong)


@pytest.mark.parametrize("order", ["NRG", "GREN", "CBGYRENN"])
def test_a_guessed_order_is_reported_and_finds_the_buildings(village, tmp_path, order):
    path = stacked(village, tmp_path / "a.tif", order)
    said = []
    warned = []
    scene = scene_of(village.before, path, monitor=Monitor(info=said.append, warn=warned.append))
    choice = open_image(RasterInput(str(path)))
    assert choice.basis == GUESSED
    assert "Bands of before.tif: red 1, green 2, blue 3 (as the file names them)." in said
    assert [choice.described() in warning for warning in warned] == [True]
    assert scores(detected(scene), village.truth)["object_f1"] >= 0.85
