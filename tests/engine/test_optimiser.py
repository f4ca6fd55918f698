from itertools import product

import numpy as np
import pytest
from hypothesis import given, strategies as st

from building_change.engine.errors import Cancelled
from building_change.engine.geometry.rectangles import Rectangles
from building_change.engine.optimiser import Temperature, deaths, survivors
from building_change.engine.rectangles.interactions import interactions, total_energy
from building_change.engine.rectangles.population import FLAG_AFTER, Population
from building_change.engine.rectangles.search import Schedule, optimise, quenched
from building_change.engine.settings import Priors


def crowd(count, seed, spread=60):
    rng = np.random.default_rng(seed)
    rectangles = Rectangles.of(
        *rng.uniform(0, spread, (2, count)), *rng.uniform(10, 24, (2, count)), rng.uniform(0, 3, count)
    )
    energies = np.sort(rng.uniform(-1, 0.3, count))[::-1]
    return Population(rectangles, rng.integers(1, 4, count).astype(np.int8), energies, np.zeros((count, 3)))


@given(st.integers(0, 1000), st.sampled_from([Priors(), Priors(alignment=0.3, paving=0.3)]))
def test_the_vectorised_death_step_equals_one_death_at_a_time(seed, priors):
    population = crowd(14, seed)
    tolerance = np.random.default_rng(seed).normal(0, 0.2, 14)
    alive = np.ones(14, bool)
    for index in range(14):
        with_it = total_energy(population[alive], priors)
        alive[index] = False
        alive[index] = with_it - total_energy(population[alive], priors) <= tolerance[index]
    found = survivors(population.energy, interactions(population, priors), tolerance, np.ones(14, bool))
    assert found.tolist() == alive.tolist()


def test_a_weak_building_survives_the_many_candidates_for_its_neighbour():
    rectangles = Rectangles.of([49, 20, 21, 22, 23], 20, 30, 20, 0)
    energies = np.array([-0.3, -0.9, -0.8, -0.8, -0.8])
    crowded = Population(rectangles, np.full(5, FLAG_AFTER, np.int8), energies, np.zeros((5, 3)))
    left = quenched(crowded, Priors())
    assert sorted(left.rectangles.x) == [20, 49]
    assert total_energy(left, Priors()) == pytest.approx(-1.2 + 2 / 30, abs=1e-5)


def test_the_death_rate_is_the_papers():
    count = 20_000
    beta = 5.0
    delta = 2.0
    energy = -0.3
    apart = Rectangles.of(np.arange(count) * 10, 0, 4, 4, 0)
    population = Population(apart, np.full(count, FLAG_AFTER, np.int8), np.full(count, energy), np.zeros((count, 3)))
    odds = delta * np.exp(beta * energy)
    tolerances = Temperature(beta, delta).tolerances(count, np.random.default_rng(0))
    left = len(deaths(population, lambda some: interactions(some, Priors()), tolerances)[0])
    assert 1 - left / count == pytest.approx(odds / (1 + odds), abs=0.01)


def search(candidates, seed, schedule, **options):
    """Optimises over a fixed list of candidates."""

    def score(rectangles):
        return candidates[(rectangles.marks[:, None] == candidates.rectangles.marks).all(axis=2).nonzero()[1]]

    def draw(count, rng):
        return candidates.rectangles[rng.integers(len(candidates), size=count)]

    return optimise(score, draw, schedule, Priors(), np.random.default_rng(seed), **options)


@pytest.mark.parametrize("seed", range(6))
def test_annealing_finds_the_optimum_of_an_exhaustive_search(seed):
    candidates = crowd(8, seed, spread=45)
    best = min(total_energy(candidates[np.array(kept)], Priors()) for kept in product([False, True], repeat=8))
    found = search(
        candidates,
        seed,
        Schedule(4, 0.997, beta=2, delta=1, min_steps=250, max_steps=250, children=0, energy_margin=0),
    )
    assert total_energy(found, Priors()) == pytest.approx(best, abs=1e-5)


def test_the_stopping_rule_is_bounded_both_ways():
    steps = []
    search(crowd(1, 0), 0, Schedule(0, min_steps=7, children=0), watch=lambda *_: steps.append("idle"))
    search(
        crowd(400, 0, 2000),
        0,
        Schedule(20, min_steps=1, max_steps=5, children=0),
        watch=lambda *_: steps.append("busy"),
    )
    assert (steps.count("idle"), steps.count("busy")) == (7, 5)


def test_it_stops_when_cancelled():
    def cancel():
        raise Cancelled

    with pytest.raises(Cancelled):
        search(crowd(8, 0), 0, Schedule(6), checkpoint=cancel)
