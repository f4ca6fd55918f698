import json
import shutil
import subprocess
import sys

import pytest
from qgis.core import QgsProcessingException

from building_change import api
from building_change.command import main
from building_change.geodata.vectors import Layer, Row, read_layer, write_layer
from building_change.jobs.review.sweep import Cell, Sweep
from building_change.office.review.file import fill, read_compared, store_compared
from building_change.office.review.header import read_header, store_sweep, stored_sweep
from building_change.office.sharing.lock import Lock, holder_of
from building_change.office.stamps import first_layer
from building_change.tests.helpers import ROOT, run
from building_change.tests.office.made import UTM, area, by_id, change, edit, result, review, verdict

HOUSES = [change(area(20 * number)) for number in range(6)]


@pytest.fixture
def whole(tmp_path):
    path = review(tmp_path / "town.gpkg", [*HOUSES, change(area(0, low=30), "unchanged")])
    store_compared(path, [Layer("", UTM, [Row(area(0, 120, 0, 40), {})])])
    store_sweep(path, Sweep(UTM, path.name, [Cell(f"{n},0", area(40 * n, 40, 0, 40).wkt, 0, None) for n in range(3)]))
    return path


def tick(path, name):
    sweep = stored_sweep(path)
    sweep.cells[0].is_swept, sweep.cells[0].swept_by = True, name
    store_sweep(path, sweep)


def test_packages_share_everything_out_and_bring_it_back(whole, tmp_path, provider):
    packages = run("splitreview", INPUT=whole, COUNT=3, OUTPUT=tmp_path / "out")["PACKAGES"]
    assert [sorted(by_id(path)) for path in packages] == [[1, 2, 7], [3, 4], [5, 6]]
    assert sum(read_compared(path).rows[0].shape.area for path in packages) == pytest.approx(120 * 40)
    for path, number, name in zip(packages, (1, 3), ("reviewer A", "reviewer B")):
        tick(edit(path, {number: verdict(name, rv_note="seen", rv_note_by=name)}), name)
    edit(whole, {3: verdict("reviewer C", "rejected")})
    outputs = {"OUTPUT": tmp_path / "merged.gpkg", "CONFLICTS": tmp_path / "conflicts.gpkg"}
    for _ in range(2):  # the second time over the first
        assert run("mergereviews", INPUTS=[*packages, str(whole)], **outputs)["CONFLICT_COUNT"] == 1
    rows = by_id(outputs["OUTPUT"])
    assert [rows[number]["rv_by"] for number in (1, 2, 3)] == ["reviewer A", None, None] and rows[3][
        "rv_note"
    ] == "seen"
    assert [cell.swept_by for cell in stored_sweep(outputs["OUTPUT"]).cells] == ["reviewer A", "reviewer B", ""]
    (conflict,) = read_layer(outputs["CONFLICTS"]).rows
    assert conflict.values == {
        "rv_id": 3,
        "about": "verdict",
        "options": "reviewer C: Rejected / reviewer B: Accepted, New",
    }
    assert main(["merge", str(outputs["OUTPUT"]), *packages, "-o", str(tmp_path / "again.gpkg")]) == 0
    assert by_id(tmp_path / "again.gpkg") == rows
    edit(outputs["OUTPUT"], {3: verdict("reviewer C")})
    with pytest.raises(QgsProcessingException, match="holds work that the inputs lack"):
        run("mergereviews", INPUTS=[*packages, str(whole)], **outputs)


def test_a_plain_result_is_split_by_area_and_its_packages_alone_make_it_whole(tmp_path):
    plain = result(tmp_path / "town.gpkg", HOUSES)
    districts = [Row(area(left, 33, -5, 30), {"name": name}) for left, name in ((-1, "../west"), (32, "Süd"))]
    write_layer(tmp_path / "districts.gpkg", UTM, {"name": str}, districts)
    words = [
        "split",
        str(plain),
        "--areas",
        str(tmp_path / "districts.gpkg"),
        "--name-field",
        "NAME",
        "-o",
        str(tmp_path / "out"),
    ]
    assert main(words) == 0
    packages = sorted((tmp_path / "out").iterdir())
    assert {path.name: sorted(by_id(path)) for path in packages} == {
        "town__west.gpkg": [1, 2],
        "town_Süd.gpkg": [3, 4],
        "town_rest.gpkg": [5, 6],
    }
    assert main(words) == 1  # they may hold work by now
    for name, sources in (("a.gpkg", packages), ("b.gpkg", [*packages[:1], plain])):
        assert not len(api.merge_reviews(sources, tmp_path / name)) and sorted(by_id(tmp_path / name)) == [
            1,
            2,
            3,
            4,
            5,
            6,
        ]


