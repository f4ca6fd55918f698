import shutil
from pathlib import Path

import pytest
from qgis.core import QgsRectangle
from qgis.PyQt.QtTest import QTest

from building_change.geodata.vectors import read_layer
from building_change.plugin.review.entries import Entry
from building_change.tests.helpers import ROOT
from building_change.tests.plugin.desktop import CTRL, LEFT, PATIENCE

MISSED = [(360_040, 5_269_880), (360_060, 5_269_880), (360_060, 5_269_890)]


def changes(desktop):
    """As the file has them, least certain first."""
    return [row for row in desktop.stored_result() if row.values["status"] != "unchanged"]


def verdicts(desktop):
    return [(row.values["rv_verdict"], row.values["rv_status"]) for row in changes(desktop)]


def listed(desktop):
    return desktop.dock.review.list.table.entries


def test_choosing_a_change_zooms_to_it_and_shows_both_dates(reviewing):
    page = reviewing.dock.review
    view = page.list.view
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(page.list.table.index(1, 0)).center())
    assert reviewing.shows(changes(reviewing)[1].shape) and reviewing.canvas.extent().height() < 160
    chips = page.closeup.chips.values()
    reviewing.qtbot.waitUntil(lambda: not any(chip.picture.isNull() for chip in chips), timeout=PATIENCE)
    before, after = (chip.picture for chip in chips)
    assert before != after and not page.grab().isNull()
    assert "strong before, weak after" in page.closeup.reason.text()


def test_keys_judge_and_move_on_and_each_verdict_is_on_disk_at_once(reviewing):
    for key in ("Return", "A", "R", "X", "4"):
        reviewing.press(key)
    assert verdicts(reviewing)[:5] == [
        ("accepted", None),
        ("rejected", None),
        ("not_building", None),
        ("accepted", "unchanged"),
        (None, None),
    ]
    assert reviewing.dock.review.list.current is listed(reviewing)[4]
    assert (
        reviewing.dock.review.list.progress.words.text()
        == f"4 of {len(changes(reviewing))} changes: 2 accepted, 2 rejected"
    )


def test_keys_work_on_the_map_too_and_f_flickers(reviewing):
    reviewing.press("Return")
    reviewing.canvas.setFocus()
    shown = []
    for _ in range(2):
        reviewing.press("F")
        shown.append(reviewing.shared.dates.date)
    reviewing.press("A")
    assert shown == ["before", "after"] and verdicts(reviewing)[0] == ("accepted", None)


def test_undo_takes_the_verdict_off_the_disk_and_goes_back_to_its_building(reviewing):
    for key in ("Return", "A", "4"):
        reviewing.press(key)
    reviewing.press("Z", CTRL)
    assert verdicts(reviewing)[:2] == [("accepted", None), (None, None)]
    assert reviewing.dock.review.list.current is listed(reviewing)[1]
    reviewing.press("Y", CTRL)
    assert verdicts(reviewing)[1] == ("accepted", "unchanged")


def test_typing_a_note_judges_nothing_and_moving_on_saves_it(reviewing):
    page = reviewing.dock.review
    reviewing.press("Return")
    reviewing.press("N")
    QTest.keyClicks(reviewing.iface.focusWidget(), "a garage")
    page.list.step(1)
    assert [row.values["rv_note"] for row in changes(reviewing)[:2]] == ["a garage", None]
    assert page.note.text() == "" and set(verdicts(reviewing)) == {(None, None)}


def test_the_list_is_filtered_and_ordered(reviewing):
    filters, total = reviewing.dock.review.list, len(changes(reviewing))
    reviewing.select(filters.order, "Largest")
    assert [e.area for e in listed(reviewing)] == sorted(
        (r.values["area_m2"] for r in changes(reviewing)), reverse=True
    )
    reviewing.select(filters.verdict, "To review")
    for key in ("Return", "A", "X"):
        reviewing.press(key)
    assert len(listed(reviewing)) == total - 2 and filters.current is listed(reviewing)[0]
    reviewing.select(filters.status, "Demolished")
    assert {entry.status for entry in listed(reviewing)} <= {"demolished"}
    reviewing.select(filters.status, "Everything")
    reviewing.select(filters.verdict, "Rejected")
    assert [entry.verdict for entry in listed(reviewing)] == ["not_building"]


def test_the_view_filter_follows_the_user_and_not_the_zoom_to_a_building(reviewing):
    total = len(listed(reviewing))
    reviewing.click(reviewing.dock.review.list.in_view)
    reviewing.dock.review.list.step(1)
    assert len(listed(reviewing)) == total
    reviewing.canvas.setExtent(QgsRectangle(*changes(reviewing)[2].shape.centroid.buffer(2).bounds))
    assert [entry.confidence for entry in listed(reviewing)] == [changes(reviewing)[2].values["confidence"]]


