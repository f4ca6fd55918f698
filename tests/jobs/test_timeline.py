from datetime import date

import pytest

from building_change.engine.errors import InputError
from building_change.jobs.history.timeline import timeline_of
from building_change.jobs.monitor import Monitor


def test_typed_dates_keep_their_precision_and_overrule_the_names():
    timeline = timeline_of(["a_1990", "b_1991", "c_1992"], "2012, 2016-5;2020/06/30")
    assert timeline.dates == (date(2012, 1, 1), date(2016, 5, 1), date(2020, 6, 30))
    assert (timeline.period(None, 1), timeline.period(1, 2)) == ("≤ 2012", "2012 \N{EN DASH} 2016-05")


@pytest.mark.parametrize(
    ("typed", "cure"),
    [
        ("2012", "one date for each image"),
        ("2016 2012", "the earliest first"),
        ("2012 2012", "give the month"),
        ("2012 03/04/2020", "Write the year first"),
        ("2012 2020-02-30", "Write the year first"),
    ],
)
def test_bad_dates_are_refused_with_the_cure(typed, cure):
    with pytest.raises(InputError, match=cure):
        timeline_of(["a", "b"], typed)


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["ortho_2012.tif", "Ortho 2016"], ("2012", "2016")),
        (["s_20120304", "s_20120811"], ("2012-03-04", "2012-08-11")),
        (["May 2012", "August 2012"], ("2012-05", "2012-08")),
        (["dop_2012_10", "dop_2016"], ("2012", "2016")),
        (["ortho_2012", "latest"], ("1", "2")),
        (["tile_1950_2010", "tile_1950_2014"], ("1", "2")),
        (["ortho_2012_10cm.tif", "ortho_2020_5cm.tif"], ("2012", "2020")),
        (["dop10_2012", "dop20_2020"], ("2012", "2020")),
        (["dop_10_2012_0.5m", "dop_10_2020_0.2m"], ("2012", "2020")),
        (["flight_2012_1", "flight_2020_2"], ("2012", "2020")),
        (["flight_2012_03", "flight_2012_11"], ("2012-03", "2012-11")),
        (["a_2012-03", "a_2020-11"], ("2012-03", "2020-11")),
        (["03-04-2012", "05-06-2020"], ("2012", "2020")),
        (["13-04-2012", "05-06-2020"], ("2012-04-13", "2020-06-05")),
        (["old_GDA1994", "new_GDA2020"], ("1", "2")),
        (["a_NAD83(2011)_2016", "b_EPSG2056_2020"], ("2016", "2020")),
        (["tile_1950_2010_05", "tile_1950_2014_05"], ("1", "2")),
        (["x_2012-02-31", "x_2013-02-31"], ("1", "2")),
    ],
)
def test_dates_come_from_names_only_where_each_has_one(names, labels):
    assert timeline_of(names).labels == labels


def test_names_out_of_order_give_a_warning_and_no_dates():
    warnings = []
    assert timeline_of(["b_2020", "a_2012"], monitor=Monitor(warn=warnings.append)).dates == ()
    assert "not in order: 2020, 2012" in warnings[0]
