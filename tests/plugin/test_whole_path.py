import shutil

import pytest
from shapely import wkt

from building_change.geodata.vectors import read_layer
from building_change.office.vocabulary import PART_COLOURS


def judged(desktop):
    rows = [row for row in desktop.stored_result() if row.values["rv_verdict"]]
    return sorted((row.shape.wkt, row.values["status"], row.values["rv_verdict"]) for row in rows)


def test_from_two_images_to_exported_changes_with_learning_from_the_review(ready, village, answer_dialogs, tmp_path):
    dock = ready.dock
    ready.type_into(ready.open(dock.sun).panels["after"].number, "205")
    ready.open(dock.examples)
    ready.select(dock.examples.image, "Both")
    ready.click(dock.examples.draw_button)
    for example in read_layer(village.examples).rows:
        ready.click_map(*example.shape.minimum_rotated_rectangle.exterior.coords[:3])
    drawn = len(ready.stored_examples())
    ready.click(dock.run_bar.next_button)
    ready.select(ready.open_advanced().evidence, "Classic")  # which calibrates in a second
    ready.run()
    assert dock.review.is_open and ready.workspace.model().dates[1].sun_azimuth == 205

    ready.click(dock.review.learn_button)
    assert "nothing to learn from" in ready.message
    dock.review.list.view.setFocus()
    for key in ("Return", "1", "X"):
        ready.press(key)
    verdicts, first_model, layers = judged(ready), ready.state.model_file, ready.project.count()
    ready.click(dock.review.learn_button)
    ready.wait()
    assert len(verdicts) == 2 and judged(ready) == verdicts
    assert "It learned from 2 verdicts." in ready.message and "2 reviewed buildings are kept." in ready.message
    assert ready.state.model_file != first_model and ready.project.count() == layers
    assert [row.values["origin"] for row in ready.stored_examples()[drawn:]] == ["review"] * 2

    second_model = ready.state.model_file
    ready.click(dock.review.learn_button)
    ready.wait()
    assert len(ready.stored_examples()) == drawn + 2 and ready.state.model_file == second_model

    target = answer_dialogs(tmp_path / "accepted.gpkg")
    ready.trigger(ready.open(dock.hand_over).more_button, "Export")
    assert [row.values["status"] for row in read_layer(target).rows] == ["new"]


def test_an_extension_shows_as_a_part_in_the_review_the_report_and_the_hand_over(ready, answer_dialogs, tmp_path):
    ready.run()
    (row, *_) = [one for one in ready.stored_result() if one.values["rv_gained"] and not one.values["rv_lost"]]
    wing = wkt.loads(row.values["rv_gained"])
    assert (row.values["status"], wing.area) == ("modified", pytest.approx(row.values["gained_m2"], abs=0.5))
    ready.click_row([entry.number for entry in ready.listed].index(row.values["rv_id"]))
    chips = [ready.dock.review.closeup.chips[date] for date in ("before", "after")]
    assert [chip.parts[PART_COLOURS["gained"]].area() for chip in chips] == pytest.approx([wing.area] * 2)
    ready.keys("A")
    ready.run()
    target = answer_dialogs(tmp_path / "handed.gpkg")
    ready.click(ready.open(ready.dock.hand_over).write_button)
    ready.wait()
    (part,) = read_layer(f"{target}|layername=changed_parts").rows
    stored = [part.values[name] for name in ("rv_id", "kind", "area_m2")]
    assert stored == [row.values["rv_id"], "gained", pytest.approx(wing.area, abs=0.5)]
    assert f'fill="{PART_COLOURS["gained"]}" fill-opacity="0.2"' in target.with_suffix(".html").read_text("utf-8")


def test_a_verdict_given_during_a_run_is_carried_over(reviewing):
    reviewing.click(reviewing.dock.run_bar.run_button)
    reviewing.dock.review.list.view.setFocus()
    reviewing.dock.review.list.step(1)
    reviewing.dock.review.keys()["A"]()  # with no turn of the event loop, in which the run might end
    verdicts, first = judged(reviewing), reviewing.state.result_file
    reviewing.wait()
    assert len(verdicts) == 1 and reviewing.state.result_file != first and judged(reviewing) == verdicts


def test_verdicts_do_not_carry_over_to_other_images(reviewing):
    for key in ("Return", "A"):
        reviewing.press(key)
    former = reviewing.state.result
    reviewing.click(reviewing.open(reviewing.dock.images).series.swap_button)
    reviewing.run()
    assert judged(reviewing) == [] and reviewing.project.mapLayer(former) is not None


def test_a_database_is_checked_and_reviewed_and_never_written_to(ready, village, tmp_path):
    path = tmp_path / "cadastre.gpkg"
    shutil.copy(village.database, path)
    original, database, page = read_layer(path), ready.add(path), ready.dock.images
    ready.add(village.surface)
    ready.select(page.mode, "Database")
    ready.select(page.pickers["database"], "cadastre")
    ready.select(page.pickers["surface"], "surface")
    ready.select(ready.open(ready.dock.tune).method, "Histogram")
    ready.run()
    ready.select(ready.dock.review.list.status, "Everything")
    for key in ("Return", "2", "X", "F"):
        ready.press(key)
    assert not ready.workspace.is_shown(ready.workspace.layer("result"))
    verdicts = judged(ready)
    ready.click(ready.dock.review.learn_button)
    ready.wait()
    assert len(verdicts) == 2 and judged(ready) == verdicts and len(ready.stored_examples()) == 2
    refs = sorted(row.values["ref"] for row in ready.stored_result() if row.values["ref"])
    assert refs == [row.values["ref"] for row in original.rows]
    assert read_layer(path) == original and not database.isEditable()
    assert "verifydatabase" in ready.shared.runs.command()
