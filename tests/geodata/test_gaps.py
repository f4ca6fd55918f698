"""Fill and cloud are left out, and land that only looks blank is kept."""

import numpy as np
import pytest
from osgeo import gdal
from scipy import ndimage
from shapely.geometry import Point, box

from building_change.geodata.gaps import CLOUD, FILL, NO_DATA, SHOWN
from building_change.geodata.grid import Window
from building_change.geodata.vectors import read_layer
from building_change.jobs.tiles import tiling
from building_change.tests.helpers import Log, pixels, rewritten, run, scene_of

ROWS, COLUMNS = np.mgrid[:320, :320]
CORNER = COLUMNS + 0.6 * ROWS < 200
FRAME = np.abs(ROWS - 160) + np.abs(COLUMNS - 160) > 190
CURVED = 90 + 40 * np.sin(ROWS / 30) > COLUMNS
NOISE = np.random.default_rng(0).normal(size=(3, 320, 320))


def block(top, left, height, width):
    return (top <= ROWS) & (top + height > ROWS) & (left <= COLUMNS) & (left + width > COLUMNS)


def painted(where, colour, dtype=np.uint8, gain=1):
    return lambda values: np.where(where, colour, values.astype(float) * gain).round().astype(dtype)


def placeholder(values):
    words = block(150, 110, 9, 90) & (COLUMNS % 5 < 2)
    return painted(words, 90)(painted(block(90, 90, 128, 128), 204)(values))


def cloudy(values, gain=1, dtype=np.uint8):
    ragged = 9 * np.sin(COLUMNS / 17) * np.cos(ROWS / 21)
    cover = np.clip((115 - np.hypot(COLUMNS - 160, ROWS - 150) + ragged) / 28, 0, 1)
    return (gain * (values * (1 - cover) + cover * (232 + ragged / 2 + NOISE))).astype(dtype)


def gaps_of(path):
    scene = scene_of(path)
    return scene.dates[0].coverage(scene.grid.window).gaps


def as_jpeg(path):
    gdal.Translate(str(path.with_suffix(".jpg")), str(path), creationOptions=["QUALITY=60"])
    return path.with_suffix(".jpg")


BLANKS = {
    "white collar": (CORNER, painted(CORNER, 255)),
    "white frame": (FRAME, painted(FRAME, 255)),
    "white round a small site": (~block(120, 120, 90, 90), painted(~block(120, 120, 90, 90), 255)),
    "white beyond a border": (CURVED, painted(CURVED, 255)),
    "noisy near white": (CORNER, painted(CORNER, (252 + NOISE).clip(0, 255))),
    "near black": (CORNER, painted(CORNER, 3)),
    "noisy near black": (CORNER, painted(CORNER, (4 + 2 * NOISE).clip(0, 9))),
    "white beside a lake": (COLUMNS < 96, lambda v: painted(COLUMNS < 96, 255)(painted(block(40, 96, 240, 16), 30)(v))),
    "grey": (CORNER, painted(CORNER, 128)),
    "magenta": (CORNER, painted(CORNER, np.reshape([255, 0, 255], (3, 1, 1)))),
    "-9999": (CORNER, painted(CORNER, -9999, np.float32)),
    "a small patch of -9999": (block(99, 99, 5, 5), painted(block(99, 99, 5, 5), -9999, np.float32)),
    "the lowest float": (CORNER, painted(CORNER, np.finfo(np.float32).min, np.float32)),
    "65535 round 11 bits": (CORNER, painted(CORNER, 65535, np.uint16, 8)),
    "2047 round 11 bits": (CORNER, painted(CORNER, 2047, np.uint16, 8)),
    "black hole": (block(101, 83, 70, 70), painted(block(101, 83, 70, 70), 0)),
    "white hole": (block(61, 53, 200, 200), painted(block(61, 53, 200, 200), 255)),
    "placeholder with words": (block(90, 90, 128, 128), placeholder),
}


@pytest.mark.parametrize(
    ("name", "form"),
    [(name, "plain") for name in BLANKS]
    + [(name, "JPEG") for name in ("white collar", "near black", "grey", "black hole", "placeholder with words")]
    + [(name, "resampled") for name in ("white collar", "-9999", "65535 round 11 bits", "black hole")],
)
def test_blank_fill_is_found_to_its_edge_and_no_further(village, tmp_path, name, form):
    where, change = BLANKS[name]
    path = rewritten(village.after, tmp_path / "blank.tif", change)
    if form == "resampled":
        gdal.Translate(str(tmp_path / "fine.tif"), str(path), xRes=0.2, yRes=0.2)
    gaps = gaps_of({"plain": path, "resampled": tmp_path / "fine.tif"}.get(form) or as_jpeg(path))
    assert (gaps[where] == FILL).mean() > 0.995
    assert (gaps[ndimage.distance_transform_edt(~where) > 20] == SHOWN).mean() > 0.998


@pytest.mark.parametrize("name", ["white collar", "-9999", "65535 round 11 bits"])
def test_fill_does_not_spoil_the_stretch(village, tmp_path, name):
    blank = scene_of(rewritten(village.after, tmp_path / "blank.tif", BLANKS[name][1])).dates[0]
    window = Window(210, 0, 110, 320)
    clean = scene_of(village.after).dates[0]
    assert np.abs(blank.read(window).rgb - clean.read(window).rgb).mean() < 0.04