@pytest.mark.parametrize(("date", "status"), [("after", "new"), ("before", "demolished")])
def test_a_missed_building_is_drawn_in(reviewing, date, status):
    count = len(reviewing.stored_result())
    reviewing.press("D")
    reviewing.click(reviewing.shared.dates.buttons[date])
    reviewing.click_map(*MISSED)
    values = reviewing.stored_result()[-1].values
    assert (values["status"], values["rv_verdict"], values["rv_origin"]) == (status, "accepted", "drawn")
    assert values["area_m2"] == pytest.approx(200, rel=0.1)
    reviewing.press("Z", CTRL)
    assert len(reviewing.stored_result()) == count


def test_a_building_that_the_filters_hide_is_picked_on_the_map_and_corrected(reviewing):
    index, row = next((k, r) for k, r in enumerate(reviewing.stored_result()) if r.values["status"] == "unchanged")
    reviewing.press("P")
    reviewing.click_map(row.shape.representative_point().coords[0])
    assert "the same building" in reviewing.dock.review.closeup.reason.text()
    reviewing.press("2")
    assert reviewing.stored_result()[index].values["rv_status"] == "demolished"


def test_a_verdict_among_50000_buildings_does_not_list_them_afresh(reviewing, monkeypatch):
    store, reads = reviewing.shared.review, []
    store.entries |= {n: Entry(n, "new", "", "", "", 0.9, 50.0, (0, 0, 1, 1)) for n in range(100, 50_100)}
    table = reviewing.dock.review.list.table
    reviewing.dock.review.list.refill()
    monkeypatch.setattr(store.lane, "start", lambda *asked: reads.append(asked))
    for key in ("Return", "A"):
        reviewing.press(key)
    assert table.rowCount() > 50_000 and not reads and verdicts(reviewing)[0] == ("accepted", None)


def test_the_accepted_changes_are_exported_but_never_over_a_layer_in_use(reviewing, answer_dialogs, tmp_path):
    button = reviewing.dock.review.files_button
    target = answer_dialogs(tmp_path / "accepted.geojson")
    reviewing.trigger(button, "Export")
    assert "No change has been accepted" in reviewing.message
    for key in ("Return", "3", "R", "4"):
        reviewing.press(key)
    reviewing.trigger(button, "Export")
    assert [row.values["status"] for row in read_layer(target).rows] == ["modified"]
    answer_dialogs(Path(reviewing.state.result_file))
    reviewing.trigger(button, "Export")
    assert "is in use" in reviewing.message and len(changes(reviewing)) > 1


def test_names_and_notes_stay_text_in_the_report(reviewing, answer_dialogs, tmp_path):
    reviewing.workspace.layer("before").setName("<b>2009</b>")
    reviewing.press("Return")
    reviewing.type_into(reviewing.dock.review.note, "<i>shed</i> & barn")
    target = answer_dialogs(tmp_path / "report.html")
    reviewing.trigger(reviewing.dock.review.files_button, "Write")
    page = target.read_text(encoding="utf-8")
    assert "&lt;b&gt;2009&lt;/b&gt;" in page and "&lt;i&gt;shed&lt;/i&gt; &amp; barn" in page
    assert page.count("data:image/jpeg") == 2 * len(changes(reviewing))


def test_a_verdict_survives_discarding_the_layers_own_edits_and_saved_ones_are_listed(reviewing):
    layer, count = reviewing.workspace.layer("result"), len(listed(reviewing))
    layer.startEditing()
    for key in ("Return", "A"):
        reviewing.press(key)
    layer.rollBack()
    assert verdicts(reviewing)[0] == ("accepted", None)
    layer.startEditing()
    layer.deleteFeature(listed(reviewing)[-1].id)
    layer.commitChanges()
    reviewing.wait()
    assert len(listed(reviewing)) == count - 1


def test_verdicts_outlast_their_layer(reviewing):
    for key in ("Return", "A"):
        reviewing.press(key)
    reviewing.project.removeMapLayer(reviewing.state.result)
    assert not listed(reviewing) and not reviewing.marks
    reviewing.click(reviewing.dock.review.reopen_button)
    reviewing.wait()
    assert listed(reviewing)[0].verdict == "accepted"


def test_a_layer_that_is_no_result_is_refused(ready, village):
    ready.review(village.database)
    assert "no result of Building Change" in ready.message


def test_a_review_of_format_1_opens_with_its_verdicts(ready, tmp_path):
    ready.shared.review.show(Path(shutil.copy(ROOT / "tests/fixtures/review-v1.gpkg", tmp_path)), "", replacing=False)
    ready.wait()
    assert [(e.status, e.verdict, e.note) for e in ready.shared.review.entries.values()] == [
        ("new", "accepted", "a garage"),
        ("modified", "accepted", ""),
        ("new", "rejected", ""),
        ("demolished", "not_building", ""),
        ("unchanged", "", ""),
        ("new", "accepted", ""),
    ]
