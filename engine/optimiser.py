"""Multiple birth and death (figure 15), vectorised over the population. Its objects are regions or rectangles."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.random import Generator

from .errors import never_cancel

REPEATED_SWEEPS = 3  # further death sweeps, for objects that were killed only by candidates that then died
Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]  # (pairs,) each: the lower index, the higher index, the energy
P = TypeVar("P", bound="Population")


class Population(Protocol):
    """n objects."""

    @property
    def energy(self) -> np.ndarray:
        """(n,): of each object alone."""

    @property
    def weakness(self) -> np.ndarray:
        """(n,): an object with a higher value is tested for death earlier."""

    def __getitem__(self: P, which: np.ndarray) -> P: ...


@dataclass(frozen=True)
class Temperature:
    """How readily objects die in one step. By default, one dies exactly if that lowers the energy."""

    beta: float = np.inf  # the inverse temperature
    delta: float = 1.0  # the discretisation step; a higher value makes deaths more likely
    margin: float = 0.0  # an object may cost this much and survive, so that its children can improve

    def tolerances(self, count: int, rng: Generator) -> np.ndarray:
        """To die with probability logistic(beta * cost + log delta) is to have a cost above this (count,) draw."""
        return (rng.logistic(size=count) - np.log(self.delta)) / self.beta + self.margin


def survivors(energy: np.ndarray, pairs: Pairs, tolerance: np.ndarray, present: np.ndarray) -> np.ndarray:
    """(n,) mask of the `present` objects that survive one sweep.

    `energy`, `tolerance` and `present` are (n,), with the weakest first. Each object in turn dies if its own energy
    and its interactions with those still alive exceed its tolerance. That depends only on the objects before it, so
    repeating the vectorised rule until nothing changes gives exactly the sequential result.
    """
    worse, better, pair_energy = pairs
    certain = energy + np.bincount(worse, pair_energy * present[better], len(energy))
    alive = present & (certain <= tolerance)
    while True:
        updated = present & (certain + np.bincount(better, pair_energy * alive[worse], len(energy)) <= tolerance)
        if np.array_equal(updated, alive):
            return alive
        alive = updated


def deaths(
    population: P, interactions: Callable[[P], Pairs], tolerance: np.ndarray, max_reward: float = 0.0
) -> tuple[P, float]:
    """The survivors and their total energy. `tolerance` is (n,), and `max_reward` the most that neighbours can give."""
    viable = np.flatnonzero(population.energy <= tolerance + max_reward)
    order = viable[np.argsort(-population.weakness[viable], kind="stable")]
    ranked = population[order]
    energy = ranked.energy
    tolerance = tolerance[order]
    worse, better, pair_energy = pairs = interactions(ranked)
    alive = survivors(energy, pairs, tolerance, np.ones(len(order), bool))
    # The many candidates for a neighbour can kill a weak building, and then die themselves. So it is tested again.
    for _ in range(REPEATED_SWEEPS):
        loads = (np.bincount(one, pair_energy * alive[other], len(order)) for one, other in (pairs[:2], pairs[1::-1]))
        alive = survivors(energy, pairs, tolerance, alive | (energy + sum(loads) <= tolerance))
    return ranked[alive], float(energy[alive].sum() + pair_energy[alive[worse] & alive[better]].sum())


def births_and_deaths(
    population: P,
    with_births: Callable[[int, P], P],
    interactions: Callable[[P], Pairs],
    temperatures: Iterable[Temperature],
    rng: Generator,
    max_reward: float = 0.0,
    checkpoint: Callable[[], None] = never_cancel,
) -> Iterator[tuple[P, float]]:
    """The survivors of each step and their energy. `with_births` adds the newborn of a step to the population."""
    for step, temperature in enumerate(temperatures):
        checkpoint()
        candidates = with_births(step, population)
        tolerance = temperature.tolerances(len(candidates.energy), rng)
        population, energy = deaths(candidates, interactions, tolerance, max_reward)
        yield population, energy
