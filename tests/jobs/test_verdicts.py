import pytest
from shapely.geometry import box

from building_change.geodata.vectors import Row
from building_change.jobs.review.verdicts import examples_from


@pytest.mark.parametrize(
    ("status", "verdict", "correction", "from_images", "from_database"),
    [
        ("new", "accepted", None, ["after building"], ["after building"]),
        ("demolished", "accepted", None, ["before building"], ["after background"]),
        ("demolished", "accepted", "unchanged", ["both building"], ["after building"]),
        ("modified", "accepted", None, ["after building"], []),
        ("demolished", "not_building", None, ["before background"], ["after background"]),
        ("new", "rejected", None, [], []),
    ],
)
def test_the_examples_that_a_verdict_gives(status, verdict, correction, from_images, from_database):
    rows = [Row(box(0, 0, 9, 9), {"status": status, "rv_verdict": verdict, "rv_status": correction})]
    taught = [["{image} {kind}".format(**row.values) for row in examples_from(rows, mode)] for mode in (False, True)]
    assert taught == [from_images, from_database]


def test_outlines_that_were_accepted_unseen_and_unsure_ones_give_no_examples():
    given = [("accepted", 1), ("unsure", 0), ("not_building", 1)]
    rows = [Row(box(0, 0, 9, 9), {"status": "new", "rv_verdict": verdict, "rv_bulk": bulk}) for verdict, bulk in given]
    assert [row.values["kind"] for row in examples_from(rows)] == ["background"]


def test_known_footprints_give_background_where_they_are_gone_and_a_roof_only_where_one_was_missed():
    def lessons(detected, corrected=None):
        values = {"status": detected, "rv_status": corrected, "rv_verdict": "accepted", "rv_in_db": "POLYGON"}
        return [(row.values["image"], row.values["kind"]) for row in examples_from([Row(box(0, 0, 9, 9), values)])]

    assert lessons("absent") == [("both", "background")]
    assert lessons("demolished") == [("after", "background")]
    assert lessons("absent", "unchanged") == [("both", "building")]
    assert lessons("unchanged") == []
