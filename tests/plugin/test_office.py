"""The dock in an office: folders of tiles, several reviewers, parcels and histories."""

import shutil
from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import QgsSettings, QgsVectorLayer
from qgis.PyQt.QtWidgets import QDialog, QFileDialog

from building_change.geodata.vectors import read_layer
from building_change.jobs import choose_model
from building_change.jobs.history.rows import HISTORY_FIELDS
from building_change.jobs.history.timeline import Timeline
from building_change.jobs.review.dating import Span
from building_change.office.review.copies import copy_review
from building_change.office.review.header import stored_sweep
from building_change.office.sharing.lock import Lock
from building_change.plugin.hand_over.template import template_of
from building_change.plugin.project.state import read_state
from building_change.plugin.review.table import PLACE
from building_change.tests.helpers import ROOT
from building_change.tests.office.made import X, Y, area, by_id, change, edit, plots, result, review, verdict
from building_change.tests.office.test_delivery import facts_in, pages, table
from building_change.tests.plugin.desktop import CTRL
from building_change.tests.plugin.test_hand_over import write


@pytest.fixture
def office(ready, tmp_path):
    rows = [change(area(left), confidence=left / 100) for left in (2, 22, 42)]
    ready.review(result(tmp_path / "result.gpkg", [*rows, change(area(62), "demolished", confidence=0.9)]))
    return ready


def be(name):
    QgsSettings().setValue("building_change/reviewer", name)


def more(desktop, text):
    desktop.trigger(desktop.open(desktop.dock.review).more_button, text)
    desktop.wait()
    desktop.dock.review.list.view.setFocus()


def test_a_folder_is_an_image_and_images_of_one_name_are_told_apart(desktop, village, tmp_path, monkeypatch):
    for year in ("2020", "2012"):
        (tmp_path / year).mkdir()
        desktop.add(shutil.copy(village.before, tmp_path / year / "ortho.tif"))
    desktop.wait()
    series = desktop.dock.images.series
    assert [series.rows[role].picker.currentText() for role in ("before", "after")] == ["ortho (2012)", "ortho (2020)"]
    (folder := tmp_path / "2024").mkdir()
    for left in (0, 160):
        gdal.Translate(str(folder / f"{left}.tif"), str(village.after), srcWin=[left, 0, 160, 320])
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    desktop.click(series.add_button)
    desktop.click(series.rows["after"].folder_button)
    desktop.wait()
    assert desktop.workspace.layer("after").width() == 320 and series.dates.placeholderText() == "2012, 2020, 2024"
    assert desktop.shared.runs.command().count("IMAGES=") == 3
    desktop.click(series.rows["image 2"].remove_button)
    assert desktop.workspace.names(desktop.workspace.dates) == ["ortho", "2024"] and not series.dates.isVisible()


def test_the_real_sample_runs_as_a_history_with_one_more_click(desktop, monkeypatch):
    monkeypatch.setattr(choose_model, "adapted", lambda model, *_: model)
    monkeypatch.setattr("building_change.jobs.request.history_model", lambda _archive, model, *_: model)
    desktop.click(desktop.dock.images.real_button)
    assert desktop.workspace.names(desktop.workspace.dates) == ["claremont_2016", "claremont_2020"]
    desktop.click(desktop.dock.images.series.add_button)
    desktop.run()
    assert desktop.shared.review.header.dates == ("2016", "2018", "2020") and desktop.dock.review.is_open


def test_a_review_that_is_open_elsewhere_is_only_shown_until_it_is_taken_over(office, agree):
    assert office.project.write()
    path = Path(office.state.result_file)
    office.project.clear()
    colleague = Lock(path, "reviewer B")
    assert office.project.read(str(office.folder / "job.qgs"))
    office.wait()
    page = office.open(office.dock.review)
    assert office.message.startswith("reviewer B has had this review open") and not page.store.layer.startEditing()
    page.list.view.setFocus()
    office.keys("Return", "A")
    office.run()
    assert not any(row["rv_verdict"] for row in by_id(path).values()) and office.state.result_file == str(path)
    agree(True)
    office.click(page.take_over_button)
    office.wait()
    page.list.view.setFocus()
    office.keys("Return", "A")
    assert sum(bool(row["rv_verdict"]) for row in by_id(path).values()) == 1 and not colleague.is_held
    colleague.release()


