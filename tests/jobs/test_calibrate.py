import codecs
import json
from dataclasses import replace

import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import MultiPolygon, Polygon

from building_change.engine.errors import InputError
from building_change.geodata.vectors import Layer, Row, read_layer
from building_change.jobs.calibration import training
from building_change.jobs.calibration.calibrate import calibrate
from building_change.jobs.calibration.report import calibration_report
from building_change.jobs.model import CLASSIC, Model
from building_change.jobs.model_file import load_model, save_model, to_json
from building_change.jobs.monitor import Monitor
from building_change.jobs.sample_town.painting import AFTER_DAY, BEFORE_DAY
from building_change.tests.helpers import ROOT, detected, rewritten, scene_of, scores


@pytest.fixture(scope="module")
def pair(village):
    return scene_of(village.before, village.after)


@pytest.fixture
def examples(village):
    return read_layer(village.examples)


def relabelled(layer, **values):
    return replace(layer, rows=[Row(row.shape, values) for row in layer.rows])


def test_each_dates_sun_is_estimated(classic_model):
    suns = [date.sun_azimuth for date in classic_model.dates]
    assert suns == pytest.approx([BEFORE_DAY.sun_azimuth, AFTER_DAY.sun_azimuth], abs=15)


def test_a_given_sun_is_kept(pair, examples):
    assert calibrate(pair, examples, CLASSIC, (150.0, None)).dates[0].sun_azimuth == 150


def test_two_examples_are_enough_and_one_is_not(pair, examples, village):
    assert (
        scores(detected(pair, calibrate(pair, replace(examples, rows=examples.rows[:2]), CLASSIC)), village.truth)[
            "object_f1"
        ]
        > 0.5
    )
    with pytest.raises(InputError, match="at least 2 building examples"):
        calibrate(pair, replace(examples, rows=examples.rows[:1]), CLASSIC)


def test_examples_of_new_houses_alone_give_a_usable_model_for_the_earlier_date(town):
    truth = read_layer(town.truth)
    scene = scene_of(town.before, town.after)
    new = replace(
        truth, rows=[Row(row.shape, {" IMAGE": "After "}) for row in truth.rows if row.text("status") == "new"][:8]
    )
    model = calibrate(scene, new, CLASSIC)
    assert [date.example_count for date in model.dates] == [0, 8]
    assert model.dates[0].sun_azimuth == pytest.approx(BEFORE_DAY.sun_azimuth, abs=25)
    assert scores(detected(scene_of(town.before), model.for_dates((0,))), town.database)["object_f1"] > 0.7


def test_features_that_an_image_cannot_support_drop_out_with_a_message(village, examples, tmp_path):
    flat = rewritten(
        village.after,
        tmp_path / "grey.tif",
        lambda values: np.maximum(values[:1], np.median(values[0]).astype(np.uint8)),
    )
    said = []
    model = calibrate(scene_of(flat), examples, CLASSIC, monitor=Monitor(info=said.append))
    assert "colour" not in model.dates[0].prototypes
    assert "shadow" not in model.dates[0].prototypes
    assert any('"colour" is left out: the image is grey' in line for line in said)
    assert any('"shadow" is left out' in line for line in said)


def test_multipart_and_empty_examples_are_taken_as_far_as_they_go(pair, examples):
    rows = [Row(MultiPolygon([row.shape for row in examples.rows[:3]]), {"KIND": "Building"}), Row(Polygon(), {})]
    warned = []
    assert len(training.read_examples(replace(examples, rows=rows), pair, Monitor(warn=warned.append))) == 3
    assert warned[0].startswith("1 of the 2 examples are left out")


def test_bad_training_layers_name_the_cause(pair, examples, monkeypatch):
    elsewhere = replace(examples, rows=[Row(affinity.translate(row.shape, 5000), {}) for row in examples.rows])
    for layer, message in (
        (Layer("roofs", examples.crs, []), "roofs has no polygons"),
        (elsewhere, "Check the layer's CRS"),
        (replace(examples, crs="EPSG:4326"), "Check the layer's CRS"),
        (relabelled(examples, image="befor"), '"befor" in its field "image". Use before, after, both'),
        (relabelled(examples, kind="backgroud"), '"backgroud" in its field "kind"'),
    ):
        with pytest.raises(InputError, match=message):
            calibrate(pair, layer)
    monkeypatch.setattr(training, "MAX_EXAMPLES", 3)
    with pytest.raises(InputError, match="more than 3 examples"):
        calibrate(pair, examples)


def test_a_large_image_is_calibrated_on_windows_around_the_examples(town, monkeypatch):
    monkeypatch.setattr(training, "PATCH_PIXELS", 200_000)
    model = calibrate(scene_of(town.before, town.after), read_layer(town.examples), CLASSIC)
    assert [date.example_count for date in model.dates] == [8, 8]


def test_a_model_comes_back_from_its_file_with_its_network(learned_model, tmp_path):
    save_model(learned_model, tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert loaded == learned_model
    assert all(np.array_equal(loaded.network[name], array) for name, array in learned_model.network.items())
    assert not np.array_equal(loaded.network["output.kernel"], Model().weights["output.kernel"])


def test_the_first_format_version_still_opens_and_detects(pair, village):
    model = load_model(ROOT / "tests/fixtures/model_v1.json")
    assert (model.evidence, len(model.dates), model.dates[1].example_count) == (CLASSIC, 2, 8)
    assert scores(detected(pair, model), village.truth)["object_f1"] > 0.8


@pytest.mark.parametrize(("mark", "encoding"), [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le")])
def test_a_model_saved_again_by_a_windows_editor_opens(classic_model, tmp_path, mark, encoding):
    (tmp_path / "model.json").write_bytes(mark + to_json(classic_model).replace("\n", "\r\n").encode(encoding))
    assert load_model(tmp_path / "model.json") == classic_model


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 4}, "later version of Building Change"),
        ({"format": "other"}, "not a Building Change model"),
        ({"sensitivity": "high"}, '"sensitivity" should be a number from 0 to 1'),
        ({"sensitivity": float("nan")}, '"sensitivity" should be a number'),
        ({"evidence": "deep"}, '"evidence" should be learned / classic'),
        ({"dates": []}, '"dates" should be a list of 1 to 2'),
        ({"dates": [{}]}, r'"dates\[0\].curves" is missing'),
        ({"network": {"stem.kernel": {"float16": "AAAA"}}}, "is damaged"),
    ],
)
def test_a_damaged_model_names_the_place(classic_model, tmp_path, change, message):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(to_json(classic_model)) | change))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "model.json")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is damaged"),
        (b'{"format": "building-ch', "is damaged"),
        (b"\xff\x00\xfe", "is damaged"),
        (b" " * 21 * 2**20, "over 20 MB"),
    ],
    ids=["empty", "cut short", "binary", "huge"],
)
def test_a_file_that_is_not_a_model_is_refused(tmp_path, content, message):
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "model.json")


def test_the_report_plots_each_curve_with_its_examples(classic_model):
    report = calibration_report(classic_model)
    curves = [values for date in classic_model.dates for values in date.example_values.values()]
    assert report.count("<polyline") == len(curves) == 20
    assert report.count("<circle") == sum(map(len, curves))
    assert "shadow.cast: d0 = " in report
