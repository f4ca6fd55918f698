"""The status of buildings, from given segments."""

import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.buildings.status import group_buildings
from building_change.engine.examples import boxes_of
from building_change.engine.point_process.population import FLAG_BEFORE, FLAG_BOTH, Population
from building_change.jobs.model import Model
from building_change.tests.engine.test_buildings import GRID, HOUSE, date, overlap


def after_losing(parts, standing, earlier, later):
    """The buildings from left to right, where each of `parts` has a segment on the earlier date alone."""
    rectangles = boxes_of([box(*corners) for corners in (*parts, *standing)])
    flags = np.array([FLAG_BEFORE] * len(parts) + [FLAG_BOTH] * len(standing), np.int8)
    segments = Population(rectangles, flags, np.full(len(flags), -0.8), np.zeros((len(flags), 3)))
    buildings = group_buildings(segments, [earlier, later], Model().settings(GRID, 2), 1, True)
    return sorted(buildings, key=lambda building: building.outline.bounds)


def statuses(buildings):
    return [building.status for building in buildings]


def test_a_lost_part_between_two_houses_modifies_only_the_one_that_it_touches_most():
    houses = [(40, 48, 72, 60), (100, 40, 132, 68)]
    part = (72, 40, 100, 68)
    buildings = after_losing([part], houses, date([part, *houses]), date(houses))
    assert statuses(buildings) == ["unchanged", "modified"]
    assert buildings[-1].alteration[1] == pytest.approx(28 * 28, rel=0.1)


def test_a_lost_part_that_touches_no_standing_house_is_a_demolished_building():
    part = (112, 40, 152, 64)
    later = date([HOUSE])
    later.roof[40:64, 72:112] = 0.3  # clutter, which the earlier map takes for a roof that links the two
    later.edge[:] = 0
    buildings = after_losing([part], [HOUSE], date([(40, 40, 152, 64)]), later)
    assert statuses(buildings) == ["unchanged", "demolished"]
    assert overlap(buildings[-1], part) > 0.7


def test_two_houses_that_the_earlier_map_joins_are_each_modified_by_the_part_that_they_lost():
    houses = [(60, 40, 100, 68), (110, 40, 150, 68)]
    parts = [(40, 40, 60, 68), (150, 40, 180, 68)]
    later = date(houses)
    later.edge[:] = 0
    earlier = date([(40, 40, 180, 68)])
    earlier.roof[40:68, 100:110] = 1  # a carport that the later map lacks, and that no segment is on
    buildings = after_losing(parts, houses, earlier, later)
    assert statuses(buildings) == ["modified", "modified"]
    assert [building.alteration[1] for building in buildings] == pytest.approx([20 * 28, 30 * 28], rel=0.15)


@pytest.mark.parametrize(
    ("right", "expected"), [(92, ["modified"]), (130, ["unchanged", "demolished"])], ids=["a wing", "a larger house"]
)
def test_a_lost_part_that_is_larger_than_what_still_stands_is_a_demolished_building(right, expected):
    part = (72, 40, right, 64)
    assert statuses(after_losing([part], [HOUSE], date([HOUSE, part]), date([HOUSE]))) == expected
