"""`detecthistory` on a small sample town of four dates."""

from collections import Counter
from datetime import date

import numpy as np
import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerTemporalContext,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QTime
from shapely.affinity import translate
from shapely.geometry import box

from building_change.command import main
from building_change.engine.errors import Cancelled
from building_change.engine.network import series as engine_series
from building_change.geodata.imagery import DateInput
from building_change.geodata.raster import RasterInput
from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.detect import detect
from building_change.jobs.findings import Finding, building_rows
from building_change.jobs.history.archive import Archive
from building_change.jobs.model import Model
from building_change.jobs.model_file import save_model
from building_change.jobs.monitor import Monitor
from building_change.jobs.sample_town import create_sample_town
from building_change.jobs.sample_town.series import SampleSeries
from building_change.jobs.tiles import tiling
from building_change.jobs.tiles.executors import Execution
from building_change.tests.helpers import Log, iou, rewritten, run

pytestmark = pytest.mark.usefixtures("provider", "without_tuning")


@pytest.fixture
def without_tuning(monkeypatch):
    monkeypatch.setattr("building_change.jobs.calibration.adapt.tuned_network", lambda *_: None)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    create_sample_town(folder, blocks=2, history=True)
    return SampleSeries.inside(folder)


def span(row):
    return row.values["first_image"], row.values["last_image"]


def check_dated(rows, truth):
    """Without tuning, the network may miss a roof in the grey image."""
    right = [t for t in truth if any(iou(t.shape, row.shape) > 0.5 and span(t) == span(row) for row in rows)]
    assert len(truth) - 1 <= len(right) <= len(rows) <= len(truth) + 1


def history(images, folder, log=None, **parameters):
    given = {"IMAGES": list(map(str, images)), "OUTPUT": folder / "history.gpkg", "WORKERS": 1} | parameters
    return read_layer(run("detecthistory", log, **given)["OUTPUT"]).rows


def archive_of(images):
    return Archive.open([DateInput(RasterInput(str(image))) for image in images])


def test_each_building_comes_once_with_its_span_and_dates(series, tmp_path):
    odd = rewritten(series.images[0], tmp_path / "<b>old 2012.tif")
    rows = history([odd, *series.images[1:]], tmp_path, REPORT=tmp_path / "r.html", COMPARED=tmp_path / "c.gpkg")
    truth = read_layer(series.truth).rows
    check_dated(rows, truth)
    (passing,) = [row.values for row in rows if span(row) == (2, 3)]
    assert [passing[name][:4] for name in ("built_from", "built_by", "gone_from", "gone_by")] == [
        *("2012", "2016", "2020", "2024")
    ]
    assert (passing["status"], passing["period"]) == ("demolished", "2012 \N{EN DASH} 2016")
    assert {(r.values["built_from"], r.values["gone_from"]) for r in rows if span(r) == (1, 4)} == {(None, None)}
    assert read_layer(tmp_path / "c.gpkg").rows[0].values["area_m2"] == pytest.approx(160**2, rel=0.03)
    report, standing = (tmp_path / "r.html").read_text(), sum(span(row)[0] == 1 for row in rows)
    assert f"<td>&lt;b&gt;old 2012</td><td>2012</td><td>{standing}</td>" in report
    assert report.count("<svg") == 4


@pytest.mark.parametrize(
    ("dates", "name", "day"), [("2001 2002 2003", "h.gpkg", date(2002, 6, 1)), ("", "h.shp", None)]
)
def test_the_layer_loads_by_period_and_plays_in_time(series, tmp_path, dates, name, day):
    images = [str(rewritten(series.images[k], tmp_path / f"{'abcd'[k]}.tif")) for k in (0, 1, 3)]
    context, output = QgsProcessingContext(), QgsProcessingOutputLayerDefinition(str(tmp_path / name), QgsProject())
    output.destinationProject = QgsProject.instance()
    source = run("detecthistory", context=context, IMAGES=images, DATES=dates, OUTPUT=output)["OUTPUT"]
    layer = QgsVectorLayer(source)
    context.layerToLoadOnCompletionDetails(source).postProcessor().postProcessLayer(layer, context, Log())
    categories = layer.renderer().categories()
    assert {one.value() for one in categories} == {row["period"] for row in layer.getFeatures()}
    assert len({one.symbol().color().name() for one in categories}) == 3
    time, moment = QgsVectorLayerTemporalContext(), QDateTime(QDate(day or date(2000, 1, 2)), QTime(12, 0))
    time.setLayer(layer)
    shown = layer.temporalProperties().createFilterString(time, QgsDateTimeRange(moment, moment.addSecs(60)))
    ends = [next(field for field in layer.fields().names() if field.startswith(end)) for end in ("first_im", "last_im")]
    spans = {row.id(): tuple(row[field] for field in ends) for row in layer.getFeatures()}
    assert {(1, 1), (2, 2), (3, 3), (1, 3)} <= set(spans.values())
    standing = {number for number, (first, last) in spans.items() if first <= 2 <= last}
    assert {row.id() for row in layer.getFeatures(shown)} == standing


def test_one_poor_image_does_not_make_houses_vanish_and_return(series, tmp_path):
    def without_houses(values):
        """The ground of another block, in which the network sees no roof, covers one half."""
        values[:, 160:] = np.tile(values[:, 68:92, 20:140], (1, 7, 3))[:, :160, :320]
        return values

    last = series.images[-1]
    rows = history([last, rewritten(last, tmp_path / "poor.tif", without_houses), last], tmp_path)
    standing = sum(span(row)[1] == 4 for row in read_layer(series.truth).rows)
    assert Counter(map(span, rows)) == {(1, 3): standing}


