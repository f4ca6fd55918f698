"""No review is lost: to a crash, to the project's first saving, to another run, or to a new format."""

import shutil
from pathlib import Path

import pytest
from qgis.core import QgsApplication, QgsRectangle, QgsVectorLayer

from building_change.geodata.vectors import read_layer
from building_change.office.review.file import read_compared
from building_change.tests.helpers import ROOT
from building_change.tests.plugin.prepared import result_from_truth

KEPT = ("status", "rv_verdict", "rv_status", "rv_note")


def judged(rows):
    return sorted(
        (row.shape.wkt, *(row.values[name] or "" for name in KEPT)) for row in rows if row.values["rv_verdict"]
    )


@pytest.mark.parametrize("is_dock_open", [True, False])
def test_after_a_crash_the_newest_review_opens_and_says_so(reviewing, is_dock_open):
    assert reviewing.project.write()
    reviewing.run()
    reviewing.keys("Return", "A")
    newest, layers = reviewing.state.result_file, reviewing.project.count()
    if not is_dock_open:
        reviewing.plugin.unload()
        reviewing.plugin.initGui()
    reviewing.project.clear()
    assert reviewing.project.read(str(reviewing.folder / "job.qgs"))
    reviewing.find_dock()
    assert reviewing.state.result_file == newest and reviewing.dock.review.list.tally["accepted"] == 1
    assert Path(newest).name in reviewing.message and reviewing.project.count() == layers
    assert reviewing.project.write()
    reviewing.reopen()
    assert "newest review" not in reviewing.message and not list(reviewing.folder.rglob("*.unsaved.json"))


def test_a_job_that_was_put_aside_does_not_come_back(reviewing, agree):
    agree(True)
    reviewing.click(reviewing.open(reviewing.dock.images).afresh_button)
    assert reviewing.project.write()
    reviewing.reopen()
    assert not reviewing.state.result_file


def test_a_review_begun_before_the_first_saving_moves_beside_the_project(ready, village, tmp_path):
    ready.project.setFileName("")
    ready.take_examples(village.examples)
    ready.review(result_from_truth(village.truth, tmp_path / "result.gpkg"))
    ready.keys("Return", "A")
    in_profile, home = Path(ready.state.folder), tmp_path / "home"
    assert in_profile.is_relative_to(QgsApplication.qgisSettingsDirPath())
    home.mkdir()
    assert ready.project.write(str(home / "first.qgz"))
    ready.press("R")
    late = Path(shutil.copy(ROOT / "tests/fixtures/review-v2.gpkg", in_profile / "changes-2.gpkg"))
    first = ready.state.result_file
    ready.shared.review.show(late, ready.state.result_of, replacing=True)  # as a run that was under way ends
    assert ready.project.write()
    shutil.rmtree(in_profile)
    ready.reopen()
    assert all(Path(ready.workspace.layer(role).source()).is_relative_to(home) for role in ("result", "examples"))
    assert len(ready.shared.review.entries) == 7 and ready.stored_examples()
    assert sorted(row[2] for row in judged(read_layer(first).rows)) == ["accepted", "rejected"]


def test_a_run_on_the_map_view_keeps_the_rest_the_ids_and_the_place_in_the_list(ready):
    ready.run()
    assert "press Enter for the first" in ready.message  # and no warning
    ready.keys("Return", "Return")
    place, first = ready.current.number, {row.values["rv_id"]: row.shape for row in ready.stored_result()}
    compared = read_compared(ready.state.result_file).rows[0].shape.area
    ready.canvas.setExtent(QgsRectangle(360_000, 5_269_920, 360_080, 5_270_000))
    ready.select(ready.open(ready.dock.images).area, "Map view")
    ready.run()
    second = {row.values["rv_id"]: row.shape for row in ready.stored_result()}
    assert second.keys() == first.keys() and all(second[number].intersects(first[number]) for number in first)
    assert "outside the area are kept" in ready.message and ready.current.number == place
    assert read_compared(ready.state.result_file).rows[0].shape.area == pytest.approx(compared)


def test_another_run_marks_the_changes_that_were_not_listed(ready, village, tmp_path):
    missed = next(row for row in read_layer(village.truth).rows if row.values["status"] == "new")
    ready.review(result_from_truth(village.truth, tmp_path / "result.gpkg", without=missed))
    ready.run()
    ready.select(ready.dock.review.list.verdict, "Just found")
    table = ready.dock.review.list.table
    assert any(ready.stored(entry.number).shape.intersects(missed.shape) for entry in ready.listed)
    assert table.rowCount() < ready.dock.review.list.total and table.index(0, 4).data() == "★ Just found"
    assert ready.message.startswith(f"{table.rowCount()} change") and "new to the list" in ready.message


def open_as_saved(desktop, review, examples):
    """As a project of the first release has them."""
    layers = [QgsVectorLayer(shutil.copy(path, desktop.folder), path.stem) for path in (review, examples)]
    desktop.project.addMapLayers(layers)
    ids, files = [layer.id() for layer in layers], [layer.source() for layer in layers]
    desktop.workspace.update(result=ids[0], examples=ids[1], result_file=files[0], examples_file=files[1])
    desktop.wait()
    return Path(files[0])


@pytest.mark.parametrize("version", [1, 2])
def test_a_review_of_each_format_opens_with_its_verdicts(ready, version):
    stored = ROOT / f"tests/fixtures/review-v{version}.gpkg"
    original = open_as_saved(ready, stored, ROOT / "tests/fixtures/examples-v1.gpkg")
    assert [(e.number, e.status, e.verdict, e.note) for e in ready.shared.review.entries.values()][:6] == [
        (1, "new", "accepted", "a garage"),
        (2, "modified", "accepted", ""),
        (3, "new", "rejected", ""),
        (4, "demolished", "not_building", ""),
        (5, "unchanged", "", ""),
        (6, "new", "accepted", ""),
    ]
    assert read_layer(original).rows == read_layer(stored).rows


def test_the_released_review_and_examples_open_whole(desktop, bench):
    released = bench.parent / "released/871d260"
    desktop.open_images(released / "before.tif", released / "after.tif")
    open_as_saved(desktop, released / "review.gpkg", released / "examples.gpkg")
    rows, entries = read_layer(released / "review.gpkg").rows, desktop.shared.review.entries.values()
    assert judged(rows) and judged(desktop.stored_result()) == judged(rows)
    assert (len(entries), sum(bool(entry.verdict) for entry in entries)) == (len(rows), len(judged(rows)))
    assert len(desktop.stored_examples()) == len(read_layer(released / "examples.gpkg").rows)