def test_a_colleagues_open_review_is_shown_itself_and_not_copied(ready, tmp_path):
    colleague = Lock(path := review(tmp_path / "theirs.gpkg", [change(area(2))]), "reviewer B")
    ready.review(path)
    assert ready.state.result_file == str(path) and ready.message.startswith("reviewer B has had")
    colleague.release()


def test_packages_go_out_and_come_back_and_a_dispute_waits_for_a_decision(office, monkeypatch, answer_dialogs, agree):
    monkeypatch.setattr(QDialog, "exec", lambda _: True)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(office.folder / "out"))
    more(office, "Split into")
    own, (first, second) = Path(office.state.result_file), sorted((office.folder / "out").iterdir())
    be("reviewer A")
    office.keys("Return", "R")
    agree(False)
    answer_dialogs(first)
    more(office, "Open a package")
    be("reviewer B")
    office.keys("Return", "A", "D")
    office.canvas.setExtent(office.workspace.layer("after").extent())
    office.click_map((X + 5, Y + 40), (X + 20, Y + 40), (X + 20, Y + 50))
    office.press("Escape")
    office.run()
    assert "This is a package" in office.message and office.state.result_file == str(first)
    office.qtbot.waitUntil(lambda: len(by_id(shutil.copy(first, office.folder / "sent.gpkg"))) == 3)
    edit(second, {3: verdict("reviewer C")})
    answer_dialogs(own)
    more(office, "Open a package")
    monkeypatch.setattr(
        QFileDialog, "getOpenFileNames", lambda *_: ([str(office.folder / "sent.gpkg"), str(second)], "")
    )
    more(office, "Merge packages")
    assert "disagree on 1 building" in office.message
    listing = office.dock.review.list
    office.select(listing.bar.author, "reviewer B")
    assert [(entry.number, entry.origin) for entry in office.listed] == [(5, "drawn")]
    target = answer_dialogs(office.folder / "handed.gpkg")
    write(office)
    assert (facts_in(target)["accepted"], facts_in(target)["disputed"]) == ("2 (New 2)", "1")
    office.open(office.dock.review)
    office.select(listing.bar.author, "Any")
    office.select(listing.verdict, "Disputed")
    office.click_row(0)
    office.trigger(office.dock.review.disputes.button, "reviewer B: Accepted")
    more(office, "Merge packages")
    assert office.message == "0 rows were added or changed."
    assert (office.stored(1).values["rv_verdict"], office.stored(1).values["rv_by"]) == ("accepted", "reviewer B")


def test_a_colleagues_copy_joins_the_review_instead_of_replacing_it(office, agree):
    copy_review(office.state.result_file, copy := office.folder / "copy.gpkg")
    edit(copy, {2: verdict("reviewer B")})
    office.keys("Return", "R")
    agree(True)
    office.review(copy)
    assert [office.stored(number).values["rv_verdict"] for number in (1, 2)] == ["rejected", "accepted"]


