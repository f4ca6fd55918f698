import pytest
from osgeo import gdal
from shapely.geometry import Point

from building_change import api
from building_change.command import main
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.jobs.findings import PART_FIELDS
from building_change.office.parcels.keys import likely_parcel_key
from building_change.office.parcels.permits import read_permits
from building_change.office.parcels.places import Places
from building_change.tests.helpers import Log, run
from building_change.tests.office.made import UTM, X, Y, area, change, plots, result


def summary(tmp_path, *rows, system="", **options):
    parcels = plots(tmp_path / "plots.gpkg")
    if system:
        gdal.VectorTranslate(str(parcels := tmp_path / "moved.gpkg"), str(tmp_path / "plots.gpkg"), dstSRS=system)
    found = api.summarise_by_parcel(result(tmp_path / "result.gpkg", rows), parcels, "ref", **options)
    return {one["ref"]: (one["gained_m2"], one["lost_m2"]) for one in (row["properties"] for row in found)}


@pytest.mark.parametrize("system", ["", "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize(
    ("shape", "wanted"),
    [
        (area(13), {"0012": (70, 0), "AB 13": (30, 0)}),
        (area(11.5, depth=20), {"0012": (200, 0)}),  # a roof that leans 1.5 m over its whole length
        (area(18.5, 3, depth=3), {"0012": (4.5, 0), "AB 13": (4.5, 0)}),  # a shed on the boundary
        (area(75), {"15": (50, 0)}),  # half lies on no parcel
        (area(79), {}),
    ],
)
def test_a_building_is_shared_by_area_and_a_sliver_is_not(tmp_path, shape, wanted, system):
    assert summary(tmp_path, change(shape), system=system) == wanted


def test_losses_and_extensions_count_where_they_lie_and_unchanged_buildings_do_not(tmp_path):
    extended = change(area(30, 15), "modified", building=2, gained_m2=50.0, lost_m2=0.0)
    rows = change(area(2), "demolished", building=1), extended, change(area(62), "unchanged", building=3)
    assert summary(tmp_path, *rows) == {"0012": (0, 100), "AB 13": (33.3, 0), "14": (16.7, 0)}
    write_layer(tmp_path / "parts.gpkg", UTM, PART_FIELDS, [Row(area(40, 5), {"building": 2, "kind": "gained"})])
    assert summary(tmp_path, *rows, parts=tmp_path / "parts.gpkg") == {"0012": (0, 100), "14": (50, 0)}


def test_the_toolbox_and_the_command_give_each_parcel_once_with_its_own_fields(tmp_path, provider):
    parcels = plots(tmp_path / "plots.gpkg", keys=("7", "7", "8", None))
    changes = result(tmp_path / "result.gpkg", [change(area(left)) for left in (2, 22, 62, 200)])
    log = Log()
    run("summarisebyparcel", log, INPUT=changes, PARCELS=parcels, KEY="ref", OUTPUT=tmp_path / "a.gpkg")
    assert (
        main(["parcels", str(changes), "--parcels", str(parcels), "--key", "ref", "-o", str(tmp_path / "b.gpkg")]) == 0
    )
    for name in ("a.gpkg", "b.gpkg"):
        rows = [
            (row.values["address"], row.values["gained_m2"], row.shape.area) for row in read_layer(tmp_path / name).rows
        ]
        assert rows == [("plot 7", 200, 1600), ("plot None", 100, 800)]
    assert log.warnings == ["Changes that lie on no parcel: 1."]
    with pytest.raises(api.InputError, match=r'no field "number"\. Choose one of these: fid, ref, address'):
        api.summarise_by_parcel(changes, parcels, "number")


CHANGES = Layer("", UTM, [change(area(2)), change(area(22)), change(area(42)), change(area(62), "demolished")])


def permits_of(tmp_path, permits, warn=pytest.fail, keys=("0012", "AB 13", "14", "15")):
    if isinstance(permits, bytes):
        (tmp_path / "permits.csv").write_bytes(permits)
        permits = read_permits(tmp_path / "permits.csv", "ref", warn)
    parcels = read_layer(plots(tmp_path / "plots.gpkg", keys=keys)) if keys else None
    return [values["rv_permit"] for values, _ in Places.of(parcels, "ref", "", permits, "", warn).locate(CHANGES, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "ref,work\n0012,house\nAB 13,shed\n",
        '\ufeffWork;REF \r\n"house, new";12\r\n;\r\nshed; ab13 \r\n',
        "Permits, 2024\n\nwork\tref\nhouse\t12.0\nshed\tAB\u00a0013\n",
        "ref\n'0012\nAB 13",
    ],
)
def test_a_table_of_permits_matches_however_it_was_saved(tmp_path, text):
    assert permits_of(tmp_path, text.encode()) == ["matched", "matched", "missing", "none"]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (b"ref\n12\n", "may mean any of the parcels 0012, 012"),
        (b"ref\n1.2E+13\n", "has rounded a key"),
        (b"ref\n98\n99\n", "No key of permits.csv is a parcel's"),
        (b"number,work\n14,a\n", 'no field "ref". Choose one of these: number, work'),
        ("ref\n14".encode("utf-16"), "CSV UTF-8"),
    ],
)
def test_a_table_that_is_not_clear_is_refused_with_its_cause(tmp_path, text, complaint):
    with pytest.raises(api.InputError, match=complaint):
        permits_of(tmp_path, text, keys=("0012", "012", "14", "15"))


@pytest.mark.parametrize("key", ["parcel", "ParcelNo", "plot_number", "APN", "land_ref"])
def test_a_parcel_s_own_number_is_offered_before_the_file_s(key):
    assert likely_parcel_key(["fid", "parcel_area", key]) == key


@pytest.mark.parametrize("text", [b"", b"ref,work\n", b"ref,work\n,house\n"])
def test_a_table_without_keys_is_pointed_out(tmp_path, text):
    warnings = []
    assert "matched" not in permits_of(tmp_path, text, warnings.append)
    assert warnings == ["permits.csv names no parcel, so no change has a permit. Check its key field."]


def test_a_key_that_no_parcel_has_is_named(tmp_path):
    warnings = []
    assert permits_of(tmp_path, b"ref\n14\n77\n", warnings.append)[2] == "matched"
    assert warnings == ['Rows of permits.csv whose key matches no parcel: 1, such as "77".']


def test_a_point_counts_for_its_parcel_or_else_for_a_change_beside_it(tmp_path):
    garden, boundary = Point(X + 5, Y + 28), Point(X + 39, Y + 5)
    points = Layer("points", UTM, [Row(point, {}) for point in (garden, boundary)])
    assert permits_of(tmp_path, points) == ["matched", "matched", "missing", "none"]
    assert permits_of(tmp_path, points, keys=()) == ["missing", "matched", "matched", "none"]
