from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.errors import InputError
from building_change.engine.examples import Examples
from building_change.engine.fusion.lines import find_lines
from building_change.engine.fusion.spectral import train_classifier
from building_change.engine.geometry.rectangles import INSIDE, Rectangles
from building_change.engine.image import Image
from building_change.tests.engine.fusion.scenery import EXAMPLES, RED, ROAD, ROOFS, SHAPE, cues_of, picture

LAWN = np.s_[112:120]


def probability(image, examples=EXAMPLES):
    return train_classifier([image], [examples], np.random.default_rng(0)).probability(image)


def grey_image(grey):
    return Image(np.dstack([grey] * 3).astype(np.float32), np.ones(grey.shape, bool))


@pytest.mark.parametrize("image", [picture(), grey_image(picture().grey)], ids=["colour", "panchromatic"])
def test_the_classifier_knows_roofs_that_were_not_examples(image):
    roof = probability(image)
    assert ROOFS[4:].sample(roof, INSIDE).mean() > 0.6
    assert roof[LAWN].mean() < 0.2


def test_background_examples_count_against_their_colour():
    image = picture(road_colour=np.add(RED, 0.015))
    with_background = replace(EXAMPLES, background=[box(0, 126, 220, 138)])
    assert probability(image, with_background)[ROAD].mean() < probability(image)[ROAD].mean() - 0.05


def test_examples_too_thin_to_hold_a_pixel_are_refused():
    with pytest.raises(InputError, match="too little roof"):
        probability(picture(), Examples([box(10, 10, 60, 11)]))


def test_plants_are_left_out_by_greenness_unless_the_examples_are_green():
    allowed = cues_of(picture())[0].allowed
    assert allowed[LAWN].mean() < 0.05
    assert ROOFS.sample(allowed, INSIDE).mean() > 0.9
    assert ROOFS.sample(cues_of(picture((0.35, 0.7, 0.4)))[0].allowed, INSIDE).mean() > 0.9


def test_near_infrared_overrules_greenness():
    image = picture()
    image.ndvi = np.zeros(SHAPE, np.float32)
    image.ndvi[ROAD] = 0.7
    allowed = cues_of(image)[0].allowed
    assert allowed[LAWN].mean() > 0.95
    assert allowed[128:136].mean() < 0.05


@pytest.mark.parametrize("degrees", [0, 22.5, 45, 70])
def test_the_four_sides_of_a_rectangle_are_its_lines(degrees):
    rectangle = Rectangles.of(40, 40, 44, 26, np.radians(degrees))
    part, distance = rectangle.distance_map(0, (80, 80), 80)
    lines, _ = find_lines(grey_image(0.2 + 0.5 * np.clip(0.5 - distance[part], 0, 1)).gradient)
    assert np.sort(lines.length) == pytest.approx([26, 26, 44, 44], abs=3)
    assert np.sort(np.abs(lines.centre - (40 + 40j))) == pytest.approx([13, 13, 22, 22], abs=0.3)
    assert np.abs(np.sin(2 * (lines.angle - np.radians(degrees)))).max() < 0.04


@pytest.mark.parametrize("deviation", [0, 0.1])
def test_lines_cover_none_of_a_blank_image_and_little_of_a_noisy_one(deviation):
    support = find_lines(grey_image(np.random.default_rng(0).normal(0.5, deviation, (200, 200))).gradient)[1]
    assert support.mean() <= deviation / 2
