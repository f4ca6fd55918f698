"""What fine-tuning learns from: the objects of the point process, the examples and the footprints."""

from dataclasses import replace

import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import box

from building_change.engine.examples import Examples, Patch
from building_change.engine.numerics.arrays import downsample
from building_change.engine.regions.energy import FittedEnergy
from building_change.engine.tuning.constants import EXAMPLE_WEIGHT, LEARNING_RATE, SURE
from building_change.engine.tuning.crops import SIDE, random_crop
from building_change.engine.tuning.example_offset import example_offset
from building_change.engine.tuning.pseudo_labels import PseudoLabels, pseudo_labels
from building_change.engine.tuning.training import rates_for
from building_change.jobs.model import shipped_energy
from building_change.tests.engine.drawn_maps import HOUSE, attached, date, drawn

HOUSES = [(x, y, x + 24, y + 20) for x in (20, 80, 140, 200) for y in (130, 200)]
OUTLINES = [box(*corners) for corners in HOUSES]
SMEAR = (300, 40, 380, 44)  # looks like roof, and is too thin for a building
ROOF, GROUND, NO_LABEL = (1, 1), (0, 1), (0, 0)


def labelled(*images, examples=None, offset=0j, **more):
    if len(images) == 2:  # descriptors that are alike unless there is change
        similarity = 0.8 - 0.6 * downsample(images[1].change)[..., None]
        images = [replace(images[0], descriptors=similarity), replace(images[1], descriptors=similarity * 0 + 1)]
    patch = Patch(list(images), [examples or Examples() for _ in images], **more)
    return pseudo_labels(patch, FittedEnergy(shipped_energy()), offset)


