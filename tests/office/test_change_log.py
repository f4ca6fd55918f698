"""Applying the log to the old register gives the new one."""

import shutil

import pytest
from osgeo import gdal
from shapely.geometry import MultiPolygon

from building_change import api
from building_change.command import main
from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.review.verdicts import REVIEW_FIELDS
from building_change.office.stamps import CHANGE_LOG, stamped_version
from building_change.tests.helpers import ROOT, Log, run
from building_change.tests.office.made import UTM, area, result, verdict

HOUSES = [area(20 * number, 10, 0, 8 + number) for number in range(7)]


def judged(shape, status, *houses, origin="reshaped", given="accepted"):
    footprints = "\n".join(HOUSES[number].wkt for number in houses) or None
    return Row(shape, verdict("reviewer A", given, status=status, rv_in_db=footprints, rv_origin=origin))


@pytest.fixture
def review(tmp_path):
    rows = [
        judged(HOUSES[0], "demolished", 0, origin=None),
        judged(area(20, 14), "modified", 1),
        judged(area(40, 6), "unchanged", 2),
        judged(area(46, 4), "unchanged", 2),
        judged(area(60, 30), "unchanged", 3, 4),
        judged(HOUSES[5], "demolished", 5, origin=None, given="rejected"),
        judged(area(0, low=40), "new", origin="drawn"),
        judged(MultiPolygon([area(20, low=40), area(40, low=40)]), "new", origin="drawn"),
    ]
    return result(tmp_path / "review.gpkg", rows, {"status": str, "score": float, **REVIEW_FIELDS})


def register(path, keys=tuple(f"B{number}" for number in range(7))):
    rows = [Row(house, {"ref": key, "size": house.area * 10.764, "use": "home"}) for house, key in zip(HOUSES, keys)]
    write_layer(path, UTM, {"ref": type(keys[0]), "size": float, "use": str}, rows)
    return path


def shapes(path):
    rows = read_layer(path).rows
    by_key = {str(row.values["ref"]): row.shape for row in rows}
    assert len(by_key) == len(rows) and "None" not in by_key
    return by_key


def applied(log, old):
    rows = read_layer(log).rows
    kept = {key: shape for key, shape in old.items() if key not in {row.values["old_key"] for row in rows}}
    return kept | {row.values["new_key"]: row.shape for row in rows if row.values["new_key"]}


def assert_leads_there(log, old, new):
    result, wanted = applied(log, shapes(old)), shapes(new)
    assert result.keys() == wanted.keys() and all(result[key].equals(wanted[key]) for key in wanted)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
@pytest.mark.parametrize("keys", [[f"B{n}" for n in range(6)] + ["new-1"], list(range(10, 80, 10))])
def test_the_log_leads_from_the_old_register_to_the_new(review, tmp_path, provider, suffix, keys):
    old, log = register(tmp_path / f"old{suffix}", keys), Log()
    written = run("updateregister", log, INPUT=review, REGISTER=old, REGISTER_KEY="ref", OUTPUT=tmp_path / f"a{suffix}")
    assert_leads_there(written["LOG"], old, written["OUTPUT"])
    assert "may now be stale: size." in log.lines[-1]
    assert (
        main(
            ["update-register", str(review), "--register", str(old), "--key", "ref", "-o", str(tmp_path / f"b{suffix}")]
        )
        == 0
    )
    assert_leads_there(tmp_path / "b_log.gpkg", old, tmp_path / f"b{suffix}")


def test_each_operation_names_its_keys_its_review_row_and_its_reviewer(review, tmp_path, village):
    old = register(tmp_path / "old.gpkg")
    _, log = api.update_register(review, old, tmp_path / "new.gpkg", key="ref")
    rows = [row.values for row in read_layer(log).rows]
    assert [tuple(row[name] for name in ("operation", "old_key", "new_key", "rv_id", "stale")) for row in rows] == [
        ("remove", "B0", None, 1, None),
        ("reshape", "B1", "B1", 2, "size"),
        ("split", "B2", "B2", 3, "size"),
        ("split", "B2", "new-1", 4, "size"),
        ("merge", "B3", "B3", 5, "size"),
        ("merge", "B4", "B3", 5, "size"),
        ("add", None, "new-2", 7, None),
        ("add", None, "new-3", 8, None),
        ("add", None, "new-4", 8, None),
    ]
    assert {(row["rv_by"], row["rv_time"]) for row in rows} == {("reviewer A", "2024-05-01T10:00:00Z")}
    package, *_ = api.hand_over(review, village.after, tmp_path / "out.gpkg", register=old, register_key="ref")
    assert [row.values for row in read_layer(f"{package}|layername=change_log").rows] == rows


def test_the_layers_own_key_serves_in_another_crs_and_a_field_that_repeats_does_not(review, tmp_path):
    old = tmp_path / "degrees.gpkg"
    gdal.VectorTranslate(str(old), str(register(tmp_path / "old.gpkg")), dstSRS="EPSG:4326")
    new, log = api.update_register(review, old, tmp_path / "new.gpkg")
    assert [row.values["new_key"] for row in read_layer(log).rows] == [None, "2", "3", "8", "4", "4", "9", "10", "11"]
    assert [row.values["ref"] for row in read_layer(new).rows].count("B2") == 1
    with pytest.raises(api.InputError, match='"use" is no key'):
        api.update_register(review, old, tmp_path / "new.gpkg", key="use")


def test_a_log_of_format_1_is_replaced_and_a_file_of_the_users_is_not(review, tmp_path):
    old = register(tmp_path / "old.gpkg")
    earlier = shutil.copy(ROOT / "tests/fixtures/change-log-v1.gpkg", tmp_path / "new_log.gpkg")
    assert stamped_version(earlier, CHANGE_LOG) == 1 and applied(earlier, shapes(old)).keys() >= {"new-4", "B3"}
    assert api.update_register(review, old, tmp_path / "new.gpkg")[1] == earlier
    register(tmp_path / "other_log.gpkg")
    assert api.update_register(review, old, tmp_path / "other.gpkg")[1].name == "other_log-2.gpkg"
