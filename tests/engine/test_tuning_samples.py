"""What fine-tuning is shown besides the examples: empty sites, and roofs of the local materials."""

from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box

from building_change.engine.examples import Examples, Patch
from building_change.engine.image import Image
from building_change.engine.network.crops import random_crop
from building_change.engine.network.pixel_classifier import material_gains, second_opinions
from building_change.engine.network.pseudo_labels import PseudoLabeller, PseudoLabels
from building_change.engine.numerics.arrays import blur, logit

SHAPE = (160, 320)
TILES, TARMAC, GRASS = (0.75, 0.3, 0.2), (0.35, 0.35, 0.4), (0.25, 0.45, 0.2)
SURE = [np.s_[20:44, x : x + 30] for x in range(20, 300, 60)]
FAINT, YARD = np.s_[100:124, 40:70], np.s_[100:124, 200:230]


def street(sure_level=0.97):
    """A row of clear roofs. A roof of the same tiles and a yard both have a faint roof map."""
    rgb = np.full((*SHAPE, 3), GRASS, np.float32)
    roof = np.full(SHAPE, 0.01, np.float32)
    for place, colour, level in [
        *((one, TILES, sure_level) for one in SURE),
        (FAINT, TILES, 0.35),
        (YARD, TARMAC, 0.35),
    ]:
        rgb[place], roof[place] = colour, level
    rgb[60:76] = TARMAC  # the road
    rgb += np.random.default_rng(0).normal(0, 0.02, rgb.shape).astype(np.float32)
    return Image(rgb, np.ones(SHAPE, bool), roof=blur(roof), edge=np.zeros_like(roof))


def gain_of(image):
    return material_gains([image], np.random.default_rng(0))[0]


def roof_labels(labeller, patch, date=0):
    """(rows, columns, 2) targets and weights."""
    return labeller.pseudo_labels(patch, 0.5)[date].layers[..., 3:5]


def test_without_examples_a_faint_roof_of_the_local_material_is_labelled_and_a_faint_yard_is_not():
    image = street()
    patch = Patch([image], [Examples()])
    plain = roof_labels(PseudoLabeller.of(patch, [None]), patch).prod(axis=2)
    raised = roof_labels(PseudoLabeller.without_examples(patch, [gain_of(image)]), patch).prod(axis=2)
    assert (plain[112, 55], raised[112, 55], raised[112, 215]) == (0, 1, 0)


def test_a_rare_material_never_lowers_a_roof():
    assert gain_of(street()).min() == 0


def test_the_material_does_not_close_the_gap_between_neighbours():
    image = street()
    image.edge[:, 54:56] = 0.5
    gain = gain_of(image)[112]
    assert gain[54:56].max() == 0 < min(gain[48], gain[62])


def test_no_material_is_learned_where_no_roof_is_sure():
    assert not gain_of(street(sure_level=0.6)).any()


@pytest.mark.parametrize(("change_level", "is_site"), [(0.95, True), (0.3, False)], ids=["a ruin", "shade"])
def test_a_house_that_keeps_its_outline_is_an_empty_site_only_after_a_sure_change(change_level, is_site):
    before = street()
    roof, change = before.roof_map.copy(), np.zeros(SHAPE, np.float32)
    roof[10:54, 10:60], change[SURE[0]] = 0.01, change_level
    patch = Patch([before, replace(before, roof=roof, change=change)], [Examples(), Examples()])
    earlier, later = PseudoLabeller.of(patch, [None, None]).pseudo_labels(patch, 0.5)
    assert len(earlier.sites) == 0
    assert ([32, 32] in later.sites.tolist()) == is_site
    assert (later.layers[32, 32, 3] == 0) == is_site


@pytest.mark.parametrize(("site_count", "low", "high"), [(0, 0, 0.02), (40, 0, 0.02), (200, 0.08, 0.2)])
def test_crops_show_empty_sites_as_far_as_there_are_many(site_count, low, high):
    layers = np.zeros((1000, 1000, 7), np.float32)
    layers[490:510, 490:510, 4] = 1
    elsewhere = np.array([[100, 100]])
    labels = PseudoLabels(layers, elsewhere, elsewhere, np.full((site_count, 2), 500), elsewhere)
    rng = np.random.default_rng(0)
    assert low <= np.mean([random_crop([labels], rng)[..., 4].any() for _ in range(300)]) <= high


