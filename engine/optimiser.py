"""Bi-layer multiple birth and death (figure 15), vectorised over the population."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .births import offspring
from .errors import carry_on
from .interactions import interactions
from .population import Population
from .rectangles import Rectangles
from .settings import Priors

FIRST_BETA, FIRST_DELTA = 50.0, 20000.0  # section 6
PRIOR_ALLOWANCE = 4  # how many neighbours may speak for a weak segment
PATIENCE = 3


@dataclass(frozen=True)
class Schedule:
    births: int  # in the first step; they dwindle as delta does
    cooling: float = 0.96
    fewest_steps: int = 10
    most_steps: int = 80
    children: int = 4  # altered copies of each survivor in a step
    grace: float = 0.4  # the energy up to which a segment may live at first, so that its children can do better
    tolerance: float = 0.001  # the relative gain in energy below which a step counts as idle


def survivors(population: Population, tolerance: np.ndarray, priors: Priors) -> tuple[np.ndarray, float]:
    """Who outlives a death step, and their energy. `population` is sorted worst first.

    Each segment in turn dies if its own energy and its interactions with those still alive exceed its
    tolerance. A fate depends only on earlier fates, so repeating the vectorised rule until nothing
    changes gives exactly the sequential result.
    """
    worse, better, pair_energy = interactions(population, priors)
    count = len(population)
    certain = population.energy + np.bincount(worse, pair_energy, count)
    alive = certain <= tolerance
    while True:
        updated = certain + np.bincount(better, pair_energy * alive[worse], count) <= tolerance
        if np.array_equal(updated, alive):
            return alive, float(population.energy[alive].sum() + pair_energy[alive[worse] & alive[better]].sum())
        alive = updated


def death_step(
    population: Population, beta: float, delta: float, priors: Priors, rng: Generator, grace: float = 0
) -> tuple[Population, float]:
    # Dying with probability logistic(beta * cost + log delta) is the same as cost exceeding this draw.
    tolerance = (rng.logistic(size=len(population)) - np.log(delta)) / beta + grace
    hopeful = np.flatnonzero(population.energy <= tolerance + PRIOR_ALLOWANCE * (priors.alignment + priors.paving))
    order = hopeful[np.argsort(-population.energy[hopeful], kind="stable")]
    ranked = population[order]
    alive, energy = survivors(ranked, tolerance[order], priors)
    return ranked[alive], energy


def optimise(
    score: Callable[[Rectangles], Population],
    draw: Callable[[int, Generator], Rectangles],
    schedule: Schedule,
    priors: Priors,
    rng: Generator,
    checkpoint: Callable[[], None] = carry_on,
    watch: Callable[[int, Population], None] | None = None,
) -> Population:
    """The population of least energy that annealing finds. `watch` is told the births so far after each step."""
    population, best, idle, born = Population.join([]), 0.0, 0, 0
    for step in range(schedule.most_steps):
        checkpoint()
        cooled, grace = schedule.cooling**step, schedule.grace * max(1 - step / schedule.fewest_steps, 0)
        parents = population.rectangles[np.repeat(np.arange(len(population)), schedule.children)]
        newborn = Rectangles.join([draw(int(np.ceil(schedule.births * cooled)), rng), offspring(parents, rng)])
        crowd = Population.join([population, score(newborn)])
        population, energy = death_step(crowd, FIRST_BETA / cooled, FIRST_DELTA * cooled, priors, rng, grace)
        born += len(newborn)
        if watch:
            watch(born, population)
        idle = 0 if energy < best * (1 + schedule.tolerance) else idle + 1
        best = min(best, energy)
        if idle >= PATIENCE and step + 1 >= schedule.fewest_steps:
            break
    return death_step(population, np.inf, 1.0, priors, rng)[0]
