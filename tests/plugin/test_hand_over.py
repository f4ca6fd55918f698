import json
import re
import shutil
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QFileDialog
from shapely.geometry import box

from building_change.geodata import crs
from building_change.geodata.layer_files import layers_in
from building_change.geodata.vectors import Row, read_layer, reprojected
from building_change.office.hand_over import report
from building_change.plugin.hand_over.images import guessed_date
from building_change.tests.helpers import ROOT, iou, rewritten
from building_change.tests.plugin.desktop import CTRL, LEFT
from building_change.tests.plugin.prepared import updated_register


@pytest.fixture
def as_offered(monkeypatch):
    """The user takes the name that a dialog offers."""
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *asked: (asked[2], asked[3].split(";;")[0]))


def write(desktop, button="write_button"):
    desktop.click(getattr(desktop.open(desktop.dock.hand_over), button))
    desktop.wait()


def click_link(desktop, line):
    links = desktop.dock.hand_over.links
    QTest.mouseClick(links, LEFT, pos=QPoint(12, round(links.height() * (line + 0.5) / links.text().count("<a "))))


def facts_in(path):
    return {row.values["key"]: row.values["value"] for row in read_layer(f"{path}|layername=info").rows}


@pytest.fixture
def handed(reviewing, as_offered):
    """One change is accepted as modified with a note, one is rejected and one is unsure."""
    reviewing.workspace.layer("before").setName("<b>flight</b> 2009")
    page = reviewing.open(reviewing.dock.hand_over)
    reviewing.type_into(page.reviewer, "desk <2>")
    reviewing.type_into(page.dates["after"], "May 2021")
    reviewing.open(reviewing.dock.review)
    reviewing.press("Return")
    reviewing.type_into(reviewing.dock.review.note, "<i>shed</i> & barn")
    reviewing.keys("3", "R", "U")
    reviewing.numbers = [entry.number for entry in reviewing.listed]
    write(reviewing)
    return reviewing


def test_the_package_lies_beside_the_project_and_says_what_it_holds_and_leaves_out(handed):
    path, left = handed.folder / "job_changes.gpkg", len(handed.numbers) - 3
    (change,), (unsure,) = (read_layer(f"{path}|layername={name}").rows for name in ("changes", "check_on_site"))
    assert [change.values[name] for name in ("rv_id", "status", "rv_by")] == [handed.numbers[0], "modified", "desk <2>"]
    assert change.values["rv_found"] == handed.listed[0].detected and unsure.values["rv_id"] == handed.numbers[2]
    assert read_layer(f"{path}|layername=compared_area").rows[0].shape.area == pytest.approx(160**2)
    assert facts_in(path).items() >= {
        ("before", "<b>flight</b> 2009 (before.tif)"),
        ("before_date", "2009"),
        ("after_date", "May 2021"),
        ("reviewed_by", "desk <2>"),
        ("reviewed_on", f"{datetime.now(timezone.utc):%Y-%m-%d}"),
        ("rejected", "1"),
        ("unreviewed", str(left)),
        ("precision", "not estimated"),
    }
    assert f"{left} changes are left out as unreviewed" in handed.message


def test_the_report_has_a_map_ids_coordinates_and_colours_and_names_stay_text(handed):
    page, shown = (handed.folder / "job_changes.html").read_text(encoding="utf-8"), len(handed.numbers) - 1
    assert "&lt;b&gt;flight&lt;/b&gt;" in page and "&lt;i&gt;shed&lt;/i&gt; &amp; barn" in page and "<2>" not in page
    assert page.count("data:image/jpeg") == 2 * shown + 1
    ids = [sorted(map(int, re.findall(pattern, page))) for pattern in (r'href="#id(\d+)', r'<figure id="id(\d+)')]
    assert ids == [sorted(handed.numbers[:1] + handed.numbers[2:])] * 2
    caption = re.search(
        rf'#f0e442"></span>#{handed.numbers[0]} Modified, \d+ m²\nIt gained.*\n([\d.]+), ([\d.]+)', page
    )
    place = crs.transform([(float(caption[2]), float(caption[1]))], "EPSG:4326", "EPSG:32634")[0]
    assert handed.stored(handed.numbers[0]).shape.contains(box(*place, *place + 0.01))


