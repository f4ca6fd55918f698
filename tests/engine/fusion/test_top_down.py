import numpy as np
import pytest

from building_change.engine.buildings.scoring import match
from building_change.engine.fusion.decision import fused_buildings
from building_change.engine.fusion.top_down import extractions, top_down_map
from building_change.engine.geometry.rectangles import INSIDE
from building_change.tests.engine.fusion.scenery import OUTLINES, RED, ROAD, ROOFS, cues_of, picture


@pytest.fixture(scope="module")
def fusion_inputs():
    cues, norms = cues_of(picture())
    return cues, top_down_map(cues, norms, np.random.default_rng(0)), norms


def test_there_are_24_runs_and_they_differ(fusion_inputs):
    runs = list(extractions(fusion_inputs[0], fusion_inputs[2], np.random.default_rng(0)))
    assert len(runs) == 24
    assert len({run.marks.tobytes() for run in runs}) > 6


def test_the_stack_tells_roofs_from_a_road_of_the_same_colour():
    stack = top_down_map(*cues_of(picture(road_colour=RED)), np.random.default_rng(0))
    assert 0 <= stack.min() < stack.max() <= 1
    assert ROOFS.sample(stack, INSIDE).mean(axis=1).min() > stack[ROAD].mean() + 0.2


def test_the_cut_gives_each_roof_one_close_outline(fusion_inputs):
    outlines, confidences = zip(*fused_buildings(*fusion_inputs))
    assert len(match(outlines, OUTLINES, 0.8)) == len(outlines) == len(OUTLINES)
    assert 0.5 < min(confidences) <= max(confidences) <= 1


def test_a_higher_sensitivity_finds_more_roof(fusion_inputs):
    low, high = (
        sum(outline.area for outline, _ in fused_buildings(*fusion_inputs, sensitivity)) for sensitivity in (0, 1)
    )
    assert low < high
