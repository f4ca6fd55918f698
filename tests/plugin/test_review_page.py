import pytest
from qgis.core import QgsRectangle
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QInputDialog

from building_change.tests.plugin.desktop import CTRL, LEFT, PATIENCE, SHIFT


def changes(desktop):
    """As the file has them, least certain first."""
    return [row for row in desktop.stored_result() if row.values["status"] != "unchanged"]


def verdicts(desktop):
    return [(row.values["rv_verdict"], row.values["rv_status"]) for row in changes(desktop)]


def test_choosing_a_change_zooms_to_it_and_shows_both_dates(reviewing):
    page = reviewing.dock.review
    view = page.list.view
    QTest.mouseClick(view.viewport(), LEFT, pos=view.visualRect(page.list.table.index(1, 0)).center())
    assert reviewing.shows(changes(reviewing)[1].shape) and reviewing.canvas.extent().height() < 160
    chips = [page.closeup.chips[date] for date in ("before", "after")]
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
    assert reviewing.dock.review.list.current is reviewing.listed[4]
    words = reviewing.dock.review.list.progress.words.text()
    assert words.split() == f"4 of {len(changes(reviewing))} judged ✓ 2 ✗ 2 ? 0".split()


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
    assert reviewing.dock.review.list.current is reviewing.listed[1]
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
    assert [e.area for e in reviewing.listed] == sorted((r.values["area_m2"] for r in changes(reviewing)), reverse=True)
    reviewing.select(filters.verdict, "To review")
    for key in ("Return", "A", "X"):
        reviewing.press(key)
    assert len(reviewing.listed) == total - 2 and filters.current is reviewing.listed[0]
    reviewing.select(filters.status, "Demolished")
    assert {entry.status for entry in reviewing.listed} <= {"demolished"}
    reviewing.select(filters.status, "Everything")
    reviewing.select(filters.verdict, "Rejected")
    assert [entry.verdict for entry in reviewing.listed] == ["not_building"]


def test_the_view_filter_follows_the_user_and_not_the_zoom_to_a_building(reviewing):
    total = len(reviewing.listed)
    reviewing.click(reviewing.dock.review.list.in_view)
    reviewing.dock.review.list.step(1)
    assert len(reviewing.listed) == total
    reviewing.canvas.setExtent(QgsRectangle(*changes(reviewing)[2].shape.centroid.buffer(2).bounds))
    assert [entry.confidence for entry in reviewing.listed] == [changes(reviewing)[2].values["confidence"]]


def test_a_building_that_the_filters_hide_is_picked_on_the_map_and_corrected(reviewing):
    index, row = next((k, r) for k, r in enumerate(reviewing.stored_result()) if r.values["status"] == "unchanged")
    reviewing.press("P")
    reviewing.click_map(row.shape.representative_point().coords[0])
    assert "the same building" in reviewing.dock.review.closeup.reason.text()
    reviewing.press("2")
    assert reviewing.stored_result()[index].values["rv_status"] == "demolished"


def test_a_verdict_reads_only_its_own_row_again(reviewing, monkeypatch):
    store, reads = reviewing.shared.review, []
    others = [entry for entry in store.entries.values() if entry is not reviewing.listed[0]]
    monkeypatch.setattr(store.slot, "start", lambda *asked: reads.append(asked))
    reviewing.keys("Return", "A")
    assert not reads and all(store.entries[entry.id] is entry for entry in others)


def test_unsure_is_a_verdict_of_its_own_and_each_is_signed(reviewing):
    reviewing.type_into(reviewing.open(reviewing.dock.hand_over).reviewer, "the night shift")
    page = reviewing.open(reviewing.dock.review)
    reviewing.keys("Return", "U", "A")
    first = changes(reviewing)[0].values
    assert (first["rv_verdict"], first["rv_by"], first["rv_time"][:2]) == ("unsure", "the night shift", "20")
    reviewing.select(page.list.verdict, "Unsure")
    assert [entry.number for entry in reviewing.listed] == [first["rv_id"]]
    reviewing.keys("Return", "0")
    assert changes(reviewing)[0].values["rv_by"] is None


def test_several_rows_are_judged_at_once_and_undone_at_once(reviewing):
    reviewing.click_row(0)
    reviewing.click_row(1, SHIFT)
    reviewing.click_row(3, CTRL)
    assert "3 rows are selected" in reviewing.message and reviewing.dock.review.selecting.mark.band.size() == 3
    reviewing.press("R")
    assert [verdict for verdict, _ in verdicts(reviewing)[:4]] == ["rejected", "rejected", None, "rejected"]
    assert changes(reviewing)[0].values["rv_bulk"] == 1 and reviewing.current is reviewing.listed[2]
    reviewing.press("Z", CTRL)
    assert set(verdicts(reviewing)) == {(None, None)}


