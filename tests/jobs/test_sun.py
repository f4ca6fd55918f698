from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from building_change.engine.errors import InputError
from building_change.geodata.raster_output import raster_writer
from building_change.jobs.calibration.sun import estimate_sun, sun_position
from building_change.jobs.sample_town.painting import AFTER_DAY, BEFORE_DAY
from building_change.tests.helpers import scene_of


def test_the_position_is_that_of_nrels_worked_example():
    moment = datetime(2003, 10, 17, 12, 30, 30, tzinfo=timezone(timedelta(hours=-7)))
    assert sun_position(moment, -105.1786, 39.742476) == pytest.approx((194.340, 90 - 50.112), abs=0.05)


def test_south_of_the_tropics_the_midday_sun_is_in_the_north():
    azimuth, elevation = sun_position(datetime(2021, 6, 21, 12, 2, tzinfo=timezone.utc), 0, -35)
    assert min(azimuth, 360 - azimuth) < 0.5 and elevation == pytest.approx(90 - 35 - 23.44, abs=0.1)


def test_each_date_has_its_own_estimate(village):
    scene = scene_of(village.before, village.after, largest_shift=0)
    wanted = [BEFORE_DAY.sun_azimuth, AFTER_DAY.sun_azimuth]
    assert [estimate_sun(scene, date) for date in (0, 1)] == pytest.approx(wanted, abs=30)


def test_an_image_without_shadows_says_what_else_to_try(village, tmp_path):
    grid = scene_of(village.after).grid
    with raster_writer(tmp_path / "field.tif", grid, grid.window, ["grey"], byte=True) as write:
        write(grid.window, np.broadcast_to(np.linspace(100, 140, grid.width), (1, *grid.window.shape)))
    with pytest.raises(InputError, match="Trace one on the map"):
        estimate_sun(scene_of(tmp_path / "field.tif"), 0)
