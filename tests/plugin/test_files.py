import shutil

import pytest
from shapely.geometry import box

from building_change.engine.errors import InputError
from building_change.geodata import crs
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.office.hand_over.export import export_accepted
from building_change.office.review.carry_over import Outcome, open_for_review
from building_change.office.review.copies import reading
from building_change.office.review.file import last_id, read_review
from building_change.office.review.upgrade import upgrade
from building_change.office.stamps import EXAMPLES, REVIEW, first_layer, stamped_version
from building_change.tests.helpers import ROOT

STORED_REVIEW = ROOT / "tests/fixtures/review-v2.gpkg"
CRS = crs.as_wkt(crs.reference("EPSG:32634"))


def house(left, width=10, status="new", **values):
    return Row(box(360_000 + left, 5_269_900, 360_000 + left + width, 5_269_910), {"status": status, **values})


def carried(tmp_path, fresh, earlier):
    path = tmp_path / "fresh.gpkg"
    write_layer(path, CRS, {"status": str}, fresh)
    open_for_review(path, None, Layer("earlier", CRS, earlier))
    return sorted(
        (r.shape.bounds[0] - 360_000, r.values["status"], r.values["rv_verdict"]) for r in read_layer(path).rows
    )


@pytest.mark.parametrize("verdict", ["accepted", "rejected", "not_building"])
def test_a_judged_building_replaces_its_new_detection_as_it_was_judged(tmp_path, verdict):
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


def reviewed(path, rows, earlier=None, fields=(), **more):
    write_layer(path, CRS, {"status": str, **dict(fields)}, rows)
    outcome = open_for_review(
        path, None, earlier and read_review(earlier), last_id=last_id(earlier) if earlier else 0, **more
    )
    return outcome, {row.shape.bounds[0] - 360_000: row.values for row in read_review(path).rows}


def test_ids_last_from_run_to_run_and_are_never_given_twice(tmp_path):
    first, second, third = (tmp_path / f"{run}.gpkg" for run in "abc")
    reviewed(first, [house(0), house(30, status="unchanged"), house(60)])
    outcome, rows = reviewed(second, [house(31), house(2)], first)
    assert {left: (row["rv_id"], row["rv_fresh"]) for left, row in rows.items()} == {2: (1, None), 31: (2, 1)}
    assert outcome == Outcome(reviewed=0, outside=0, appeared=1, gone=1)
    assert reviewed(third, [house(90)], second)[1][90]["rv_id"] == 4


def test_a_run_on_part_of_the_area_replaces_only_that_part(tmp_path):
    first, searched = tmp_path / "a.gpkg", Layer("", CRS, [house(25, 50)])
    reviewed(first, [house(0), house(30), house(90, status="unchanged")])
    outcome, rows = reviewed(tmp_path / "b.gpkg", [house(60)], first, searched=searched)
    assert {left: row["rv_id"] for left, row in rows.items()} == {0: 1, 60: 4, 90: 3}
    assert outcome == Outcome(reviewed=0, outside=1, appeared=1, gone=1)


def test_a_redrawn_footprint_stays_its_row_and_a_drawn_building_displaces_no_footprint(tmp_path):
    path, footprints = tmp_path / "b.gpkg", [house(0, status="modified"), house(60, status="unchanged")]
    earlier = [
        house(0, 40, "modified", rv_id=7, rv_origin="reshaped", rv_in_db=footprints[0].shape.wkt),
        house(61, rv_id=8, rv_origin="drawn"),
    ]
    write_layer(path, CRS, {"status": str, "score": float}, footprints)
    open_for_review(path, None, Layer("", CRS, earlier), last_id=8)
    assert sorted((row.values["rv_id"], row.shape.area) for row in read_review(path).rows) == [
        (7, 400),
        (8, 100),
        (9, 100),
    ]


def test_upgrading_measures_edited_outlines_separates_shared_ids_and_reads_no_building_as_a_demolition(tmp_path):
    fields = {
        "status": str,
        "area_m2": float,
        **dict.fromkeys(("rv_verdict", "rv_status", "rv_note", "rv_origin"), str),
    }
    halves = [
        house(0, 4, building=5, area_m2=100),
        house(4, 6, building=5, area_m2=100),
        house(30, building=2, area_m2=100),
    ]
    write_layer(images := tmp_path / "images.gpkg", CRS, {"building": int, **fields}, halves)
    phantom = house(0, status="demolished", area_m2=100, rv_verdict="not_building")
    write_layer(check := tmp_path / "check.gpkg", CRS, {"score": float, **fields}, [phantom])
    upgrade(images)
    assert [
        (r.values["rv_id"], round(r.values["area_m2"]), r.values["rv_origin"]) for r in read_review(images).rows
    ] == [
        (5, 40, "reshaped"),
        (6, 60, "reshaped"),
        (2, 100, None),
    ]
    with reading(check) as review:
        earlier, last = review.layer, review.last_id
    write_layer(fresh := tmp_path / "fresh.gpkg", CRS, {"status": str, "score": float}, [phantom])
    open_for_review(fresh, None, earlier, last_id=last)
    assert [(row.values["rv_id"], row.values["rv_verdict"]) for row in read_review(fresh).rows] == [(1, "accepted")]


def test_review_fields_that_a_database_brings_along_are_not_taken_for_verdicts(tmp_path):
    path = tmp_path / "fresh.gpkg"
    write_layer(path, CRS, {"status": str, "rv_verdict": str}, [house(0, rv_verdict="accepted")])
    open_for_review(path)
    assert (
        read_review(path, "rv_verdict <> ''").rows == []
        and read_layer(path).rows[0].values["db_rv_verdict"] == "accepted"
    )


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".fgb"])
def test_the_export_has_the_accepted_changes_with_their_corrected_statuses(tmp_path, suffix):
    target = tmp_path / f"accepted{suffix}"
    with reading(STORED_REVIEW) as review:
        assert export_accepted(review, target) == 3
    assert sorted(row.values["status"] for row in read_layer(target).rows) == ["modified", "new", "new"]
    assert not stamped_version(target, REVIEW) and "rv_crc" not in read_layer(target).rows[0].values


def test_a_file_of_a_later_format_is_refused(tmp_path):
    path = tmp_path / "later.gpkg"
    shutil.copyfile(STORED_REVIEW, path)
    assert stamped_version(path, REVIEW) == 2 and not stamped_version(path, EXAMPLES)
    with first_layer(path, update=True) as layer:
        layer.SetMetadataItem("FORMAT_VERSION", "99")
    with pytest.raises(InputError, match="later version"):
        stamped_version(path, REVIEW)
