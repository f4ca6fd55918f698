"""Bi-layer multiple birth and death (figure 15), vectorised over the population."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..errors import never_cancel
from ..geometry.rectangles import Rectangles
from ..settings import Priors
from .births import annexes, offspring
from .constants import CHILDREN_PER_ANNEX, MAX_IDLE_STEPS, MAX_SUPPORTING_NEIGHBOURS, REPEATED_SWEEPS
from .interactions import Pairs, interactions
from .population import Population


@dataclass(frozen=True)
class Schedule:
    """The number of births and the temperature in each step of the annealing, and when it stops."""

    births: int  # in the first step; they decrease with delta
    cooling: float = 0.96  # per step, delta is multiplied by it and beta is divided by it
    beta: float = 50.0  # the first inverse temperature; this and delta are those of section 6
    delta: float = 20000.0  # the first discretisation step; a higher value makes deaths more likely
    min_steps: int = 10
    max_steps: int = 80
    children: int = 4  # altered copies of each survivor in a step
    energy_margin: float = 0.4  # a segment up to this energy survives the first steps, so its children can improve
    tolerance: float = 0.001  # the relative gain in energy below which a step counts as idle


def survivors(energy: np.ndarray, pairs: Pairs, tolerance: np.ndarray, present: np.ndarray) -> np.ndarray:
    """(n,) mask of the `present` segments that survive one sweep.

    `energy`, `tolerance` and `present` are (n,), sorted from the highest energy down. Each segment in turn dies if
    its own energy and its interactions with those still alive exceed its tolerance. That depends only on the
    segments before it, so repeating the vectorised rule until nothing changes gives exactly the sequential result.
    """
    worse, better, pair_energy = pairs
    certain = energy + np.bincount(worse, pair_energy * present[better], len(energy))
    alive = present & (certain <= tolerance)
    while True:
        updated = present & (certain + np.bincount(better, pair_energy * alive[worse], len(energy)) <= tolerance)
        if np.array_equal(updated, alive):
            return alive
        alive = updated


def death_step(
    population: Population, beta: float, delta: float, priors: Priors, rng: Generator, energy_margin: float = 0
) -> tuple[Population, float]:
    """The survivors and their total energy. `beta`, `delta` and `energy_margin` are as in `Schedule`."""
    # Dying with probability logistic(beta * cost + log delta) is the same as cost exceeding this draw.
    tolerance = (rng.logistic(size=len(population)) - np.log(delta)) / beta + energy_margin
    viable = np.flatnonzero(
        population.energy <= tolerance + MAX_SUPPORTING_NEIGHBOURS * (priors.alignment + priors.paving)
    )
    order = viable[np.argsort(-population.energy[viable], kind="stable")]
    ranked = population[order]
    tolerance = tolerance[order]
    worse, better, pair_energy = pairs = interactions(ranked, priors)
    alive = survivors(ranked.energy, pairs, tolerance, np.ones(len(ranked), bool))
    # The many candidates for a neighbour can kill a weak building, and then die themselves. So it is tested again.
    for _ in range(REPEATED_SWEEPS):
        loads = (np.bincount(one, pair_energy * alive[other], len(ranked)) for one, other in (pairs[:2], pairs[1::-1]))
        alive = survivors(ranked.energy, pairs, tolerance, alive | (ranked.energy + sum(loads) <= tolerance))
    return ranked[alive], float(ranked.energy[alive].sum() + pair_energy[alive[worse] & alive[better]].sum())


def optimise(
    score: Callable[[Rectangles], Population],
    draw: Callable[[int, Generator], Rectangles],
    schedule: Schedule,
    priors: Priors,
    rng: Generator,
    checkpoint: Callable[[], None] = never_cancel,
    watch: Callable[[int, Population], None] | None = None,
    start: Population | None = None,
) -> Population:
    """The population of lowest energy that annealing finds.

    `draw` proposes a number of rectangles, and `score` turns rectangles into segments. The segments of `start` are
    there before the first births. After each step, `watch` gets the number of births so far and the population.
    """
    best = Population.join([])
    population = start or Population.join([])
    lowest = 0.0
    idle = 0
    born = 0
    for step in range(schedule.max_steps):
        checkpoint()
        cooled = schedule.cooling**step
        energy_margin = schedule.energy_margin * max(1 - step / schedule.min_steps, 0)
        parents = population.rectangles[np.repeat(np.arange(len(population)), schedule.children)]
        drawn = draw(int(np.ceil(schedule.births * cooled)), rng)
        newborn = Rectangles.join([drawn, offspring(parents, rng), annexes(parents[::CHILDREN_PER_ANNEX], rng)])
        candidates = Population.join([population, score(newborn)])
        population, energy = death_step(
            candidates, schedule.beta / cooled, schedule.delta * cooled, priors, rng, energy_margin
        )
        born += len(newborn)
        if watch:
            watch(born, population)
        idle = 0 if energy < lowest * (1 + schedule.tolerance) else idle + 1
        if energy < lowest:
            best = population
            lowest = energy
        if idle >= MAX_IDLE_STEPS and step + 1 >= schedule.min_steps:
            break
    return death_step(best, np.inf, 1.0, priors, rng)[0]
