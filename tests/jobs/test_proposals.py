import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import box

from building_change.engine.errors import InputError
from building_change.engine.image import Image
from building_change.engine.outlines.proposal import roof_at
from building_change.geodata import crs
from building_change.geodata.vectors import Layer, read_layer, reprojected
from building_change.jobs.model import Model
from building_change.jobs.review.measures import measures
from building_change.jobs.review.proposals import propose_roof
from building_change.tests.helpers import iou, scene_of

NOTHING = np.zeros((120, 120), bool)


def picture():
    """A red L on green, with some noise."""
    rgb = np.full((120, 120, 3), (0.3, 0.45, 0.25), np.float32)
    rgb[40:70, 30:80] = rgb[70:85, 30:55] = 0.7, 0.3, 0.25
    return Image(
        rgb + np.random.default_rng(0).normal(0, 0.02, rgb.shape).astype(np.float32), np.ones((120, 120), bool)
    )


def test_a_roof_that_the_network_does_not_see_is_outlined_by_its_colour_and_open_ground_is_not():
    assert iou(roof_at(picture(), NOTHING, 50, 40), box(30, 40, 80, 70).union(box(30, 70, 55, 85))) > 0.9
    assert roof_at(picture(), NOTHING, 100, 100).is_empty


def test_a_faint_roof_is_outlined_apart_from_the_neighbour_that_it_touches():
    image = picture()
    image.roof, image.edge = np.zeros((2, 120, 120), np.float32)
    image.roof[10:30, 10:60], image.edge[:, 34:37] = 0.3, 0.9
    assert iou(roof_at(image, NOTHING, 20, 20), box(10, 10, 35, 30)) > 0.9


def test_an_outline_does_not_spread_over_a_building_that_is_listed():
    image = picture()
    known = NOTHING.copy()
    image.roof = np.zeros((120, 120), np.float32)
    image.roof[10:30, 10:60], known[10:30, 40:60] = 0.6, True
    assert iou(roof_at(image, known, 20, 20), box(10, 10, 40, 30)) > 0.9


def test_a_click_off_the_images_is_refused(village):
    scene = scene_of(village.after)
    with pytest.raises(InputError, match="outside the images"):
        propose_roof(scene, -1, (359_000, 5_269_900), Layer("", scene.crs, []), Model().weights)


@pytest.mark.parametrize("system", ["EPSG:32634", "EPSG:4326", "EPSG:3857"])
def test_an_outline_is_measured_in_true_metres_in_any_crs(village, system):
    home = read_layer(village.truth).crs
    other = crs.as_wkt(crs.reference(system))
    shape = reprojected(affinity.rotate(box(360_000, 5_269_900, 360_020, 5_269_908), 30), home, other)
    sizes = measures(shape, other)
    assert [sizes[name] for name in ("area_m2", "length_m", "width_m")] == pytest.approx([160, 20, 8], rel=0.002)
    assert sizes["azimuth"] == pytest.approx(58.6, abs=0.2)  # grid north lies 1.4° west of true north here


def test_without_a_system_the_unit_gives_the_size():
    assert measures(box(0, 0, 40, 16), "", unit_m=0.5)["area_m2"] == 160
