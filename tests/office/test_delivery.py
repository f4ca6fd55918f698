import csv
import re
import subprocess
import sys
import zipfile

import pytest
from osgeo import gdal
from qgis.core import QgsLayoutItemScaleBar, QgsProcessingException
from shapely.geometry import box

from building_change import api
from building_change.geodata.vectors import read_layer, write_layer
from building_change.jobs.findings import BUILDING_FIELDS
from building_change.jobs.review.kind import CHECK, Kind
from building_change.office.hand_over import delivery
from building_change.office.review.carry_over import open_for_review
from building_change.office.review.header import Header, read_header
from building_change.printing import atlas
from building_change.tests.helpers import ROOT, run
from building_change.tests.office.made import area, change, edit, plots, result, review, verdict

NOTE = "=1+1 [% 6*7 %] <b>é</b>"


@pytest.fixture
def job(tmp_path, village):
    rows = [change(area(13)), change(area(42), "demolished"), *(change(area(left)) for left in (62, 100, 120, 140))]
    path = edit(
        review(tmp_path / "review.gpkg", [*rows, change(area(0, low=40), "unchanged")]),
        {
            1: verdict("reviewer A", rv_note=NOTE, rv_note_by="reviewer C"),
            2: verdict("reviewer B"),
            3: verdict("reviewer B", "unsure"),
            4: verdict("reviewer A"),
            5: verdict("reviewer A", "rejected"),
            7: verdict("reviewer A"),
        },
    )
    (tmp_path / "permits.csv").write_text("ref,work\n12,house\n")
    return path, [village.before, village.after], plots(tmp_path / "plots.gpkg"), tmp_path / "permits.csv"


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def facts_in(path):
    return {row.values["key"]: row.values["value"] for row in read_layer(f"{path}|layername=info").rows}


def pages(pdf):
    return len(re.findall(rb"/Type /Page\b", pdf.read_bytes()))


def test_every_file_has_the_parcels_and_the_same_totals(job, tmp_path):
    review, images, parcels, permits = job
    options = {"parcels": parcels, "key": "ref", "label": "address", "permits": permits, "destroyed": True}
    package, page, workbook, changes, by_parcel = api.hand_over(review, images, tmp_path / "out.gpkg", **options)
    assert facts_in(package).items() >= {
        ("accepted", "3 (New 2, Destroyed 1)"),
        ("without_permit", "1"),
        ("without_parcel", "1"),
        ("reviewed_by", "reviewer A, reviewer B, reviewer C"),
    }
    stored = [row.values for row in read_layer(f"{package}|layername=changes").rows]
    assert [(row["status"], row["rv_parcel"], row["rv_permit"]) for row in stored] == [
        ("new", "0012; AB 13", "matched"),
        ("demolished", "14", "none"),
        ("new", None, "missing"),
    ]
    wanted = [("14", 0, 100), ("0012", 70, 0), ("AB 13", 30, 0)]
    layer = [row.values for row in read_layer(f"{package}|layername=parcels").rows]
    assert [(row["ref"], row["gained_m2"], row["lost_m2"]) for row in layer] == wanted
    for rows in (table(by_parcel), [row.values for row in read_layer(f"{workbook}|layername=Parcels").rows]):
        assert [(row["Parcel"], float(row["Area gained (m²)"]), float(row["Area lost (m²)"])) for row in rows] == wanted
    first, second, *_ = table(changes)
    assert (first["Note"], first["Label"], second["Status"]) == (f"'{NOTE}", "plot 0012; plot AB 13", "Destroyed")
    with zipfile.ZipFile(workbook) as archive:
        assert b"<f>" not in archive.read("xl/worksheets/sheet1.xml") and b"=1+1" in archive.read(
            "xl/sharedStrings.xml"
        )
    text = page.read_text(encoding="utf-8")
    assert "Accepted changes (3)" in text and "plot 14" in text and "Demolished" not in text and "<b>" not in text


def test_a_verdict_that_is_given_while_it_is_written_is_in_no_total(job, tmp_path, monkeypatch):
    def meddling(*arguments):
        edit(job[0], {6: verdict("reviewer D")})
        return report(*arguments)

    report = delivery.review_report
    monkeypatch.setattr(delivery, "review_report", meddling)
    package, page, _, changes = api.hand_over(*job[:2], tmp_path / "out.gpkg")
    assert len(read_layer(f"{package}|layername=changes").rows) == 3 and facts_in(package)["unreviewed"] == "1"
    assert "Accepted changes (3)" in page.read_text(encoding="utf-8") and len(table(changes)) == 4