def test_the_links_open_the_styled_layers_and_the_report(handed, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: not opened.append(Path(url.toLocalFile())))
    for line in range(5):
        click_link(handed, line)
    assert opened == [*(handed.folder / f"job_changes.{kind}" for kind in ("html", "xlsx", "csv")), handed.folder]
    (layer,) = handed.project.mapLayersByName("job_changes — changes")
    assert_is_styled(layer)
    write(handed)
    assert (handed.folder / "job_changes-2.gpkg").exists()


def assert_is_styled(layer):
    status = layer.fields().lookupField("status")
    assert [category.label() for category in layer.renderer().categories()] == ["New", "Demolished", "Modified"]
    assert {"Demolished": "demolished"} in layer.editorWidgetSetup(status).config()["map"]
    assert layer.attributeAlias(layer.fields().lookupField("area_m2")) == "Area (m²)"


def test_a_name_that_is_given_after_the_verdicts_can_sign_them(reviewing, agree):
    reviewing.keys("Return", "A")
    page, number = reviewing.open(reviewing.dock.hand_over), reviewing.listed[0].number
    for name, is_mine in (("first desk", True), ("second desk", False)):
        agree(is_mine)
        reviewing.type_into(page.reviewer, name)
        assert reviewing.stored(number).values["rv_by"] == "first desk"


def test_buildings_beyond_the_pictures_are_in_a_table(reviewing, as_offered, monkeypatch):
    monkeypatch.setattr(report, "MAX_PICTURES", 2)
    reviewing.trigger(reviewing.open(reviewing.dock.hand_over).more_button, "Write the report")
    page = (reviewing.folder / "job_changes.html").read_text(encoding="utf-8")
    assert page.count("<figure") == 2 and len(re.findall(r"m²</td><td>47\.\d{6}, ", page)) == len(reviewing.listed) - 2


def test_a_hand_over_of_format_1_opens_styled(qgis_app, tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures/hand-over-v1.gpkg", tmp_path)
    assert_is_styled(QgsVectorLayer(f"{path}|layername=changes"))
    assert facts_in(path)["accepted"].startswith("1 ")


def test_no_file_in_use_and_no_page_of_the_users_is_written_over(reviewing, answer_dialogs, tmp_path):
    button = reviewing.open(reviewing.dock.hand_over).more_button
    answer_dialogs(tmp_path / "accepted.geojson")
    reviewing.trigger(button, "Export")
    assert "No change has been accepted" in reviewing.message
    rows = reviewing.stored_result()
    answer_dialogs(Path(reviewing.state.result_file))
    for action in (lambda: reviewing.trigger(button, "Export"), lambda: write(reviewing)):
        reviewing.workspace.tell("")
        action()
        assert "Choose another" in reviewing.message and reviewing.stored_result() == rows
    answer_dialogs(tmp_path / "mine.gpkg").with_suffix(".html").write_text("mine")
    write(reviewing)
    assert (tmp_path / "mine.html").read_text() == "mine" and (tmp_path / "mine-2.html").exists()


def test_other_layers_of_a_package_outlast_an_export_and_a_hand_over_replaces_only_a_hand_over(
    handed, answer_dialogs, village
):
    mine = answer_dialogs(Path(shutil.copy(village.truth, handed.folder / "mine.gpkg")))
    write(handed)
    assert "holds other layers" in handed.message
    handed.trigger(handed.dock.hand_over.more_button, "Export")
    assert sorted(layers_in(mine)) == ["mine", "truth"]
    handed.type_into(handed.dock.hand_over.dates["after"], "2022")
    earlier = answer_dialogs(handed.folder / "job_changes.gpkg")
    write(handed)
    assert facts_in(earlier)["after_date"] == "2022" and len(list(handed.folder.glob("*.html"))) == 1


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("ortho_20210314", "2021-03-14"),
        ("2009-06-01 flight", "2009-06-01"),
        ("tile 120219", ""),
        ("ortho_GDA2020", ""),
        ("ETRS1989_2021_10cm", "2021"),
    ],
)
def test_an_images_date_is_taken_from_its_name(qgis_app, village, name, date):
    assert guessed_date(QgsRasterLayer(str(village.after), name)) == date


