from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.buildings.scoring import match
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.geodata.heights import HeightInput
from building_change.geodata.imagery import DateInput
from building_change.geodata.raster import RasterInput
from building_change.geodata.vectors import Layer, Row, read_layer
from building_change.jobs.calibration.calibrate import calibrate
from building_change.jobs.model import CLASSIC, Model
from building_change.jobs.monitor import Monitor
from building_change.jobs.scene import Scene, shapes_on
from building_change.tests.helpers import detected, plain, rewritten, scene_of, scores


def test_the_classic_evidence_reaches_the_papers_figure_on_the_sample_town(town):
    scene = scene_of(town.before, town.after)
    results = [detected(scene, calibrate(scene, read_layer(town.examples), CLASSIC, seed=seed)) for seed in range(3)]
    figures = [scores(result, town.truth) for result in results]
    assert min(one["object_f1"] for one in figures) >= 0.94
    assert np.median([one["missed_changes"] + one["false_changes"] for one in figures]) <= 5
    assert {row.values["status"] for row in results[0].rows} == {"new", "demolished", "modified", "unchanged"}


def test_learned_roofs_get_the_sample_town_right_with_extensions_and_rebuilds(town, learned_model):
    result = detected(scene_of(town.before, town.after), learned_model)
    figures = scores(result, town.truth)
    assert figures["object_f1"] >= 0.98
    assert figures["missed_changes"] + figures["false_changes"] <= 1
    assert np.median([len(row.shape.exterior.coords) - 1 for row in result.rows]) == 4


def test_examples_do_not_make_results_worse(village, learned_model):
    scene = scene_of(village.before, village.after)
    without, with_them = (scores(detected(scene, model), village.truth) for model in (Model(), learned_model))
    assert with_them["object_f1"] >= without["object_f1"] >= 0.9
    assert with_them["pixel_f1"] >= without["pixel_f1"]


@pytest.mark.parametrize("evidence", ["classic_model", "learned_model"])
def test_swapping_the_dates_swaps_new_and_demolished(village, request, evidence):
    model = request.getfixturevalue(evidence)
    forward = detected(scene_of(village.before, village.after), model).rows
    backward = detected(scene_of(village.after, village.before), model.for_dates((-1, 0))).rows
    pairs = match([row.shape for row in forward], [row.shape for row in backward], 0.3)
    seen = Counter((forward[i].values["status"], backward[j].values["status"]) for i, j in pairs.items())
    one_date = {pair: count for pair, count in seen.items() if {"new", "demolished"} & set(pair)}
    assert one_date == {("new", "demolished"): 3, ("demolished", "new"): 1}


def test_the_same_seed_gives_the_same_result(village, classic_model):
    scene = scene_of(village.before, village.after)
    first, again, other = (plain(detected(scene, classic_model, seed=seed)) for seed in (5, 5, 6))
    assert first == again != other


def test_an_image_against_itself_has_no_changes(village):
    assert {row.values["status"] for row in detected(scene_of(village.after, village.after)).rows} == {"unchanged"}


def test_an_even_image_has_no_buildings(village, tmp_path, classic_model):
    blank = rewritten(village.after, tmp_path / "blank.tif", lambda values: np.full_like(values, 90))
    for model in (Model(), classic_model, replace(classic_model, change_method="bhattacharyya")):
        assert detected(scene_of(blank, blank), model).rows == []


def test_ten_metres_of_shift_are_reported_and_allowed_for(village, tmp_path):
    before = rewritten(
        village.before, tmp_path / "off.tif", place=lambda x, w, y, h, _: (x + 1.5 + 8, w, 0, y + 1 + 6, 0, h)
    )
    said = []
    result = detected(scene_of(before, village.after, monitor=Monitor(info=said.append)))
    assert said[-1].startswith(
        ("The earlier image lies 9.9 m", "The earlier image lies 10.0 m", "The earlier image lies 10.1 m")
    )
    assert sum(row.values["status"] == "unchanged" for row in result.rows) >= 6


@pytest.mark.parametrize("certain", [np.float32(1), np.uint8(100), np.uint8(255)])
def test_another_tools_roof_probability_stands_in_for_the_network(village, tmp_path, certain):
    grid = scene_of(village.after).grid
    truth = read_layer(village.truth)
    dates = []
    for name, layer in (
        ("before", read_layer(village.database)),
        ("after", replace(truth, rows=[r for r in truth.rows if r.text("status") != "demolished"])),
    ):
        mask = polygon_mask(shapes_on(grid, layer), grid.window.shape)[None] * certain
        roofs = rewritten(village.after, tmp_path / f"{name}.tif", lambda _, mask=mask: mask)
        dates.append(DateInput(RasterInput(str(getattr(village, name))), RasterInput(str(roofs))))
    figures = scores(detected(Scene.open(dates, largest_shift=0)), truth)
    assert figures["pixel_f1"] > 0.96
    assert figures["missed_changes"] + figures["false_changes"] == 0


def test_heights_and_ndvi_rule_out_what_only_looks_like_a_roof(village, tmp_path):
    def count(image, surface):
        heights = HeightInput(RasterInput(str(surface)), RasterInput(str(village.terrain)))
        return len(detected(Scene.open([DateInput(RasterInput(str(image)), heights=heights)])).rows)

    overgrown = rewritten(
        village.after_nir, tmp_path / "green.tif", lambda v: np.concatenate([v[:3], v[:1] * 4.0]).astype(np.uint16)
    )
    assert count(village.after_nir, village.surface) == 14
    assert count(village.after_nir, village.terrain) == 0
    assert count(overgrown, village.surface) == 0


def test_an_area_limits_the_result(village):
    area = box(360_000, 5_269_920, 360_080, 5_270_000)
    scene = scene_of(
        village.before, village.after, areas=[Layer("area", read_layer(village.truth).crs, [Row(area, {})])]
    )
    assert [area.contains(row.shape) for row in detected(scene).rows] == [True] * 4


def test_the_papers_change_mask_and_priors_work_too(village, classic_model):
    model = replace(
        classic_model, change_method="bhattacharyya", change_threshold=None, alignment_prior=0.1, paving_prior=0.1
    )
    result = detected(scene_of(village.before, village.after), model)
    assert scores(result, village.truth)["object_f1"] >= 0.8
    assert {"new", "unchanged"} <= {row.values["status"] for row in result.rows}


def test_a_real_suburb_is_found_without_examples(bench):
    scene = bench / "scenes/growth/levir-14"
    result = detected(scene_of(scene / "before.tif", scene / "after.tif"))
    changed = replace(result, rows=[row for row in result.rows if row.values["status"] != "unchanged"])
    assert scores(changed, scene / "reference.geojson")["object_f1"] >= 0.8
