"""The papers' formulas, each against a value worked by hand or a plain pixel-by-pixel version."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from building_change.engine.errors import InputError
from building_change.engine.features import prototypes
from building_change.engine.features.orientation import (
    ORIENTATION_BINS,
    bhattacharyya_distance,
    orientation_density,
    orientation_votes,
    right_angles,
)
from building_change.engine.features.q_function import Curve
from building_change.engine.features.registry import FEATURES
from building_change.engine.geometry.rectangles import Rectangles
from building_change.engine.numerics.arrays import otsu_threshold
from building_change.engine.rectangles.energy import best_flags, unary_energies
from building_change.engine.rectangles.interactions import alignment, overlap, paving, total_energy
from building_change.engine.rectangles.population import FLAG_AFTER, FLAG_BEFORE, FLAG_BOTH, Population
from building_change.engine.settings import Priors


@pytest.mark.parametrize(("measure", "energy"), [(0, 1), (1, 0.5), (2, 0), (5, np.exp(-1) - 1), (500, -1)])
def test_q_function_by_hand(measure, energy):
    assert Curve(2, 3)(np.array([measure]))[0] == pytest.approx(energy)


@given(st.floats(0, 5), st.floats(0, 5), st.floats(-10, 10), st.floats(0, 10))
def test_q_function_falls_and_stays_in_range_even_with_zero_parameters(threshold, spread, measure, step):
    low, high = Curve(threshold, spread)(np.array([measure, measure + step]))
    assert -1 <= high <= low <= 1


def test_orientation_density_equals_a_pixel_by_pixel_histogram():
    rng = np.random.default_rng(0)
    gradient = (rng.normal(size=(28, 28)) + 1j * rng.normal(size=(28, 28))).astype(np.complex64)
    expected = np.zeros(ORIENTATION_BINS)
    for value in gradient[8:20, 8:20].ravel():
        expected[round(np.degrees(np.angle(value)) / 10) % ORIENTATION_BINS] += abs(value)
    assert orientation_density(orientation_votes(gradient), 12)[3, 3] == pytest.approx(
        expected / expected.sum(), abs=1e-5
    )


def test_the_long_side_lies_across_the_taller_gradient_peak():
    density = np.zeros((1, 2, ORIENTATION_BINS), np.float32)
    density[0, 0, [3, 12]] = (0.7, 0.3)
    density[0, 1] = 1 / ORIENTATION_BINS
    fit, angle = right_angles(density)
    assert np.degrees(angle[0, 0]) % 180 == pytest.approx(120)
    assert fit[0, 0] == pytest.approx(1)
    assert fit[0, 1] < 0.3


def test_bhattacharyya_distance_by_hand():
    distance = bhattacharyya_distance(np.array([0.5, 0.5, 0]), np.array([0, 0.5, 0.5]))
    assert distance == pytest.approx(np.log(2))


def test_the_automatic_threshold_falls_between_two_groups():
    rng = np.random.default_rng(0)
    assert otsu_threshold(np.concatenate([rng.normal(1, 0.1, 900), rng.normal(3, 0.1, 100)])) == pytest.approx(
        2, abs=0.2
    )


def test_unary_energy_by_hand():
    assert unary_energies(-0.8, -0.6, 0.25) == pytest.approx({FLAG_BEFORE: -0.05, FLAG_AFTER: 0.15, FLAG_BOTH: -1.15})


@pytest.mark.parametrize(
    ("terms", "flags"),
    [
        ((-0.8, -0.8, 0.1), [FLAG_BOTH]),
        ((1, -0.8, 0.9), [FLAG_AFTER]),
        ((-0.8, 1, 0.9), [FLAG_BEFORE]),
        ((-0.8, -0.8, 0.9), [FLAG_BEFORE, FLAG_AFTER]),
    ],
)
def test_each_rectangle_gets_the_flags_of_lowest_energy(terms, flags):
    assert best_flags(Rectangles.of(5, 5, 4, 4, 0), np.array([terms], np.float32)).flag.tolist() == flags


def population(marks, flags, energies):
    return Population(
        Rectangles.of(*np.array(marks).T), np.array(flags, np.int8), np.array(energies), np.zeros((len(flags), 3))
    )


def test_overlap_by_hand():
    assert overlap(Rectangles.of(10, 10, 20, 10, 0), Rectangles.of(20, 10, 10, 10, 0))[0] == pytest.approx(0.5)


def test_a_small_rectangle_cannot_live_inside_a_large_one():
    both = population([(50, 50, 80, 60, 0), (50, 50, 8, 6, 0)], [FLAG_AFTER, FLAG_AFTER], [-1, -1])
    assert total_energy(both, Priors()) > total_energy(both[:1], Priors())


def test_two_unchanged_segments_cannot_share_a_roof():
    both = population([(50, 50, 30, 20, 0), (54, 52, 30, 20, 0)], [FLAG_BOTH, FLAG_BOTH], [-2, -2])
    assert total_energy(both, Priors()) > total_energy(both[:1], Priors())


def test_segments_of_different_dates_do_not_interact():
    assert (
        total_energy(population([(50, 50, 30, 20, 0)] * 2, [FLAG_BEFORE, FLAG_AFTER], [-0.5, -0.25]), Priors()) == -0.75
    )


def test_alignment_and_paving_by_hand():
    house, beside, askew = (Rectangles.of(50, y, 30, 20, angle) for y, angle in ((50, 0), (74, 0), (74, 0.5)))
    assert (alignment(house, beside)[0], paving(house, beside)[0]) == pytest.approx((0.75, 0.75))
    assert (alignment(house, askew)[0], paving(house, askew)[0]) == (0, 0)
    row = population([(50, 50, 30, 20, 0), (50, 74, 30, 20, 0)], [FLAG_AFTER, FLAG_AFTER], [0, 0])
    assert total_energy(row, Priors(alignment=0.2, paving=0.4)) == pytest.approx(-0.45)


def test_and_is_the_maximum_and_binds_more_tightly_than_or():
    energies = {"gradient": np.array([-0.9, -0.9]), "shadow": np.array([-0.2, 0.7]), "colour": np.array([0.5, 0.1])}
    parsed = prototypes.parse("Gradient and shadow OR color", FEATURES)
    assert prototypes.to_text(parsed) == "(gradient AND shadow) OR colour"
    assert prototypes.combine(parsed, energies.get).tolist() == [-0.2, 0.1]


def test_brackets_distribute():
    assert prototypes.parse("shadow AND (gradient OR colour)", FEATURES) == (
        ("shadow", "gradient"),
        ("shadow", "colour"),
    )


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "missing at the end"),
        ("gradient AND", "missing at the end"),
        ("(gradient", "not closed"),
        ("gradient shadow", "out of place"),
        ("print('x')", '"print" is not a feature'),
        ("(" * 5000, "too long"),
    ],
)
def test_bad_prototypes_say_what_is_wrong(text, problem):
    with pytest.raises(InputError, match=problem):
        prototypes.parse(text, FEATURES)