def test_what_does_not_belong_together_is_refused(whole, tmp_path):
    other = review(tmp_path / "other.gpkg", HOUSES[1:])
    for sources, target, complaint in (
        ([whole, other], "out.gpkg", "not come from the same review"),
        ([whole, ROOT / "tests/fixtures/examples-v1.gpkg"], "out.gpkg", "neither a review nor a result"),
        ([whole], "town.gpkg", "is an input"),
        ([whole], "out.shp", "ends in .gpkg"),
    ):
        with pytest.raises(api.InputError, match=complaint):
            api.merge_reviews(sources, tmp_path / target)
    with pytest.raises(api.InputError, match="has 6 changes"):
        api.split_review(whole, tmp_path, count=7)


def test_copies_of_the_second_format_merge_though_both_gave_one_id(tmp_path):
    copies = [shutil.copy(ROOT / "tests/fixtures/review-v2.gpkg", tmp_path / name) for name in ("a.gpkg", "b.gpkg")]
    for path, left, name in zip(copies, (500, 600), "AB"):
        with first_layer(path, update=True) as layer:
            drawn = layer.GetFeature(1)
            drawn.SetFID(-1)
            fill(drawn, verdict(name, rv_id=8, rv_origin="drawn", area_m2=100), area(left))
            layer.CreateFeature(drawn)
    assert not len(api.merge_reviews(copies, tmp_path / "merged.gpkg"))
    assert {number: row["rv_by"] for number, row in by_id(tmp_path / "merged.gpkg").items() if number > 7} == {
        8: "A",
        9: "B",
    }


def test_a_package_of_the_third_format_opens_with_its_sweep_and_its_dispute(tmp_path):
    stored = ROOT / "tests/fixtures/review-v3.gpkg"
    assert read_header(stored).package == "1" and stored_sweep(stored).cells[0].swept_by == "reviewer A"
    (conflict,) = api.merge_reviews([stored], tmp_path / "merged.gpkg")
    assert conflict["properties"]["options"] == "reviewer A: Accepted, New / reviewer B: Rejected"


def test_a_lock_names_its_holder_and_ends_with_a_crash_or_when_it_is_taken_over(whole, tmp_path):
    first, second = Lock(whole, "reviewer A"), Lock(whole, "reviewer B")
    assert (first.is_held, second.is_held, holder_of(whole).name) == (True, False, "reviewer A")
    with pytest.raises(api.InputError, match="reviewer A has had this review open"):
        api.merge_reviews([shutil.copy(whole, tmp_path / "copy.gpkg")], whole)
    third = Lock(whole, "reviewer C", by_force=True)
    for lock in (first, second):
        lock.release()
    assert third.is_held and not first.is_held
    third.release()
    crash = "import os, sys, pathlib; from building_change.office.sharing.lock import Lock; "
    subprocess.run(
        [sys.executable, "-c", crash + "x = Lock(pathlib.Path(sys.argv[1]), 'D'); os._exit(0)", whole], check=True
    )
    file = tmp_path / ".town.gpkg.lock"
    left = json.loads(file.read_text())
    assert left["name"] == "D" and holder_of(whole) is None
    after_crash = Lock(whole, "reviewer A")
    assert after_crash.is_held
    after_crash.release()
    assert not list(tmp_path.glob(".*"))
    shutil.copy(ROOT / "tests/fixtures/lock-v1.json", file)  # from another computer
    assert holder_of(whole).in_words().startswith("reviewer B has had this review open on desk-2")