def first_with(desktop, status, skip=0):
    """Chooses a footprint in the list, and gives its row."""
    desktop.select(desktop.dock.review.list.status, "Everything")
    desktop.click_row([row for row, entry in enumerate(desktop.listed) if entry.detected == status][skip])
    return desktop.stored(desktop.current.number)


def test_a_database_check_is_preselected_and_drawn_whole_without_the_databases_fill(checking):
    assert checking.workspace.layer("database") is checking.database
    assert not checking.workspace.is_shown(checking.database)
    first_with(checking, "")
    assert checking.legend_of(checking.current) == "Not checked"


@pytest.mark.parametrize("status", ["demolished", "unchanged"])
def test_no_building_under_a_footprint_is_a_demolition(checking, status):
    number = first_with(checking, status).values["rv_id"]
    checking.press("X")
    entry = checking.shared.review.numbered(number)
    assert (entry.verdict, entry.status) == ("accepted", "demolished") and not checking.dock.review.list.tally[
        "rejected"
    ]


def test_a_modified_footprint_has_a_proposed_outline_and_so_has_one_that_the_analyst_finds(checking, village):
    proposed, truth = first_with(checking, "modified"), read_layer(village.truth).rows
    assert proposed.values["rv_origin"] == "proposed" and max(iou(proposed.shape, row.shape) for row in truth) > 0.7
    assert checking.dock.review.closeup.chips["before"].caption == "In the register"
    number = first_with(checking, "unchanged").values["rv_id"]
    checking.press("3")
    checking.wait()
    assert checking.stored(number).values["rv_origin"] == "proposed" and "is proposed" in checking.message


def test_the_updated_database_has_the_accepted_changes_and_all_else_as_it_was(checking, as_offered):
    def footprints(layer):
        return {f["key"] or None: (f["ref"], f.geometry().asWkt()) for f in layer.getFeatures()}

    original, refs = footprints(checking.database), {}
    for status, key in (("demolished", "A"), ("modified", "A"), ("new", "A"), ("unchanged", "S")):
        refs[status] = first_with(checking, status)
        checking.press(key)
    (x, y), keys = refs["unchanged"].shape.centroid.coords[0], {ref: key for key, (ref, _) in original.items()}
    checking.draw((x + 1, y - 15), (x + 1, y + 15))
    checking.press("A")
    write(checking, "database_button")
    assert "added: 1, removed: 1, redrawn: 2" in checking.message and footprints(checking.database) == original

    copy = QgsVectorLayer(str(checking.folder / "job_updated_register.gpkg"))
    updated = footprints(copy)
    changed = {keys[refs[status].values["ref"]] for status in ("demolished", "modified", "unchanged")}
    assert copy.crs() == checking.database.crs() and copy.fields().names() == checking.database.fields().names()
    assert {key for key in original if updated.get(key) != original[key]} == changed
    assert copy.featureCount() == len(original) + 1 and keys[refs["demolished"].values["ref"]] not in updated
    written = read_layer(copy.source())
    shapes = [
        (row.values["ref"], reprojected(row.shape, written.crs, read_layer(checking.state.result_file).crs))
        for row in written.rows
    ]
    known = [ref for ref, _ in shapes if ref]
    assert len(known) == len(set(known)) == len(original) - 1  # the second piece does not repeat the first's
    for row in (refs["modified"], refs["new"], refs["unchanged"]):
        area = sum(shape.intersection(row.shape).area for ref, shape in shapes if ref in (row.values["ref"], None))
        assert area == pytest.approx(row.shape.area, rel=0.001)


def test_a_database_that_has_lost_a_footprint_since_the_check_is_not_updated(checking, as_offered):
    ref = first_with(checking, "demolished").values["ref"]
    checking.press("A")
    checking.database.dataProvider().deleteFeatures(
        [f.id() for f in checking.database.getFeatures() if f["ref"] == ref]
    )
    write(checking, "database_button")
    assert "Run the comparison again" in checking.message and not list(checking.folder.glob("job_updated*"))