def test_a_box_on_the_map_and_qgis_s_own_selection_select_only_listed_rows(reviewing):
    reviewing.press("P")
    west = {entry.id for entry in reviewing.listed if entry.bounds[0] < 360_080}
    corners = reviewing.pixel(360_001, 5_269_999), reviewing.pixel(360_080, 5_269_841)
    reviewing.drag(reviewing.canvas.viewport(), *corners)
    assert 1 < len(west) < len(reviewing.listed) and {entry.id for entry in reviewing.dock.review.list.group} == west
    reviewing.keys("Escape", "Escape")
    assert not reviewing.dock.review.list.group
    reviewing.shared.review.layer.selectAll()
    reviewing.press("A")
    assert not reviewing.shared.review.layer.selectedFeatureCount()
    assert {(row.values["status"] != "unchanged", row.values["rv_verdict"]) for row in reviewing.stored_result()} == {
        (True, "accepted"),
        (False, None),
    }


def test_all_above_a_certainty_is_selected_but_no_earlier_verdict_is_overruled(reviewing, monkeypatch):
    reviewing.click_row(len(reviewing.listed) - 1)
    reviewing.press("R")
    percent = round(100 * reviewing.listed[1].confidence)
    monkeypatch.setattr(QInputDialog, "getInt", lambda *_: (percent, True))
    reviewing.trigger(reviewing.dock.review.more_button, "Select the open rows above")
    reviewing.press("A")
    assert [verdict for verdict, _ in verdicts(reviewing)] == [
        None,
        *["accepted"] * (len(reviewing.listed) - 2),
        "rejected",
    ]
    reviewing.trigger(reviewing.dock.review.more_button, "Select the open rows above")
    assert "No row of the list matches" in reviewing.message


def test_a_review_resumes_at_the_next_open_row_in_its_order(reviewing):
    reviewing.select(reviewing.dock.review.list.order, "By place")
    reviewing.keys("Return", "Return", "A")
    numbers = [entry.number for entry in reviewing.listed]
    assert reviewing.project.write()
    reviewing.reopen()
    assert [entry.number for entry in reviewing.listed] == numbers != sorted(numbers)
    assert reviewing.current.number == numbers[2] and reviewing.shows(reviewing.stored(numbers[2]).shape)


def test_the_map_tells_what_is_judged_from_what_is_left(reviewing):
    reviewing.keys("Return", "A", "R", "U")
    legend = [reviewing.legend_of(entry) for entry in reviewing.listed[:4]]
    assert [text.split(", ")[-1] for text in legend] == ["accepted", "Rejected", "Unsure", "to review"]


def test_the_swipe_shows_the_earlier_date_left_of_its_divider(reviewing):
    dates, canvas = reviewing.shared.dates, reviewing.canvas
    reviewing.press("C")
    swipe = dates.swipe
    reviewing.qtbot.waitUntil(lambda: not swipe.cover.pixmap().isNull(), timeout=PATIENCE)
    earlier, later = (reviewing.rendered(date) for date in ("before", "after"))
    assert swipe.cover.pixmap().toImage().convertToFormat(earlier.format()) == earlier != later
    reviewing.drag(swipe.divider, QPointF(5, 50), QPointF(105, 50))
    assert swipe.share * canvas.width() == pytest.approx(canvas.width() / 2 + 95, abs=2)
    reviewing.press("D")
    reviewing.click_map((360_040, 5_269_880), (360_060, 5_269_880), (360_060, 5_269_890))
    assert reviewing.current.status == "demolished"
    reviewing.press("F")
    assert not swipe.is_on and dates.date == "before" and not dates.swipe_button.isChecked()


def test_a_verdict_survives_discarding_the_layers_own_edits_and_saved_ones_are_listed(reviewing):
    layer, count = reviewing.workspace.layer("result"), len(reviewing.listed)
    layer.startEditing()
    for key in ("Return", "A"):
        reviewing.press(key)
    layer.rollBack()
    assert verdicts(reviewing)[0] == ("accepted", None)
    layer.startEditing()
    layer.deleteFeature(reviewing.listed[-1].id)
    layer.commitChanges()
    reviewing.wait()
    assert len(reviewing.listed) == count - 1


def test_verdicts_outlast_their_layer(reviewing):
    for key in ("Return", "A"):
        reviewing.press(key)
    reviewing.project.removeMapLayer(reviewing.state.result)
    assert not reviewing.listed and not reviewing.marks
    reviewing.click(reviewing.dock.review.reopen_button)
    reviewing.wait()
    assert reviewing.listed[0].verdict == "accepted"


def test_a_layer_that_is_no_result_is_refused(ready, village):
    ready.review(village.database)
    assert "not a result of Building Change" in ready.message


def test_help_opens_the_guide_at_the_section_of_each_page(reviewing):
    window = reviewing.dock.help
    for page, heading in reviewing.dock.guide_headings().items():
        reviewing.open(page)
        reviewing.click(reviewing.dock.banner.help_button)
        top = window.cursorForPosition(window.viewport().rect().topLeft() + QPointF(20, 12).toPoint()).block()
        assert window.isVisible() and top.text() == heading
