import re

import pytest
from shapely.geometry import box

from building_change.engine.buildings import STATUSES
from building_change.engine.errors import InputError
from building_change.geodata import crs
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.plugin.files.carry_over import open_for_review, read_reviewed
from building_change.plugin.files.export import export_accepted
from building_change.plugin.files.report import review_report
from building_change.plugin.files.stamps import EXAMPLES, REVIEW, first_layer, has_stamp
from building_change.tests.helpers import ROOT, scene_of

STORED_REVIEW = ROOT / "tests/fixtures/review-v1.gpkg"
CRS = crs.as_wkt(crs.reference("EPSG:32634"))


def house(left, width=10, status="new", **values):
    return Row(box(360_000 + left, 5_269_900, 360_000 + left + width, 5_269_910), {"status": status, **values})


def carried(tmp_path, fresh, earlier):
    path = tmp_path / "fresh.gpkg"
    write_layer(path, CRS, {"status": str}, fresh)
    open_for_review(path, Layer("earlier", CRS, earlier))
    return sorted(
        (r.shape.bounds[0] - 360_000, r.values["status"], r.values["rv_verdict"]) for r in read_layer(path).rows
    )


@pytest.mark.parametrize("verdict", ["accepted", "rejected", "not_building"])
def test_a_judged_building_replaces_its_fresh_twin_as_it_was_judged(tmp_path, verdict):
    fresh = [house(1, status="unchanged"), house(30)]
    assert carried(tmp_path, fresh, [house(0, rv_verdict=verdict)]) == [(0, "new", verdict), (30, "new", None)]


def test_a_judged_building_that_is_not_found_again_is_kept(tmp_path):
    assert carried(tmp_path, [], [house(0, rv_verdict="accepted")]) == [(0, "new", "accepted")]


def test_pieces_of_an_accepted_building_go_but_those_of_a_rejected_outline_are_offered(tmp_path):
    pieces = [house(1, 8), house(21, 8)]
    assert len(carried(tmp_path, pieces, [house(0, 30, rv_verdict="accepted")])) == 1
    assert len(carried(tmp_path, pieces, [house(0, 30, rv_verdict="rejected")])) == 3


def test_two_verdicts_on_one_spot_do_not_displace_each_other(tmp_path):
    earlier = [house(0, rv_verdict="rejected"), house(1, rv_verdict="accepted", rv_origin="drawn")]
    assert carried(tmp_path, [house(0)], earlier) == [(0, "new", "rejected"), (1, "new", "accepted")]


def test_review_fields_that_a_database_brings_along_are_not_taken_for_verdicts(tmp_path):
    path = tmp_path / "fresh.gpkg"
    write_layer(path, CRS, {"status": str, "rv_verdict": str}, [house(0, rv_verdict="accepted")])
    open_for_review(path)
    assert read_reviewed(path).rows == [] and read_layer(path).rows[0].values["db_rv_verdict"] == "accepted"


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".fgb"])
def test_the_export_has_the_accepted_changes_with_their_corrected_statuses(tmp_path, suffix):
    target = tmp_path / f"accepted{suffix}"
    assert export_accepted(STORED_REVIEW, target) == 3
    assert sorted(row.values["status"] for row in read_layer(target).rows) == ["modified", "new", "new"]
    assert not has_stamp(target, REVIEW)


def test_the_report_counts_by_corrected_status_and_shows_no_rejected_change(village):
    labels = {status: status.title() for status in STATUSES}
    page = review_report(read_layer(STORED_REVIEW), scene_of(village.after), [], labels)
    cells = re.findall("<td>(.*?)</td>", page)
    assert cells[:7] == ["New", "3", "2", "1", "0", "420", "280"]
    assert page.count("<figure>") == 3 and "a garage" in page


def test_a_file_of_a_later_format_is_refused(tmp_path):
    path = tmp_path / "later.gpkg"
    path.write_bytes(STORED_REVIEW.read_bytes())
    assert has_stamp(path, REVIEW) and not has_stamp(path, EXAMPLES)
    with first_layer(path, update=True) as layer:
        layer.SetMetadataItem("FORMAT_VERSION", "2")
    with pytest.raises(InputError, match="later version"):
        has_stamp(path, REVIEW)
