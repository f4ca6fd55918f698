"""The roofs that a database leaves unexplained."""

import numpy as np
import pytest

from building_change.engine.database.footprint_check import without_known_roofs
from building_change.tests.engine.test_buildings import HOUSE, date, drawn, found, overlap

NEIGHBOUR = (72, 40, 104, 64)
BOTH = (40, 40, 104, 64)


def missing(image, footprint):
    return found(without_known_roofs(image, drawn([footprint]) > 0))


def test_a_new_house_that_touches_a_known_one_is_found():
    image = date([BOTH])
    image.edge[40:64, 71:73] = 0.4  # a seam too faint to part two houses
    assert len(found(image)) == 1
    (building,) = missing(image, HOUSE)
    assert overlap(building, NEIGHBOUR) > 0.8


@pytest.mark.parametrize("footprint", [HOUSE, (50, 46, 114, 70)], ids=["a wing", "a misplaced footprint"])
def test_the_rest_of_a_known_roof_is_no_building(footprint):
    image = date([BOTH])
    roof = image.roof.copy()
    assert missing(image, footprint) == []
    assert np.array_equal(image.roof, roof)