def label_at(labels, corners):
    """The roof's target and weight in the middle of a box."""
    target, weight = labels.layers[3:5, (corners[1] + corners[3]) // 2, (corners[0] + corners[2]) // 2]
    return round(float(target), 2) * (weight > 0), weight


def with_smear(image):
    return replace(image, roof=np.maximum(image.roof, drawn([SMEAR], 0.6)))


def beside(outlines, offset):
    return [affinity.translate(outline, offset.real, offset.imag) for outline in outlines]


def test_a_sure_object_is_roof_open_land_is_ground_and_a_doubtful_roof_is_only_sharpened():
    (labels,) = labelled(with_smear(date([HOUSE], 0.9)))
    assert [label_at(labels, place) for place in (HOUSE, HOUSES[0], SMEAR)] == [ROOF, GROUND, (0.77, 1)]
    assert SURE < labels.roof_count < 1


def test_the_wall_between_two_objects_is_an_edge_and_a_ridge_inside_one_is_not():
    image = attached([(40, 40, 70, 68), (70, 40, 100, 68)])
    image.edge[44:64, 54:56] = 0.2
    target, _, edge, _ = labelled(image)[0].layers[3:, 54]
    assert edge[68:72].max() == 1 and target[68:72].min() <= 0.5
    assert (target[55], edge[55]) == (1, 0)


def test_the_date_that_shows_a_standing_house_well_teaches_the_other():
    faint, clear = labelled(date([HOUSE], 0.6), date([HOUSE], change=drawn([HOUSE], 0.02)))
    assert label_at(faint, HOUSE) == label_at(clear, HOUSE) == ROOF


def test_the_rubble_of_a_demolished_house_is_ground():
    before, after = labelled(date([HOUSE]), date([HOUSE], 0.3, drawn([HOUSE], 0.99)))
    assert (label_at(before, HOUSE), label_at(after, HOUSE)) == (ROOF, GROUND)
    assert after.places[1].any() and after.roof_count == 0


def test_what_only_one_date_shows_is_neither_counted_nor_labelled():
    later = date([HOUSE, *HOUSES], change=drawn([]))
    later.valid[:100] = False
    before, _ = labelled(date([HOUSE, *HOUSES]), later)
    assert (label_at(before, HOUSE), round(before.roof_count)) == (NO_LABEL, len(HOUSES))


def test_examples_overrule_the_process():
    (labels,) = labelled(date([HOUSE]), examples=Examples(OUTLINES[:1], [box(*HOUSE)]))
    assert (label_at(labels, HOUSES[0]), label_at(labels, HOUSE)) == ((1, EXAMPLE_WEIGHT), (0, EXAMPLE_WEIGHT))


def test_the_garden_in_a_rectangle_around_an_l_shaped_house_is_not_roof():
    (labels,) = labelled(date([(40, 40, 100, 70), (40, 70, 70, 100)]), examples=Examples([box(40, 40, 100, 100)]))
    assert (label_at(labels, (40, 40, 70, 70)), label_at(labels, (85, 85, 100, 100))) == ((1, EXAMPLE_WEIGHT), GROUND)


def test_the_ring_around_an_example_spares_the_house_that_it_touches():
    (labels,) = labelled(date([(40, 40, 100, 68)]), examples=Examples([box(40, 40, 70, 68)]))
    assert (label_at(labels, (37, 54, 37, 54)), label_at(labels, (72, 54, 72, 54))) == ((0, EXAMPLE_WEIGHT), ROOF)


def test_only_the_footprints_that_the_image_confirms_are_examples_and_drawn_background_has_priority():
    known = [box(*HOUSE), *OUTLINES[:2]]
    (labels,) = labelled(date(HOUSES), examples=Examples([], OUTLINES[1:2]), footprints=known)
    expected = [GROUND, (1, EXAMPLE_WEIGHT), (0, EXAMPLE_WEIGHT), ROOF]
    assert [label_at(labels, place) for place in (HOUSE, *HOUSES[:3])] == expected


def test_a_doubtful_roof_that_a_survey_lacks_is_ground_and_a_sure_one_is_roof():
    (labels,) = labelled(with_smear(date([HOUSE, *HOUSES])), footprints=OUTLINES, is_survey=True)
    assert (label_at(labels, SMEAR), label_at(labels, HOUSE)) == (GROUND, ROOF)


def offset_of(outlines):
    return example_offset([Patch([date(HOUSES)], [Examples(outlines)])])


def test_the_offset_of_examples_from_their_roofs_is_found_and_moves_the_other_labels():
    assert offset_of(beside(OUTLINES, 4 - 3j)) == 4 - 3j
    (labels,) = labelled(date([HOUSE]), offset=4 - 3j)
    assert np.argwhere(labels.layers[3] > 0.5).mean(axis=0) == pytest.approx((51.5 - 3, 55.5 + 4), abs=0.1)


@pytest.mark.parametrize(
    "outlines",
    [
        [],
        OUTLINES,
        beside(OUTLINES, 1 + 1j),
        beside(OUTLINES[:3], 4 - 3j),
        beside(OUTLINES[:4], 4 - 3j) + beside(OUTLINES[4:], -4 + 3j),
    ],
    ids=["none", "on the roofs", "drawn loosely", "too few", "two directions"],
)
def test_no_offset_is_taken_from_examples_that_do_not_agree_on_one(outlines):
    assert offset_of(outlines) == 0


def crops_of(site_share):
    layers, places = np.zeros((7, 640, 640), np.float32), np.zeros((3, 20, 20))
    layers[4, 384:416, 480:512] = places[0, 12, 15] = 1
    places[1:, :5, :5] = np.array([site_share, 1])[:, None, None]
    labels = PseudoLabels(layers, places, 0)
    return np.array([random_crop([labels], np.random.default_rng(seed)) for seed in range(200)])


@pytest.mark.parametrize(("site_share", "share"), [(0, 1 / 2), (0.5, 1 / 3)])
def test_one_example_gets_as_many_crops_as_each_other_kind_of_place(site_share, share):
    crops = crops_of(site_share)
    assert crops.shape[1:] == (7, SIDE, SIDE)
    assert crops[:, 4].any(axis=(1, 2)).mean() == pytest.approx(share, abs=0.08)


def test_a_few_other_labels_alter_only_a_few_crops():
    def crops(first_cell):
        places = np.ones((3, 20, 20))
        places[:, 0, :10] = first_cell
        labels = PseudoLabels(np.indices((7, 640, 640), np.float32).sum(axis=0) / 2000, places, 0)
        return np.array([random_crop([labels], np.random.default_rng(seed))[0] for seed in range(100)])

    assert 0.9 <= (crops(0) == crops(1)).all(axis=(1, 2)).mean() < 1


@pytest.mark.parametrize(
    ("roof_count", "example_share", "trust"), [(5, 0, 0), (30, 0, 0), (33, 0, 0.1), (60, 0, 1), (500, 0, 1), (5, 1, 1)]
)
def test_without_examples_the_rate_rises_evenly_with_the_count_of_roofs(roof_count, example_share, trust):
    labels = PseudoLabels(np.zeros((7, 32, 32)), np.full((3, 1, 1), example_share), roof_count)
    assert rates_for([[labels]], is_survey=False).max() == pytest.approx(trust * LEARNING_RATE, rel=0.03)