def test_parcels_and_permits_are_listed_searched_and_printed(office, answer_dialogs):
    (office.folder / "permits.csv").write_text("ref,work\n12,house\n")
    office.add(plots(office.folder / "plots.gpkg"))
    office.project.addMapLayer(QgsVectorLayer(str(office.folder / "permits.csv"), "permits"))
    images = office.open(office.dock.images)
    for role, name in (("parcels", "plots"), ("permits", "permits")):
        office.select(images.pickers[role], name)
    office.wait()
    listing = office.open(office.dock.review).list
    assert listing.table.index(1, PLACE).data() == "plot AB 13\nAB 13" and not listing.view.isColumnHidden(PLACE)
    office.select(listing.status, "No permit")
    assert [entry.number for entry in office.listed] == [2, 3]
    office.type_into(listing.bar.search, "PLOT ab")
    assert [entry.number for entry in office.listed] == [2]
    office.keys("Return", "E")
    office.canvas.setExtent(office.workspace.layer("after").extent())
    office.draw((X + 24, Y + 15), (X + 48, Y + 15), (X + 48, Y + 25), (X + 24, Y + 25))
    office.wait()
    assert office.stored(2).values["rv_parcel"] == "AB 13; 14"
    office.press("A")
    page = office.open(office.dock.hand_over)
    for switch in page.switches.values():
        office.click(switch)
    assert office.legend_of(office.shared.review.numbered(4)) == "Destroyed, to review"
    office.iface.openLayoutDesigner = lambda layout: layout.itemById("footer").setText("our own footer")
    office.trigger(page.more_button, "Edit the template")
    assert "our own footer" in template_of(office.project) and template_of(office.project).count('size="88,88,mm"') == 2
    answer_dialogs(office.folder / "handed.gpkg")
    write(office)
    assert pages(office.folder / "handed.pdf") == 2 == len(table(office.folder / "handed_parcels.csv"))


def test_a_history_is_corrected_by_click_and_key_and_handed_over_by_period(desktop, village, tmp_path, answer_dialogs):
    years = ("2012", "2016", "2020", "2024")
    layers = [desktop.add(shutil.copy(village.after, tmp_path / f"flight_{year}.tif")) for year in years]
    desktop.workspace.update(**desktop.state.with_images([layer.id() for layer in layers]))
    found = Span(1, 2, 0, 3).values(Timeline.of_labels(years))
    desktop.review(result(tmp_path / "history.gpkg", [change(area(2), "demolished", **found)], HISTORY_FIELDS))
    strip = desktop.dock.review.closeup.strip

    def stored():
        values = desktop.stored(1).values
        return tuple(values[name] for name in ("rv_status", "period", "built_by", "gone_by"))

    desktop.press("Return")
    assert [strip.chips[role].caption for role in strip.roles] == list(years)
    desktop.click(strip.buttons["last", "after"])
    assert stored() == ("unchanged", "≤ 2012", "2012/01/01", None)
    desktop.keys("F", "F", "B")
    assert stored() == ("new", "2012 – 2016", "2016/01/01", None) and strip.buttons["first", "image 2"].isChecked()
    desktop.press("0")
    assert stored() == (None, "≤ 2012", "2012/01/01", "2020/01/01")
    desktop.press("4")
    assert stored() == ("unchanged", "≤ 2012", "2012/01/01", None)
    for _ in range(2):
        desktop.press("Z", CTRL)
    target = answer_dialogs(tmp_path / "handed.gpkg")
    write(desktop)
    (row,) = read_layer(f"{target}|layername=changes").rows
    assert (row.values["status"], row.values["period"], facts_in(target)["image_3_date"]) == (
        "new",
        "2012 – 2016",
        "2020",
    )
    assert table(tmp_path / "handed.csv")[0]["Built"] == "2012 – 2016"
    assert "<td>2012 – 2016</td><td>1</td>" in target.with_suffix(".html").read_text(encoding="utf-8")


def test_a_sweep_of_format_1_moves_into_the_upgraded_review(ready):
    review, sweep = (
        shutil.copy(ROOT / "tests/fixtures" / name, ready.folder) for name in ("review-v2.gpkg", "sweep-v1.json")
    )
    ready.workspace.update(result=ready.add(review).id(), result_file=review, sweep_file=sweep)
    ready.wait()
    assert (
        ready.state.result_file != review
        and stored_sweep(ready.state.result_file).done == Path(sweep).read_text().count("true") > 0
    )


def test_a_state_of_format_3_is_read():
    state = read_state((ROOT / "tests/fixtures/dock-state-v3.json").read_text(encoding="utf-8"))
    assert list(state.images.values()) == ["a", "b", "c"] and state.says_destroyed and state.parcel_key == "ref"