def test_an_image_says_nothing_where_it_has_no_data(series, tmp_path):
    partial, last = series.images[2:]
    rows = history([partial, last, last, partial], tmp_path)
    east = [row for row in rows if row.shape.centroid.x > 360_135]
    assert east
    assert {(*span(r), r.values["prev_image"], r.values["next_image"]) for r in east} == {(2, 3, None, None)}


def test_a_misplaced_register_comes_back_dated_with_what_it_lacks(series, tmp_path):
    truth = read_layer(series.truth)
    lacking = next(row for row in truth.rows if 1 < span(row)[0] <= span(row)[1] == 4)
    known = [row for row in truth.rows if row is not lacking and span(row)[1] == 4]
    shapes = [translate(row.shape, 3, -2) for row in known] + [box(360_072, 5_269_900, 360_086, 5_269_912)]
    rows = [Row(shape, {"period": f"mine {number}"}) for number, shape in enumerate(shapes)]
    write_layer(tmp_path / "register.gpkg", truth.crs, {"period": str}, rows)
    found = history(series.images, tmp_path, FOOTPRINTS=tmp_path / "register.gpkg")
    own, added = found[: len(rows)], found[len(rows) :]
    assert all(one.shape.equals(row.shape) for one, row in zip(own, rows))
    assert [row.values["old_period"] for row in own] == [row.values["period"] for row in rows]
    assert list(map(span, own)) == [*map(span, known), (None, None)]
    assert own[-1].values["status"] == "absent"
    assert [row.values["registered"] for row in found] == [1] * len(own) + [0] * len(added)
    assert [span(row) for row in added if row.values["status"] != "demolished" and span(row)[0] > 1] == [span(lacking)]


def test_a_cancelled_run_resumes_and_the_network_runs_once_an_image(series, monkeypatch):
    archive, runs, with_roofs = archive_of(series.images), [], engine_series.with_roofs
    monkeypatch.setattr(tiling, "TILE_SIDE", 160)
    monkeypatch.setattr(engine_series, "with_roofs", lambda *given: runs.append(1) or with_roofs(*given))
    progress, said = [], []
    stopping = Monitor(progress.append, is_cancelled=lambda: len(progress) >= 2)
    with pytest.raises(Cancelled), detect(archive, Model(), execution=Execution(1), monitor=stopping):
        pass
    runs.clear()
    with detect(archive, Model(), execution=Execution(1), monitor=Monitor(info=said.append)) as findings:
        rows, truth = list(building_rows(findings, archive)), read_layer(series.truth).rows
    left = 4 - int(said[0].split()[1])
    assert 0 < left < 3
    assert len(runs) == left * len(series.images)
    check_dated(rows, truth)


def test_a_building_and_the_one_that_replaced_it_both_stay_across_a_seam(series, monkeypatch):
    def find(_window, _checkpoint):
        return [Finding(box(x, 50, x + 60, 80), {"first_image": k, "last_image": k}) for k, x in ((1, 115), (2, 145))]

    monkeypatch.setattr(tiling, "TILE_SIDE", 160)
    with tiling.find_in_tiles(archive_of(series.images[::3]), find, "", Execution(1), Monitor()) as findings:
        assert [finding.values["first_image"] for finding in findings] == [1, 2]


def test_a_history_of_two_images_is_the_pair(village, tmp_path):
    def result(name, **images):
        outputs = {"OUTPUT": tmp_path / f"{name}.gpkg", "PARTS": tmp_path / f"{name} parts.gpkg"}
        run(name, **images, **outputs)
        names = "building", "status", "confidence", "kind", "area_m2"
        return [
            [(row.shape.wkb, *map(row.values.get, names)) for row in read_layer(one).rows] for one in outputs.values()
        ]

    pair = result("detectchanges", BEFORE=village.before, AFTER=village.after)
    assert all(pair) and result("detecthistory", IMAGES=[str(village.before), str(village.after)]) == pair


def test_bad_input_is_refused_with_advice_and_nothing_is_lost(series, tmp_path):
    first, last = series.images[0], series.images[-1]
    far = rewritten(last, tmp_path / "far.tif", place=lambda x, w, y, h, _: (x + 9000, w, 0, y, 0, h))
    save_model(Model().as_classic(), tmp_path / "classic.json")
    kept = first.read_bytes()
    for images, parameters, cure in (
        ([first], {}, "from 2 to 20 images, and has 1"),
        ([first] * 21, {}, "and has 21"),
        ([first, tmp_path / "gone.tif", last], {}, "gone.tif"),
        ([first, far, last], {}, "far.tif overlaps no other image"),
        ([first, last], {"DATES": "2012"}, "one date for each image"),
        ([first, last], {"BANDS": "1;1;1"}, "one for each with semicolons"),
        ([first, last], {"MODEL": tmp_path / "classic.json"}, "needs learned roofs"),
        ([first, last], {"REPORT": first}, "input"),
    ):
        with pytest.raises(QgsProcessingException, match=cure):
            history(images, tmp_path, **parameters)
    assert first.read_bytes() == kept
    assert not (tmp_path / "history.gpkg").exists()


def test_the_command_writes_the_layer_and_the_report(series, tmp_path):
    output, report, ends = tmp_path / "h.geojson", tmp_path / "r.html", series.images[::3]
    options = "--dates", "1990,2020-05-04", "--footprints", series.truth.with_name("database.gpkg"), "--report", report
    assert main(["history", *map(str, (*ends, *options, "-o", output))]) == 0
    built = {(row.values["ref"] is None, row.values["built_by"]) for row in read_layer(output).rows}
    assert built == {(False, "1990/01/01"), (True, "2020/05/04")}
    assert "1990 \N{EN DASH} 2020-05-04" in report.read_text()
