"""The dock with known footprints."""

import pytest
from shapely.geometry import box

from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs import choose_model
from building_change.tests.plugin.prepared import cadastre


@pytest.fixture
def register(village, tmp_path):
    """It lacks one standing house, has one on a road and one far away, and has a field with a name of ours."""
    layer = read_layer(village.database)
    extra = [box(360_012, 5_269_916, 360_026, 5_269_924), box(361_000, 5_269_000, 361_010, 5_269_010)]
    rows = layer.rows[1:] + [Row(shape, {"ref": ref}) for shape, ref in zip(extra, ("road", "far"))]
    write_layer(tmp_path / "plain.gpkg", layer.crs, {"ref": str}, rows)
    return cadastre(tmp_path / "plain.gpkg", tmp_path / "cadastre.gpkg", score=0.5)


@pytest.fixture
def found(ready, register, monkeypatch):
    monkeypatch.setattr(choose_model, "adapted", lambda model, *_: model)  # tuning is slow, and not the subject
    ready.add(register)
    ready.select(ready.dock.images.pickers["footprints"], "cadastre")
    ready.run()
    return ready


def accept_first(desktop, listed):
    desktop.select(desktop.dock.review.list.status, listed)
    desktop.click_row(0)
    entry = desktop.current
    desktop.press("A")
    return entry


def test_footprints_are_reviewed_run_again_and_handed_over_whole(found, register, answer_dialogs, tmp_path):
    original = read_layer(register)
    assert sorted(entry.status for entry in found.listed) == ["demolished"] + ["modified"] * 2 + ["new"] * 3
    assert not found.workspace.is_shown(found.workspace.footprints)
    assert "FOOTPRINTS=" in found.shared.runs.command()
    gone, absent, grown = (accept_first(found, status) for status in ("Demolished", "Absent", "Modified"))
    assert grown.origin == "proposed" and found.stored(absent.number).values["ref"] == "road"
    found.select(found.dock.review.list.status, "Not registered")
    (old,) = (entry for entry in found.listed if entry.status == "unchanged")
    assert len(found.listed) == 4 and found.legend_of(old) == "Unchanged, not registered"
    found.click_row(found.listed.index(old))
    found.press("A")

    found.run()
    assert "4 reviewed buildings are kept." in found.message
    known = [(row.values["key"], row.values["ref"]) for row in found.stored_result() if row.values["registered"]]
    assert known == [(10 * number, row.values["ref"]) for number, row in enumerate(original.rows, 1)]

    page, target = found.open(found.dock.hand_over), answer_dialogs(tmp_path / "handed.gpkg")
    found.click(page.write_button)
    found.wait()
    handed = {row.values["status"]: row.values for row in read_layer(f"{target}|layername=changes").rows}
    assert set(handed) == {"demolished", "absent", "modified", "unchanged"}
    assert handed["demolished"]["key"] == found.stored(gone.number).values["key"] > 0
    assert (handed["absent"]["score"], handed["unchanged"]["registered"]) == (0.5, 0)
    facts = {row.values["key"]: row.values["value"] for row in read_layer(f"{target}|layername=info").rows}
    assert (facts["footprints"], facts["accepted"]) == ("cadastre", "2 (Demolished 1, Modified 1)")
    assert (facts["unregistered"], facts["register_lacks"], facts["register_absent"]) == ("0", "1", "1")
    page_text = target.with_suffix(".html").read_text(encoding="utf-8")
    assert "Unchanged, not registered" in page_text and "Accepted changes (2)" in page_text

    answer_dialogs(tmp_path / "updated.gpkg")
    found.click(page.database_button)
    found.wait()
    assert "added: 1, removed: 2, redrawn: 1" in found.message
    assert read_layer(register) == original


def test_a_review_is_adopted_only_with_its_footprints_and_keeps_unchecked_rows(found):
    path, picker = found.state.result_file, found.open(found.dock.images).pickers["footprints"]
    found.workspace.update(footprints="")
    found.review(path)
    assert "Choose it on the Images tab first" in found.message
    found.open(found.dock.images)
    found.select(picker, "cadastre")
    found.review(path)
    assert found.state.result_file != path
    assert [row.values["status"] for row in found.stored_result() if row.values["ref"] == "far"] == [None]
