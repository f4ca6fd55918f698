"""Anneals a population of rectangles (figure 15)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from ..errors import never_cancel
from ..geometry.rectangles import Rectangles
from ..optimiser import Temperature, births_and_deaths, deaths
from ..settings import Priors
from .births import annexes, offspring
from .constants import CHILDREN_PER_ANNEX, MAX_IDLE_STEPS, MAX_SUPPORTING_NEIGHBOURS
from .interactions import interactions
from .population import Population


@dataclass(frozen=True)
class Schedule:
    """The number of births and the temperature in each step of the annealing, and when it stops."""

    births: int  # in the first step; they decrease with delta
    cooling: float = 0.96  # per step, delta is multiplied by it and beta is divided by it
    beta: float = 50.0  # the first inverse temperature; this and delta are those of section 6
    delta: float = 20000.0  # the first discretisation step
    min_steps: int = 10
    max_steps: int = 80
    children: int = 4  # altered copies of each survivor in a step
    energy_margin: float = 0.4  # the first `Temperature.margin`; it falls to 0 over `min_steps`
    tolerance: float = 0.001  # the relative gain in energy below which a step counts as idle

    def temperature(self, step: int) -> Temperature:
        cooled = self.cooling**step
        margin = self.energy_margin * max(1 - step / self.min_steps, 0)
        return Temperature(self.beta / cooled, self.delta * cooled, margin)


def _max_reward(priors: Priors) -> float:
    return MAX_SUPPORTING_NEIGHBOURS * (priors.alignment + priors.paving)


def quenched(population: Population, priors: Priors) -> Population:
    """Without the segments whose death lowers the energy."""
    return deaths(population, partial(interactions, priors=priors), np.zeros(len(population)), _max_reward(priors))[0]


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
    born = []

    def with_births(step: int, population: Population) -> Population:
        parents = population.rectangles[np.repeat(np.arange(len(population)), schedule.children)]
        drawn = draw(int(np.ceil(schedule.births * schedule.cooling**step)), rng)
        newborn = Rectangles.join([drawn, offspring(parents, rng), annexes(parents[::CHILDREN_PER_ANNEX], rng)])
        born.append(len(newborn))
        return Population.join([population, score(newborn)])

    best = Population.join([])
    lowest = 0.0
    idle = 0
    temperatures = map(schedule.temperature, range(schedule.max_steps))
    prior = partial(interactions, priors=priors)
    for population, energy in births_and_deaths(
        start or best, with_births, prior, temperatures, rng, _max_reward(priors), checkpoint
    ):
        if watch:
            watch(sum(born), population)
        idle = 0 if energy < lowest * (1 + schedule.tolerance) else idle + 1
        if energy < lowest:
            best = population
            lowest = energy
        if idle >= MAX_IDLE_STEPS and len(born) >= schedule.min_steps:
            break
    return quenched(best, priors)