@pytest.mark.parametrize(("change_level", "is_roof"), [(0.95, True), (0.3, False)], ids=["a new house", "a tree"])
def test_a_roof_that_only_the_date_without_examples_shows_is_labelled_where_the_change_is_sure(change_level, is_roof):
    after = street()
    before = replace(after, rgb=np.full_like(after.rgb, GRASS), roof=after.roof_map.copy())
    after.roof[90:134, 30:80], after.change = 0.01, np.zeros(SHAPE, np.float32)
    after.roof[FAINT], after.change[FAINT] = 0.85, change_level
    before.roof[90:134, 30:80] = 0.01
    patch = Patch([before, after], [Examples(), Examples()])
    labeller = PseudoLabeller.of(patch, [logit(before.roof_map), None])
    earlier, later = labeller.pseudo_labels(patch, 0.5)
    assert (later.layers[112, 55, 3:5].prod() > 0.9) == is_roof
    assert ([56, 112] in earlier.sites.tolist()) == is_roof
    assert len(later.sites) == 0


@pytest.mark.parametrize("is_background", [False, True], ids=["a slate roof", "a court, marked once as background"])
def test_a_sure_roof_unlike_the_examples_is_kept_unless_its_material_is_marked_as_background(is_background):
    image = street()
    for place in SURE[3:]:
        image.rgb[place] += np.subtract((0.15, 0.2, 0.3), TILES)
    drawn = Examples(
        buildings=[box(20, 20, 50, 44), box(80, 20, 110, 44)],
        background=[box(200, 20, 230, 44)] if is_background else [],
    )
    (opinion,) = second_opinions([image], [drawn], np.random.default_rng(0))
    assert opinion[32, 155] > 1
    assert (opinion[32, 275] < 0) == is_background


@pytest.mark.parametrize(("example_count", "low", "high"), [(1, 0.14, 0.28), (0, 0, 0.02)])
def test_crops_show_the_networks_mistakes_only_if_there_are_examples(example_count, low, high):
    layers = np.zeros((1000, 1000, 7), np.float32)
    layers[490:510, 490:510, 4] = 1
    elsewhere = np.array([[100, 100]])
    labels = PseudoLabels(layers, elsewhere[:example_count], elsewhere, elsewhere[:0], np.array([[500, 500]]))
    rng = np.random.default_rng(0)
    assert low <= np.mean([random_crop([labels], rng)[..., 4].any() for _ in range(200)]) <= high


def test_a_yard_that_tuning_has_started_to_take_for_a_roof_is_a_mistake_and_a_right_roof_is_not():
    shipped = street()
    shipped.roof[90:134] = 0.01
    labeller = PseudoLabeller.of(Patch([shipped], [Examples()]), [logit(shipped.roof_map)])
    tuned = replace(shipped, roof=shipped.roof_map.copy())
    tuned.roof[YARD] = 0.7
    (labels,) = labeller.pseudo_labels(Patch([tuned], [Examples()]), 0.25, 0.4)
    assert [216, 112] in labels.mistakes.tolist()
    assert labels.mistakes[:, 1].min() > 90


def test_in_a_survey_a_missed_footprint_is_a_mistake_and_a_roof_that_it_omits_is_not():
    listed = [box(x, 20, x + 30, 44) for x in range(20, 240, 60)] + [box(40, 100, 70, 124)]
    patch = Patch([street()], [Examples(listed, is_survey=True)])
    (labels,) = PseudoLabeller.of(patch, [None]).pseudo_labels(patch, 0)
    assert labels.layers[32, 272, 3:5].tolist() == [0, 1]
    assert [56, 112] in labels.mistakes.tolist()
    assert [272, 32] not in labels.mistakes.tolist()
