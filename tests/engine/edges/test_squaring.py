from hypothesis import given, strategies as st
from shapely import affinity
from shapely.geometry import Point, box

from building_change.engine.edges.squaring import is_square, squared
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.engine.outlines.polygonisation import trace
from building_change.tests.engine.fusion.scenery import iou

ELL = box(20, 20, 64, 40).union(box(20, 20, 40, 62))


@given(st.integers(0, 89))
def test_a_staircase_becomes_the_six_walls_that_it_came_from(degrees):
    true = affinity.rotate(ELL, degrees)
    result = squared(trace(polygon_mask([true], (90, 90))))
    assert is_square(result)
    assert iou(result, true) > 0.9


def test_a_square_outline_is_left_exactly_as_it_is():
    turned = affinity.rotate(ELL, 31)
    assert squared(turned) is turned


def test_a_round_building_stays_round_and_a_courtyard_stays_open():
    tank = Point(0, 0).buffer(30)
    assert iou(squared(tank), tank) > 0.88
    assert len(squared(box(0, 0, 60, 50).buffer(3).difference(box(20, 15, 40, 35))).interiors) == 1
