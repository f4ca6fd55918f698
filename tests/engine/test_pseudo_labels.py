import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import box

from building_change.engine.examples import Examples, Patch
from building_change.engine.image import Image
from building_change.engine.network.example_offset import example_offset, moved
from building_change.engine.network.pseudo_labels import PseudoLabeller
from building_change.engine.network.self_labels import self_labels
from building_change.engine.numerics.arrays import blur

SHAPE = (160, 240)
HOUSES = [box(x, y, x + 24, y + 20) for x in (20, 80, 140, 200) for y in (30, 100)]


def roof_map(outlines, level=0.95):
    roof = np.zeros(SHAPE, np.float32)
    for outline in outlines:
        left, top, right, bottom = map(int, outline.bounds)
        roof[top:bottom, left:right] = level
    return blur(roof).clip(0.001, 1)


def patch_of(roof, examples):
    rgb = np.zeros((*SHAPE, 3), np.float32)
    return Patch([Image(rgb, np.ones(SHAPE, bool), roof=roof, edge=np.zeros_like(roof))], [examples])


def roof_targets(labeller, patch):
    return labeller.pseudo_labels(patch, 0.5)[0].layers[..., 3]


def beside(outlines, offset):
    return [affinity.translate(outline, offset.real, offset.imag) for outline in outlines]


def test_a_faint_seam_between_two_houses_is_labelled_as_a_clear_one():
    roof = roof_map([box(20, 20, 80, 50)])
    edge = np.full(SHAPE, 0.05, np.float32)
    edge[:, 49:51] = 0.6
    target, weight, edge_target, edge_weight = self_labels(roof, edge)[:, 35]
    assert (target[35], target[65]) == (1, 1)
    assert target[49:51].max() <= 0.5
    assert edge_target[49:51].tolist() == [1, 1]
    assert weight[50] > weight[35] and edge_weight[50] > edge_weight[35]


@pytest.mark.parametrize(("date_count", "is_seam"), [(1, False), (2, True)])
def test_a_fainter_seam_counts_in_a_pair(date_count, is_seam):
    single = patch_of(roof_map([box(20, 20, 80, 50)]), Examples())
    single.images[0].edge[:, 49:51] = 0.4
    patch = Patch(single.images * date_count, single.examples * date_count)
    layers = PseudoLabeller.of(patch, [None] * date_count).pseudo_labels(patch, 0.5)[0].layers
    assert (layers[35, 49:51, 5].max() == 1) == is_seam


def test_a_ridge_inside_one_roof_is_not_labelled_as_a_seam():
    roof = roof_map([box(20, 20, 80, 50)])
    edge = np.full(SHAPE, 0.05, np.float32)
    edge[:, 49:51] = 0.25
    target, _, edge_target, _ = self_labels(roof, edge)[:, 35]
    assert target[25:75].min() > 0.95
    assert edge_target[25:75].max() <= 0.25


@pytest.mark.parametrize(("side", "level", "is_kept"), [(70, 0.95, True), (24, 0.95, False), (70, 0.65, False)])
def test_examples_of_houses_cannot_remove_a_clear_hall(side, level, is_kept):
    patch = patch_of(roof_map([box(40, 40, 40 + side, 40 + side)], level), Examples())
    labeller = PseudoLabeller.of(patch, [np.full(SHAPE, -4, np.float32)])
    assert (roof_targets(labeller, patch)[52, 52] > 0.9) == is_kept


@pytest.mark.parametrize(("shipped_weight", "is_ground"), [(0, True), (0.5, False)])
def test_a_roof_that_tuning_has_lost_is_not_learned_as_ground_if_the_shipped_network_saw_it(shipped_weight, is_ground):
    labeller = PseudoLabeller.of(patch_of(roof_map(HOUSES), Examples()), [np.full(SHAPE, -4, np.float32)])
    tuned = patch_of(roof_map(HOUSES[1:]), Examples())
    target, weight = labeller.pseudo_labels(tuned, 0.25, shipped_weight)[0].layers[40, 32, 3:5]
    assert ((target, weight) == (0, 1)) == is_ground


@pytest.mark.parametrize(("listed", "weight"), [(7, 1), (3, 0)], ids=["a full survey", "a poor survey"])
def test_a_sure_roof_that_a_survey_lacks_is_learned_as_ground_only_from_a_full_survey(listed, weight):
    patch = patch_of(roof_map(HOUSES), Examples(HOUSES[:listed], is_survey=True))
    layers = PseudoLabeller.of(patch, [None]).pseudo_labels(patch, 0)[0].layers
    lacking, ground = layers[110, 212, 3:5], layers[75, 60, 3:5]
    assert (lacking.tolist(), ground.tolist()) == ([0, weight], [0, 1])


def test_the_offset_of_a_register_from_the_roofs_is_found():
    assert example_offset([patch_of(roof_map(HOUSES), Examples(beside(HOUSES, 4 - 3j)))]) == 4 - 3j


@pytest.mark.parametrize(
    "examples",
    [
        Examples(),
        Examples(HOUSES),
        Examples(beside(HOUSES, 1 + 1j)),
        Examples(beside(HOUSES[:3], 4 - 3j)),
        Examples(beside(HOUSES[:4], 4 - 3j) + beside(HOUSES[4:], -4 + 3j)),
        Examples(beside(HOUSES, 4 - 3j), is_survey=True),
    ],
    ids=["none", "on the roofs", "drawn loosely", "too few", "two directions", "a survey"],
)
def test_no_offset_is_taken_from_examples_that_do_not_agree_on_one(examples):
    assert example_offset([patch_of(roof_map(HOUSES), examples)]) == 0


@pytest.mark.parametrize("learned", [0, 0.6, 1])
def test_the_labels_of_other_roofs_move_once_by_the_offset_of_the_examples(learned):
    roof = roof_map(HOUSES)
    labeller = PseudoLabeller.of(patch_of(roof, Examples()), [None], 5 + 0j)
    tuned = patch_of(moved(roof, complex(5 * learned)), Examples())
    columns = np.flatnonzero(roof_targets(labeller, tuned)[40, :60] > 0.5)
    assert columns.mean() == pytest.approx(31.5 + 5, abs=0.5)
