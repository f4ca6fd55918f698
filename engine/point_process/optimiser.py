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
from .interactions import Pairs, interactions
from .population import Population

PRIOR_ALLOWANCE = 4  # how many neighbours may speak for a weak segment
PATIENCE = 3
REPRIEVES = 3
CHILDREN_PER_ANNEX = 4


@dataclass(frozen=True)
class Schedule:
    births: int  # in the first step; they dwindle as delta does
    cooling: float = 0.96
    beta: float = 50.0  # the first inverse temperature; this and the next are those of section 6
    delta: float = 20000.0
    fewest_steps: int = 10
    most_steps: int = 80
    children: int = 4  # altered copies of each survivor in a step
    energy_margin: float = 0.4  # the energy up to which a segment may live at first, so that its children can do better
    tolerance: float = 0.001  # the relative gain in energy below which a step counts as idle


def survivors(energy: np.ndarray, pairs: Pairs, tolerance: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Which of the segments that are `present` outlive one sweep. They are sorted worst first.

    Each in turn dies if its own energy and its interactions with those still alive exceed its tolerance.
    A fate depends only on earlier fates, so repeating the vectorised rule until nothing changes gives
    exactly the sequential result.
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
    """The survivors and their total energy."""
    # Dying with probability logistic(beta * cost + log delta) is the same as cost exceeding this draw.
    tolerance = (rng.logistic(size=len(population)) - np.log(delta)) / beta + energy_margin
    hopeful = np.flatnonzero(population.energy <= tolerance + PRIOR_ALLOWANCE * (priors.alignment + priors.paving))
    order = hopeful[np.argsort(-population.energy[hopeful], kind="stable")]
    ranked, tolerance = population[order], tolerance[order]
    worse, better, pair_energy = pairs = interactions(ranked, priors)
    alive = survivors(ranked.energy, pairs, tolerance, np.ones(len(ranked), bool))
    # A weak building dies under the crowd of candidates for its neighbour, all but one of which die next.
    for _ in range(REPRIEVES):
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
    """The population of least energy that annealing finds. `watch` is told the births so far after each step.

    The segments of `start` are there before the first births.
    """
    best, population = Population.join([]), start or Population.join([])
    least, idle, born = 0.0, 0, 0
    for step in range(schedule.most_steps):
        checkpoint()
        cooled, energy_margin = (
            schedule.cooling**step,
            schedule.energy_margin * max(1 - step / schedule.fewest_steps, 0),
        )
        parents = population.rectangles[np.repeat(np.arange(len(population)), schedule.children)]
        drawn = draw(int(np.ceil(schedule.births * cooled)), rng)
        newborn = Rectangles.join([drawn, offspring(parents, rng), annexes(parents[::CHILDREN_PER_ANNEX], rng)])
        crowd = Population.join([population, score(newborn)])
        population, energy = death_step(
            crowd, schedule.beta / cooled, schedule.delta * cooled, priors, rng, energy_margin
        )
        born += len(newborn)
        if watch:
            watch(born, population)
        idle = 0 if energy < least * (1 + schedule.tolerance) else idle + 1
        if energy < least:
            best, least = population, energy
        if idle >= PATIENCE and step + 1 >= schedule.fewest_steps:
            break
    return death_step(best, np.inf, 1.0, priors, rng)[0]
