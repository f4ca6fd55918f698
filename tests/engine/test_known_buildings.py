import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.database.known_buildings import Measures, change_checks
from building_change.engine.database.nudging import nudge

STANDING = Measures((0.9, 0.9), (0.9, 0.9), 0.01)
RUIN = Measures((0.9, 0.02), (0.9, 0.2), 0.8)
DOUBTFUL = Measures((0.8, 0.2), (0.9, 0.5), 0.1)
NO_BUILDING = Measures((0.01, 0.01), (0.02, 0.02), 0.02)


@pytest.mark.parametrize(("others", "status"), [(STANDING, "unchanged"), (RUIN, "demolished")])
def test_only_a_doubtful_house_follows_the_rest_of_the_town(others, status):
    found = change_checks([DOUBTFUL, RUIN, STANDING, NO_BUILDING, None, *[others] * 200], is_learned=True)
    assert [check and check.status for check in found[:5]] == [status, "demolished", "unchanged", "absent", None]


def test_a_footprint_moves_onto_its_roof_and_stays_where_there_is_none():
    roof = np.zeros((80, 120), np.float32)
    roof[20:40, 20:50] = 1
    assert nudge([box(24, 17, 54, 37)], roof) == complex(-4, 3)
    assert nudge([box(80, 50, 110, 70)], roof) == nudge([box(200, 50, 230, 70)], roof) == 0
