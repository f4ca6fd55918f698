"""Footprints as a prior on the objects, in one image, a pair and a series."""

import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.database.nudging import nudged
from building_change.tests.engine.drawn_maps import HOUSE, attached, date, drawn, found, overlap, statuses

NEIGHBOUR = (72, 40, 104, 64)
LAWN = (200, 200, 230, 224)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_footprint_comes_back_once_and_a_house_that_touches_one_is_added(count):
    buildings = found(*[attached([HOUSE, NEIGHBOUR])] * count, footprints=[HOUSE, LAWN, HOUSE, (900, 0, 920, 20)])
    assert statuses(buildings) == ["unchanged", "absent", "unchanged", "unchanged"]
    assert overlap(buildings[-1], NEIGHBOUR) > 0.8


def test_the_rim_that_a_misplaced_footprint_leaves_is_no_building():
    assert statuses(found(date([HOUSE]), footprints=[(44, 43, 76, 67)])) == ["unchanged"]


@pytest.mark.parametrize(("earlier", "status"), [([], "new"), ([HOUSE], "unchanged")])
def test_a_house_on_a_larger_footprint_is_found(earlier, status):
    garage = (20, 20, 140, 110)
    later = date([HOUSE], change=None if earlier else drawn([HOUSE], 0.99))
    footprint, house = found(date(earlier), later, footprints=[garage])
    assert (footprint.status, house.status, overlap(house, HOUSE) > 0.8) == ("absent", status, True)


@pytest.mark.parametrize(("order", "kind"), [(1, "gained"), (-1, "lost")])
def test_a_footprint_that_gained_or_lost_a_wing_has_that_part(order, kind):
    house, wing = (40, 40, 90, 64), (90, 40, 110, 64)
    earlier, later = ([house], [house, wing])[::order]
    footprint = (40, 40, earlier[-1][2], 64)
    (building,) = found(date(earlier), date(later, change=drawn([(92, 40, 110, 64)], 0.99)), footprints=[footprint])
    (part,) = building.parts
    assert (building.status, part.kind, overlap(part, wing) > 0.7) == ("modified", kind, True)


def test_the_houses_of_a_terrace_are_dated_one_by_one():
    houses = [(left, 40, left + 24, 64) for left in (40, 64, 88)]
    dates = date(houses[:2]), date(houses, change=drawn(houses[2:], 0.99)), date(houses)
    assert [building.span[:2] for building in found(*dates, footprints=houses)] == [(0, 2), (0, 2), (1, 2)]


def test_a_footprint_moves_onto_its_roof_and_stays_where_there_is_none():
    roof = np.zeros((80, 120), np.float32)
    roof[20:40, 20:50] = 1
    assert nudged(box(24, 17, 54, 37), roof).equals(box(20, 20, 50, 40))
    assert all(nudged(one, roof).equals(one) for one in (box(80, 50, 110, 70), box(200, 50, 230, 70)))