@pytest.mark.parametrize("depth", [{}, {"gain": 8, "dtype": np.uint16}], ids=["8 bits", "11 bits"])
def test_thick_cloud_is_found_with_its_fringe(village, tmp_path, depth):
    gaps = gaps_of(rewritten(village.after, tmp_path / "cloud.tif", lambda values: cloudy(values, **depth)))
    distance = np.hypot(COLUMNS - 160, ROWS - 150)
    assert (gaps[distance < 100] == CLOUD).all()
    assert (gaps[distance > 160] == SHOWN).all()


def hall(top, left, height, width, colour=255, shadow=True):
    def build(values):
        values = np.where(block(top - 7, left + 5, height, width) & shadow, values // 3, values)
        return painted(block(top, left, height, width), colour)(values)

    return build


def snowy(level, grain):
    def cover(values):
        is_grass = ndimage.binary_closing(values[1] > 1.1 * np.maximum(values[0], values[2]), iterations=2)
        return painted(is_grass | ~block(3, 3, 314, 314), (level + grain * NOISE[0]).clip(0, 255))(values)

    return cover


GROUND = {
    "a clipped white hall": hall(100, 60, 120, 200),
    "a hall without a shadow": hall(100, 60, 120, 200, shadow=False),
    "a huge white hall": hall(60, 60, 200, 200),
    "a hall that the edge cuts": hall(100, 0, 120, 100),
    "a pale hall": hall(100, 60, 120, 200, 236 + NOISE),
    "a flat grey hall": hall(100, 60, 120, 200, 170),
    "a town in snow": snowy(240, 2),
    "a town in clipped snow": snowy(255, 0),
    "a snowy field": painted(CORNER, 240 + 2 * NOISE),
    "a drifted field": painted(CORNER, 244 + 40 * ndimage.gaussian_filter(NOISE[0], 5) + NOISE[1]),
    "values with a mean of zero": lambda values: ((values - values.mean()) / values.std()).astype(np.float32),
    "a lake": painted(CORNER, np.reshape([20, 35, 50], (3, 1, 1)) + NOISE),
    "a black shadow": painted(block(100, 100, 30, 140), 0),
}


@pytest.mark.parametrize("name", GROUND)
def test_white_flat_or_dark_land_is_kept(village, tmp_path, name):
    assert not gaps_of(rewritten(village.after, tmp_path / "ground.tif", GROUND[name])).any()


def test_a_window_deep_in_a_gap_finds_it_too(village, tmp_path):
    for change, kind in ((BLANKS["white hole"][1], FILL), (cloudy, CLOUD)):
        imagery = scene_of(rewritten(village.after, tmp_path / "deep.tif", change)).dates[0]
        assert (imagery.coverage(Window(141, 139, 30, 30)).gaps == kind).all()


@pytest.mark.parametrize("bands", [[0], [0, 1, 2], [0, 1, 2, 3]], ids=["grey", "colour", "with infrared"])
@pytest.mark.parametrize("shown", [1, 255])
def test_an_unlabelled_mask_band_hides_what_it_masks(village, tmp_path, bands, shown):
    mask = (shown * CORNER[None]).astype(np.uint8)  # most of the image is masked
    path = rewritten(village.after_nir, tmp_path / "masked.tif", lambda values: np.concatenate([values[bands], mask]))
    assert np.array_equal(gaps_of(path) == NO_DATA, ~CORNER)
    assert scene_of(path).dates[0].image.roles.numbers == [band + 1 for band in bands]


@pytest.mark.usefixtures("provider")
@pytest.mark.parametrize(
    ("change", "words"), [(BLANKS["white collar"][1], "is blank on 3"), (cloudy, "thick cloud on 4")]
)
def test_a_run_reports_no_change_there_and_gives_the_area_compared(village, tmp_path, monkeypatch, change, words):
    monkeypatch.setattr(tiling, "TILE_SIDE", 200)
    after = rewritten(village.after, tmp_path / "later.tif", change)
    log = Log()
    outputs = {"OUTPUT": tmp_path / "o.gpkg", "COMPARED": tmp_path / "c.gpkg"}
    run("detectchanges", log, BEFORE=village.after, AFTER=after, **outputs)
    assert {row.text("status") for row in read_layer(outputs["OUTPUT"]).rows} == {"unchanged"}
    assert [words in warning and warning.startswith("later.tif") for warning in log.warnings] == [True]
    (compared,) = read_layer(outputs["COMPARED"]).rows
    assert compared.values["area_m2"] == pytest.approx((gaps_of(after) == SHOWN).sum() / 4, rel=0.02)
    assert compared.shape.area == pytest.approx(compared.values["area_m2"], abs=0.1)
    hidden = np.argwhere(ndimage.binary_erosion((pixels(after) > 225).all(axis=0), iterations=8))[::500]
    assert not any(compared.shape.intersects(Point(x, y)) for y, x in hidden * (-0.5, 0.5) + (5_270_000, 360_000))


@pytest.mark.usefixtures("provider")
def test_the_area_compared_keeps_to_the_extent(village, tmp_path):
    extent = "360010,360070,5269900,5269990 [EPSG:32634]"
    run("detectbuildings", IMAGE=village.after, EXTENT=extent, OUTPUT="memory:", COMPARED=tmp_path / "c.shp")
    assert read_layer(tmp_path / "c.shp").rows[0].shape.equals(box(360_010, 5_269_900, 360_070, 5_269_990))
