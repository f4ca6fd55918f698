import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import arrays
from shapely import affinity
from shapely.geometry import Point, box

from building_change.engine.geometry.polygons import enclosing_box
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.engine.numerics.arrays import blur
from building_change.engine.outlines.polygonisation import square_outline, trace

SHAPES = {
    "rectangle": (box(30, 40, 70, 62), 4),
    "L": (box(28, 28, 72, 72).difference(box(50, 50, 80, 80)), 6),
    "courtyard": (box(22, 25, 78, 75).difference(box(40, 42, 60, 58)), 8),
}


def redrawn(shape):
    return square_outline(blur(polygon_mask([shape], (100, 100)).astype(np.float32)))


def iou(first, second):
    return first.intersection(second).area / first.union(second).area


@pytest.mark.parametrize("degrees", [0, 7, 30, 45, 71])
@pytest.mark.parametrize("name", SHAPES)
def test_square_buildings_get_just_their_corners_at_any_angle(name, degrees):
    shape = affinity.rotate(SHAPES[name][0], degrees)
    corners = SHAPES[name][1]
    outline = redrawn(shape)
    assert sum(len(ring.coords) - 1 for ring in (outline.exterior, *outline.interiors)) == corners
    assert iou(outline, shape) > 0.95


def test_a_round_building_is_no_staircase():
    tank = Point(50, 50).buffer(25)
    outline = redrawn(tank)
    sides = np.diff(np.array(outline.exterior.coords) @ [1, 1j])
    assert iou(outline, tank) > 0.92
    assert len(sides) <= 16
    assert np.abs(np.angle(sides / np.roll(sides, 1))).max() < np.radians(75)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("annex_side", [9, 24])
def test_a_roof_is_not_lost_to_an_annex_that_it_only_touches_at_a_corner(annex_side, mirrored):
    cover = np.zeros((80, 80), np.float32)
    cover[30:64, 10:36] = cover[29 - annex_side : 29, 37 : 37 + annex_side] = cover[28:31, 35:38] = 1
    outline = square_outline(cover[::-1] if mirrored else cover)
    assert outline.is_valid
    assert outline.area > 0.86 * cover.sum()


@given(arrays(bool, (7, 7)))
def test_any_mask_gives_a_valid_polygon(mask):
    assert trace(mask).is_valid
    assert trace(mask).is_empty == (not mask.any())
    assert square_outline(np.kron(mask, np.ones((4, 4)))).is_valid


def test_the_enclosing_box_of_a_turned_rectangle_is_itself():
    assert enclosing_box(affinity.rotate(box(0, 0, 10, 30), 20)) == pytest.approx((5, 15, 30, 10, np.radians(110)))


def wall_degrees(outline):
    return np.degrees(enclosing_box(outline)[4]) % 90


@pytest.mark.parametrize("degrees", [12, 33, 70])
def test_a_shed_that_the_map_shows_as_a_round_blob_is_square_to_the_edges_of_the_image(degrees):
    shed = affinity.rotate(box(23, 23, 37, 37), degrees)
    grey = blur(0.3 + 0.4 * polygon_mask([shed], (60, 60)).astype(np.float32))
    blob = blur(polygon_mask([Point(30, 30).buffer(7.5)], (60, 60)).astype(np.float32))
    outline = square_outline(blob, grey)
    assert len(outline.exterior.coords) == 5
    assert wall_degrees(outline) == pytest.approx(degrees, abs=3)


def test_slanted_stripes_on_a_hall_do_not_turn_its_walls():
    hall = affinity.rotate(box(30, 50, 170, 150), 10)
    rows, columns = np.mgrid[:200, :200]
    stripes = (0.5 + 0.2 * np.sin((rows + columns) / 3)).astype(np.float32)
    outline = square_outline(blur(polygon_mask([hall], (200, 200)).astype(np.float32)), stripes)
    assert wall_degrees(outline) == pytest.approx(10, abs=1)


def test_rounded_corners_do_not_pull_the_walls_inwards():
    house = box(40, 40, 60, 56)
    assert redrawn(house.buffer(-5).buffer(5)).area == pytest.approx(house.area, rel=0.035)