@pytest.mark.parametrize("kind", ["Polygon", "MultiLineString"])
def test_merged_and_doubled_footprints_heights_and_lists_come_through_an_update(qgis_app, tmp_path, kind):
    def footprint(key, left):
        ring = [[x, y, 7.0] for x, y in box(left, 0, left + 10, 10).exterior.coords]
        geometry = {"type": kind, "coordinates": [ring]}
        return {"type": "Feature", "id": key, "properties": {"uses": ["shop", "flat"]}, "geometry": geometry}

    features = [footprint(*one) for one in ((11, 0), (12, 10), (13, 40), (14, 40))]
    (path := tmp_path / "database.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    first, second, doubled = (box(left, 0, left + 10, 10) for left in (0, 10, 40))
    rows = [
        Row(
            box(0, 0, 20, 10),
            {
                "status": "unchanged",
                "rv_verdict": "accepted",
                "rv_origin": "reshaped",
                "rv_in_db": f"{first.wkt}\n{second.wkt}",
            },
        ),
        Row(doubled, {"status": "demolished", "rv_verdict": "accepted", "rv_in_db": doubled.wkt}),
        Row(doubled, {"status": "demolished", "rv_in_db": doubled.wkt}),
    ]
    message = updated_register(QgsVectorLayer(str(path)), tmp_path / "copy.gpkg", *rows, crs="")
    copy = list(QgsVectorLayer(str(tmp_path / "copy.gpkg")).getFeatures())
    assert "removed: 2, redrawn: 1" in message
    assert [(f["id"], f.geometry().length(), f.geometry().vertexAt(0).z()) for f in copy] == [(11, 60, 7), (14, 40, 7)]
    assert json.loads(copy[0]["uses"]) == ["shop", "flat"] and copy[0].geometry().asWkt().startswith(kind)


def test_a_database_with_a_fid_goes_from_its_check_to_every_output(ready, village, as_offered):
    ready.select(ready.dock.images.mode, "Database")
    ready.add(village.surface)
    database = ready.add(Path(shutil.copy(village.database, ready.folder)))
    ready.wait()
    ready.select(ready.open(ready.dock.tune).method, "Histogram")
    ready.run()
    assert ready.workspace.layer("database") is database and ready.workspace.layer("surface") is not None
    for step in (lambda: None, lambda: ready.review(ready.state.result_file)):
        step()
        ready.click_row(0)
        ready.press("A", CTRL)
        ready.press("A")
    accepted = [row.values["fid"] for row in ready.stored_result() if row.values["rv_verdict"]]
    write(ready)
    ready.trigger(ready.dock.hand_over.more_button, "Export")
    for name in ("job_changes.gpkg", "job_accepted_changes.gpkg"):
        assert [row.values["fid"] for row in read_layer(ready.folder / name).rows] == accepted
    assert None in accepted and any(accepted)


def test_images_without_georeferencing_are_swept_and_handed_over_in_metres(desktop, village, as_offered, tmp_path):
    desktop.open_images(
        *(rewritten(path, tmp_path / path.name, place=None) for path in (village.before, village.after))
    )
    desktop.workspace.update(pixel_size=0.5, least_area_m2=100_000)
    desktop.run()
    desktop.click(desktop.open(desktop.dock.sweep).plan_button)
    desktop.wait()
    new = next(row.shape for row in read_layer(village.truth).rows if row.values["status"] == "new")
    desktop.canvas.setExtent(desktop.workspace.layer("after").extent())
    desktop.press("W")
    desktop.click_map(2 * (np.array(new.representative_point().coords[0]) - (360_000, 5_270_000)))
    desktop.wait()
    write(desktop)
    (added,) = read_layer(tmp_path / "job_changes.gpkg").rows
    assert added.values["area_m2"] == pytest.approx(new.area, rel=0.2)
    assert facts_in(tmp_path / "job_changes.gpkg")["compared"] == "0.026 km²"


def test_a_hand_over_of_format_2_opens_styled_with_its_parcels_and_its_log(qgis_app, tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures/hand-over-v2.gpkg", tmp_path)
    assert_is_styled(QgsVectorLayer(f"{path}|layername=changes"))
    assert {"parcels", "change_log"} <= set(layers_in(path)) and facts_in(path)["log_key"] == "ref"
