"""The working pixel size follows the imagery, the model or the user, and fine pixels show small changes."""

import numpy as np
import pytest
from osgeo import gdal

from building_change import api
from building_change.geodata.imagery import DateInput
from building_change.geodata.raster import RasterInput
from building_change.jobs.choose_model import Adjustments
from building_change.jobs.model import CLASSIC
from building_change.jobs.model_file import load_model
from building_change.jobs.request import Request
from building_change.tests.helpers import ROOT, rewritten


def resampled(image, folder, size, side=80):
    """The top left corner, `side` metres wide."""
    target = folder / f"{image.stem}-{size}.tif"
    gdal.Translate(
        str(target), str(image), srcWin=[0, 0, 2 * side, 2 * side], xRes=size, yRes=size, resampleAlg="cubic"
    )
    return target


@pytest.mark.parametrize(
    ("sizes", "asked", "wanted"),
    [
        ((0.1, 0.2), {}, 0.25),
        ((0.32, 0.32), {}, 0.32),
        ((0.5, 0.2), {}, 0.5),
        ((0.8, 0.8), {}, 0.5),
        ((0.2, 0.2), {"resolution": 0.4}, 0.4),
        ((0.2, 0.2), {"adjustments": Adjustments(evidence=CLASSIC)}, 0.5),
        ((0.2, 0.2), {"model": load_model(ROOT / "tests/fixtures/model_v2.json")}, 0.5),
        ((0.5, 0.5), {"model": load_model(ROOT / "tests/fixtures/model_v3.json")}, 0.25),
    ],
)
def test_the_working_pixel_size(village, tmp_path, sizes, asked, wanted):
    images = (resampled(image, tmp_path, size) for image, size in zip((village.before, village.after), sizes))
    request = Request([DateInput(RasterInput(str(image))) for image in images], largest_shift=0, **asked)
    assert request.open().grid.pixel_size == pytest.approx(wanted, abs=0.002)


def test_a_model_records_its_resolution(village, tmp_path):
    api.calibrate(village.after, village.examples, evidence=CLASSIC, resolution=0.33, output=tmp_path / "model.json")
    model = load_model(tmp_path / "model.json")
    assert model.resolution_m == 0.33


def test_on_fine_imagery_a_shed_and_an_extension_of_twelve_square_metres_are_changes(village, tmp_path):
    def town(changed):
        rng = np.random.default_rng(0)
        image = np.array([80, 110, 60])[:, None, None] + rng.normal(0, 6, (1, 256, 256))
        roofs = [(40, 40, 44, 60), (150, 140, 44, 60), (160, 30, 40, 50)] + [
            (84, 60, 12, 16),
            (60, 170, 16, 12),
        ] * changed
        for top, left, rows, columns in roofs:
            image[:, top + 4 : top + rows + 4, left + 4 : left + columns + 4] = 30
        for top, left, rows, columns in roofs:
            image[:, top : top + rows, left : left + columns] = np.array([170, 95, 70])[:, None, None]
            image[:, top + rows // 2 : top + rows, left : left + columns] *= 0.8
        return np.uint8(image + rng.normal(0, 2, image.shape))

    def place(x, _width, y, _height, _size):
        return x, 0.25, 0, y, 0, -0.25

    pair = [rewritten(village.after, tmp_path / f"{k}.tif", lambda _, k=k: town(k), place) for k in (0, 1)]
    rows = [one["properties"] for one in api.detect_changes(*pair)]
    assert sorted(row["status"] for row in rows) == ["modified", "new", "unchanged", "unchanged"]
    assert [row["gained_m2"] for row in rows if row["status"] != "unchanged"] == pytest.approx([12, 12], abs=4)
