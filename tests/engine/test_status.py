"""The status of buildings, from given segments."""

import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.buildings.status import group_buildings
from building_change.engine.examples import boxes_of
from building_change.engine.point_process.population import FLAG_BEFORE, FLAG_BOTH, Population
from building_change.jobs.model import Model
from building_change.tests.engine.test_buildings import GRID, HOUSE, date, overlap


def statuses_after_losing(part, standing, earlier, later):
    """The buildings from left to right, where `part` has a segment on the earlier date alone."""
    rectangles = boxes_of([box(*corners) for corners in (part, *standing)])
    flags = np.array([FLAG_BEFORE, *[FLAG_BOTH] * len(standing)], np.int8)
    segments = Population(rectangles, flags, np.full(len(flags), -0.8), np.zeros((len(flags), 3)))
    buildings = group_buildings(segments, [earlier, later], Model().settings(GRID, 2), 1, True)
    buildings.sort(key=lambda building: building.outline.bounds)
    return [building.status for building in buildings], buildings[-1]


def test_a_lost_part_between_two_houses_modifies_only_the_one_that_it_touches_most():
    houses = [(40, 48, 72, 60), (100, 40, 132, 68)]
    part = (72, 40, 100, 68)
    statuses, last = statuses_after_losing(part, houses, date([part, *houses]), date(houses))
    assert statuses == ["unchanged", "modified"]
    assert last.alteration[1] == pytest.approx(28 * 28, rel=0.1)


def test_a_lost_part_that_touches_no_standing_house_is_a_demolished_building():
    part = (112, 40, 152, 64)
    later = date([HOUSE])
    later.roof[40:64, 72:112] = 0.3  # clutter, which the earlier map takes for a roof that links the two
    later.edge[:] = 0
    statuses, last = statuses_after_losing(part, [HOUSE], date([(40, 40, 152, 64)]), later)
    assert statuses == ["unchanged", "demolished"]
    assert overlap(last, part) > 0.7
