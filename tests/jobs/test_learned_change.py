"""The change head, and adapting without examples, on the sample town."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from building_change import api
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.engine.tuning import training
from building_change.geodata.vectors import read_layer
from building_change.jobs.calibration import adapt
from building_change.jobs.choose_model import Adjustments, choose_model
from building_change.jobs.model import Model, read_weights, shipped_network
from building_change.jobs.model_file import load_model, save_model, to_json
from building_change.jobs.monitor import Monitor
from building_change.jobs.scene import shapes_on
from building_change.tests.helpers import ROOT, detected, rewritten, scene_of, scores

FIXTURES = ROOT / "tests/fixtures"
OTHER_CONDITIONS = {
    "haze": lambda image, roofs: ndimage.gaussian_filter(image, (0, 1, 1)) * 0.4 + 120,
    "grey": lambda image, roofs: image.mean(axis=0, keepdims=True),
    "winter": lambda image, roofs: np.where(roofs, image, image[[1, 0, 2]] * 1.2),
    "low sun": lambda image, roofs: (
        np.where(ndimage.binary_dilation(np.roll(roofs, 6, 1), iterations=3) & ~roofs, 0.4, 1) * image
    ),
    "repainted": lambda image, roofs: np.where(
        roofs, image.mean(axis=0) * np.array([0.6, 0.9, 1.5])[:, None, None], image
    ),
    "lean": lambda image, roofs: np.where(np.roll(roofs, 4, 1), np.roll(image, 4, 2), np.where(roofs, 170, image)),
}


@pytest.mark.parametrize("condition", OTHER_CONDITIONS)
def test_other_light_paint_or_lean_is_no_change(village, tmp_path, condition):
    grid = scene_of(village.after).grid
    truth = read_layer(village.truth)
    standing = replace(truth, rows=[row for row in truth.rows if row.text("status") != "demolished"])
    roofs = polygon_mask(shapes_on(grid, standing), grid.window.shape)

    def altered(image):
        return OTHER_CONDITIONS[condition](image.astype(float), roofs).clip(1, 254).astype(np.uint8)

    result = detected(scene_of(village.after, rewritten(village.after, tmp_path / "other.tif", altered)))
    assert [row.values["status"] for row in result.rows] == ["unchanged"] * len(standing.rows)


def test_each_status_has_its_area_gained_and_lost(town, learned_model):
    rows = [row.values for row in detected(scene_of(town.before, town.after), learned_model).rows]
    for row in rows:
        expected = {"new": (row["area_m2"], 0), "demolished": (0, row["area_m2"]), "unchanged": (0, 0)}
        if row["status"] == "modified":
            assert row["gained_m2"] + row["lost_m2"] > 0 and row["gained_m2"] < row["area_m2"]
        else:
            assert (row["gained_m2"], row["lost_m2"]) == pytest.approx(expected[row["status"]], abs=0.11)
    assert {row["status"] for row in rows} == {"new", "demolished", "modified", "unchanged"}


def test_correlation_is_still_a_choice_with_learned_roofs(village, learned_model):
    scene = scene_of(village.before, village.after)
    figures = scores(detected(scene, learned_model.with_change_method("correlation")), village.truth)
    assert figures["object_f1"] >= 0.9
    assert figures["missed_changes"] + figures["false_changes"] <= 1


def test_without_examples_a_scene_with_enough_roofs_tunes_the_network_once(village, monkeypatch):
    scene = scene_of(village.before, village.after)
    monkeypatch.setattr(adapt, "_latest", {})
    assert choose_model(scene, None, None).network is None
    monkeypatch.setattr(adapt, "_latest", {})
    monkeypatch.setattr(training, "MIN_ROOFS", 1)
    model = choose_model(scene, None, None)
    assert not np.array_equal(model.network["output.kernel"], shipped_network()["output.kernel"])
    assert choose_model(scene, None, None, Adjustments(sensitivity=0.7)).network is model.network
    figures = scores(detected(scene, model), village.truth)
    assert figures["object_f1"] >= scores(detected(scene), village.truth)["object_f1"]
    assert figures["missed_changes"] + figures["false_changes"] <= 1


def test_the_seed_reaches_adaptation_and_progress_moves_during_it(village, monkeypatch):
    monkeypatch.setattr(training, "MIN_ROOFS", 1)
    monkeypatch.setattr(training, "STEPS", 4)
    monkeypatch.setattr(adapt, "_latest", {})
    progress = []
    first, other = (api.detect_buildings(village.after, seed=seed, progress=progress.append) for seed in (1, 2))
    assert list(first) != list(other)
    assert len({done for done in progress if 0 < done < 0.9}) >= 3


def test_a_model_of_version_1_keeps_the_network_that_it_holds(village, tmp_path):
    network = read_weights(FIXTURES / "network_v1.npz")
    scene = scene_of(village.before, village.after)
    save_model(Model(change_method="correlation", network=network), tmp_path / "old.json")
    assert json.loads((tmp_path / "old.json").read_text())["version"] == 1
    model = load_model(tmp_path / "old.json")
    warned = []
    assert all(np.array_equal(model.network[name], array) for name, array in network.items())
    assert scores(detected(scene, choose_model(scene, model, None)), village.truth)["object_f1"] >= 0.9
    choose_model(scene, model, None, Adjustments(change_method="learned"), monitor=Monitor(warn=warned.append))
    assert "so correlation is used" in warned[0]


def test_the_second_format_version_still_opens():
    model = load_model(FIXTURES / "model_v2.json")
    assert (model.evidence, model.change_method, model.dates[1].example_count) == ("learned", "learned", 8)
    stored = json.loads((FIXTURES / "model_v2.json").read_text())
    assert json.loads(to_json(model)) == stored | {"version": 3, "resolution_m": 0.5}


def test_the_third_format_version_still_opens():
    model = load_model(FIXTURES / "model_v3.json")
    assert (model.resolution_m, model.least_area_m2) == (0.25, 10)
    assert json.loads(to_json(model)) == json.loads((FIXTURES / "model_v3.json").read_text())