def test_a_second_hand_over_spares_a_spreadsheet_that_was_edited(job, tmp_path):
    first = api.hand_over(*job[:2], tmp_path / "out.gpkg")
    (tmp_path / "out.csv").write_text("mine")
    assert api.hand_over(*job[:2], tmp_path / "out.gpkg") == [*first[:-1], tmp_path / "out-2.csv"]
    for images, complaint in (
        (job[1][:1], "images of this review: 2"),
        (sorted(ROOT.glob("resources/sample/*.tif"))[1:], "outside"),
    ):
        with pytest.raises(api.InputError, match=complaint):
            api.hand_over(job[0], images, tmp_path / "out.gpkg")


def test_the_toolbox_prints_a_sheet_for_each_parcel_and_notes_stay_text(job, tmp_path, provider, monkeypatch):
    def noting(layout, *arguments):
        layout.atlas().beginRender()
        for index in range(layout.atlas().count()):
            layout.atlas().seekTo(index)
            texts.append([layout.itemById(name).currentText() for name in ("title", "before date", "areas", "details")])
        layout.atlas().endRender()
        export(layout, *arguments)

    texts, export = [], atlas._export
    monkeypatch.setattr(atlas, "_export", noting)
    review, images, parcels, permits = job
    inputs = {"INPUT": review, "IMAGES": list(map(str, images)), "OUTPUT": tmp_path / "out.gpkg"}
    run("handover", **inputs, DATES="2019, May 2024", PARCELS=parcels, KEY="ref", PERMITS=permits, SHEETS=True)
    assert [title for title, *_ in texts] == ["Parcel 14", "Parcel 15", "Parcel 0012", "Parcel AB 13", "#4"]
    assert texts[2][1:3] == ["Before, taken: 2019", "Accepted changes: gained 70 m², lost 0 m²"]
    assert all(words in texts[2][3] for words in (NOTE, "Accepted, reviewer A", "Has a permit", "also on parcel AB 13"))
    assert pages(tmp_path / "out.pdf") == 5
    (tmp_path / "other.qpt").write_text("<Layout/>")
    with pytest.raises(QgsProcessingException, match="needs a map"):
        run("handover", **inputs, TEMPLATE=tmp_path / "other.qpt")


def test_the_scale_bar_of_images_without_a_crs_follows_their_pixel_size(tmp_path, qgis_app, monkeypatch):
    def measuring(layout, *arguments):
        layout.atlas().beginRender()
        layout.atlas().first()
        (bar,) = (item for item in layout.items() if isinstance(item, QgsLayoutItemScaleBar))
        bar.refreshDataDefinedProperty()
        bar.resizeToMinimumWidth()
        shares.append(bar.unitsPerSegment() / bar.linkedMap().extent().width())
        assert bar.mapUnitsPerScaleBarUnit() == 2
        layout.atlas().endRender()
        export(layout, *arguments)

    shares, export = [], atlas._export
    monkeypatch.setattr(atlas, "_export", measuring)
    image = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "plain.tif"), 200, 200, 3)
    image.SetGeoTransform((0, 1, 0, 0, 0, -1))
    del image
    write_layer(path := tmp_path / "r.gpkg", "", BUILDING_FIELDS, [change(box(80, -100, 100, -80))], multipart=True)
    open_for_review(path, Header(unit_m=0.5))
    edit(path, {1: verdict("reviewer A")})
    api.hand_over(path, [tmp_path / "plain.tif"] * 2, tmp_path / "out.gpkg", sheets=True)
    assert len(shares) == 1 and 0.05 < shares[0] < 0.5


def test_the_command_starts_qgis_for_the_sheets(job, tmp_path):
    words = ["hand-over", job[0], *job[1], "--sheets", "-o", tmp_path / "out.gpkg"]
    program = "import sys; from building_change.command import main; sys.exit(main())"
    subprocess.run([sys.executable, "-c", program, *words], check=True)
    assert pages(tmp_path / "out.pdf") == 4


def test_a_review_states_its_kind_whatever_fields_its_register_has(tmp_path):
    path = result(tmp_path / "check.gpkg", [change(area(0))], {"score": float, "status": str, "e_before": float})
    open_for_review(path, Header(Kind(CHECK, has_register=True)))
    (package,) = api.split_review(path, tmp_path, count=1)
    assert read_header(package).kind.is_check
