import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.optimize import minimize
from shapely import affinity
from shapely.geometry import box
from sklearn.ensemble import GradientBoostingClassifier

from building_change.engine.buildings.scoring import match
from building_change.engine.edges import evidence
from building_change.engine.edges.boosting import BoostedTrees
from building_change.engine.edges.evidence import Pairs, Sun, pair_evidence, side_names
from building_change.engine.edges.extraction import verified_buildings
from building_change.engine.edges.hypotheses import Hypotheses, directions
from building_change.engine.edges.pair_classifier import PairClassifier, find_sun
from building_change.engine.edges.refinement import verified_outlines
from building_change.engine.edges.verification import edge_probabilities, verify
from building_change.engine.edges.wings import joined_wings
from building_change.engine.fusion.lines import Lines
from building_change.engine.geometry.rasterise import polygon_mask
from building_change.engine.geometry.rectangles import Rectangles
from building_change.tests.engine.fusion.scenery import OUTLINES, RED, ROOFS, SHAPE, cues_of, iou, picture

SOUTH_EAST = Sun(np.pi / 4, 4, 0.2)


@pytest.fixture(scope="module")
def pair_classifier():
    roofs = [(picture(), ROOFS[:4])]
    return PairClassifier.train(roofs, find_sun(roofs, None, 0.2), np.random.default_rng(0))


def test_consistent_preferences_give_back_their_probabilities():
    true = np.array([0.2, 0.5, 0.3])
    assert edge_probabilities(true[:, None] / (true[:, None] + true), np.ones(3) / 3, 0) == pytest.approx(true)


@given(st.integers(2, 6), st.sampled_from([0.01, 0.1, 5]), st.integers(0, 10**6))
def test_a_general_solver_does_no_better_on_the_quadratic_programme(count, weight, seed):
    rng = np.random.default_rng(seed)
    wins = rng.choice([0, 0.2, 0.7, 1, np.nan], (count, count))
    frequencies = rng.dirichlet(np.ones(count))

    def objective(p):
        residuals = np.triu(np.nan_to_num((1 - wins) * p[:, None] - wins * p), 1)
        return 2 * (residuals**2).sum() + weight * ((p - frequencies) ** 2).sum()

    ours = edge_probabilities(wins, frequencies, weight)
    theirs = minimize(lambda roots: objective(roots**2 / (roots**2).sum()), np.ones(count))
    assert ours.min() >= 0
    assert ours.sum() == pytest.approx(1)
    assert objective(ours) <= theirs.fun + 1e-9


def test_the_trees_as_arrays_predict_as_scikit_learn_does(monkeypatch):
    samples = np.random.default_rng(0).normal(size=(400, 5))
    fitted = []
    fit = GradientBoostingClassifier.fit
    monkeypatch.setattr(
        GradientBoostingClassifier, "fit", lambda model, *data: fitted.append(model) or fit(model, *data)
    )
    trees = BoostedTrees.fit(samples, samples[:, 0] * samples[:, 1] > 0)
    assert trees.probability(samples) == pytest.approx(fitted[0].predict_proba(samples)[:, 1])


def test_sides_are_named_by_their_length_and_the_sun():
    halves = [18, 11, 18, 11]
    pairs = Pairs(np.array([[40, 30, k * np.pi / 2, halves[k] - 2, *np.roll(halves, -k)] for k in range(4)]))
    assert side_names(pairs, SOUTH_EAST).tolist() == [evidence.LEFT, evidence.TOP, evidence.RIGHT, evidence.BOTTOM]


def test_the_evidence_tells_more_roof_from_the_ground_beyond():
    pairs = Pairs(np.array([[40, 30, np.pi, inner, outer, 11, 18, 11] for inner, outer in ((10, 17), (19, 26))]))
    roof, ground = pair_evidence(picture(), SOUTH_EAST, pairs)
    assert len(roof) == 10
    assert roof[0] > 0.9 > 0.1 > ground[1]  # the shadow runs along a, and not along the ground
    assert (roof[4:6] < ground[4:6] / 3).all()  # b is like a
    assert (roof[6:8] > ground[6:8] * 3).all()  # b is unlike c


def test_perpendicular_lines_share_a_direction():
    lines = Lines(np.zeros(3, complex), np.radians([5, 95, 47]), np.array([20.0, 20, 18]), np.ones(3))
    assert np.degrees(directions(lines, 30)) % 90 == pytest.approx([5, 47])


def test_each_side_of_a_new_roof_is_chosen_among_wrong_ones(pair_classifier):
    places = [[12, 18, 23], [15, 11, 6], [24, 13, 18], [11, 7, 16]]
    (best,) = verify([Hypotheses.of(110 + 85j, 0.1, places)], picture(), pair_classifier)
    assert best.sides.tolist() == [[18, 11, 18, 11]]


def test_every_roof_is_found_and_the_road_is_not(pair_classifier):
    image = picture()
    outlines = [outline for outline, _ in verified_buildings(image, *cues_of(image), pair_classifier)]
    assert len(match(outlines, OUTLINES, 0.85)) == len(outlines) == len(OUTLINES)


def test_halves_of_one_roof_are_joined_and_a_neighbour_across_a_dark_gap_is_not():
    parts = Rectangles.of([31, 49, 68], 30, 18, 22, 0)
    image = picture()
    image.rgb[19:41, 60:77] = RED
    (outline, wings), (_, other) = joined_wings(parts, cues_of(image)[0])
    assert (wings.tolist(), other.tolist()) == ([0, 1], [2])
    assert iou(outline, OUTLINES[0]) > 0.98


def test_the_walls_of_a_given_outline_move_onto_the_roof(pair_classifier):
    misplaced = affinity.translate(OUTLINES[4], 3, 2.5)
    (refined,) = verified_outlines([misplaced], picture(), pair_classifier, np.zeros(SHAPE, bool), 4)
    assert iou(refined, OUTLINES[4]) > 0.93


def test_a_shared_wall_stays(pair_classifier):
    house = box(22, 19, 55, 41)
    neighbour = box(55, 19, 70, 41)
    (refined,) = verified_outlines([house], picture(), pair_classifier, polygon_mask([house, neighbour], SHAPE), 4)
    assert refined.bounds[2] == pytest.approx(55)
