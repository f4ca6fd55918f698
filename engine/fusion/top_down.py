"""The top-down probability of roof: 24 extractions of rectangles, stacked.

The costly part of an extraction is the search, and the runs of one size can share it. One lenient search keeps
every rectangle that ever survived a step; each run then chooses among those by births and deaths of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.random import Generator

from ..errors import never_cancel
from ..features.base import BirthMap
from ..features.orientation import orientation_density, orientation_votes, right_angles
from ..geometry.rectangles import Rectangles
from ..numerics.arrays import CELL, downsample, window_mean
from ..rectangles.births import Births, DateBirths
from ..rectangles.energy import Potential
from ..rectangles.population import Population
from ..rectangles.search import optimise, quenched
from ..settings import Priors, Scale
from .constants import (
    RUN_OVERLAP_WEIGHTS,
    RUN_ROUNDS,
    RUN_SIZES,
    RUN_THRESHOLDS,
    SEARCH_BIRTH_RATE,
    SEARCH_PRIORS,
    SEARCH_SCHEDULE,
)
from .cues import Cues, Norms

RUNS = len(RUN_SIZES) * len(RUN_THRESHOLDS) * len(RUN_OVERLAP_WEIGHTS)


def _births(cues: Cues, votes: np.ndarray, scale: Scale) -> Births:
    fit, angle = right_angles(orientation_density(votes, scale.window))
    density = fit * window_mean(downsample(np.maximum(cues.roof, 0) + 0.1), scale.widths[0])
    return Births([DateBirths([BirthMap(density[None], angle[None])], None, downsample(cues.allowed), (scale,))])


def _search(cues: Cues, births: Births, scale: Scale, rng: Generator, checkpoint: Callable[[], None]) -> Population:
    """The candidates of one size, with their energies under the lowest threshold."""
    potential = Potential([lambda rectangles: RUN_THRESHOLDS[0] - cues.merit(rectangles)])
    seen = []

    def score(rectangles: Rectangles) -> Population:
        size = rectangles.area / scale.area
        return potential(rectangles[(rectangles.width >= scale.widths[0]) & (size > 0.5) & (size < 2.2)])

    schedule = replace(SEARCH_SCHEDULE, births=int(SEARCH_BIRTH_RATE * births.mass * CELL**2 / scale.area**0.5))
    optimise(score, births.draw, schedule, SEARCH_PRIORS, rng, checkpoint, lambda _, alive: seen.append(alive))
    pool = Population.join(seen)
    return pool[np.unique(pool.rectangles.marks, axis=0, return_index=True)[1]] if len(pool) else pool


def _run(pool: Population, priors: Priors, rng: Generator) -> Rectangles:
    population = Population.join([])
    pool = pool[pool.energy < 0]
    for newborn in np.array_split(rng.permutation(len(pool)), RUN_ROUNDS):
        population = quenched(Population.join([population, pool[newborn]]), priors)
    return population.rectangles


def extractions(
    cues: Cues, norms: Norms, rng: Generator, checkpoint: Callable[[], None] = never_cancel
) -> Iterator[Rectangles]:
    """The rectangles, in pixels, of each of the `RUNS` runs."""
    votes = orientation_votes(cues.edges)
    for size in RUN_SIZES:
        length, width = norms.length * size, norms.width * size
        scale = Scale((0.6 * length, 1.4 * length), (0.7 * width, 1.4 * width))
        pool = _search(cues, _births(cues, votes, scale), scale, rng, checkpoint)
        for threshold, overlap in product(RUN_THRESHOLDS, RUN_OVERLAP_WEIGHTS):
            checkpoint()
            yield _run(
                replace(pool, energy=pool.energy + (threshold - RUN_THRESHOLDS[0])), Priors(overlap=overlap), rng
            )


def top_down_map(cues: Cues, norms: Norms, rng: Generator, checkpoint: Callable[[], None] = never_cancel) -> np.ndarray:
    """(rows, columns): the share of the runs that put each pixel in a rectangle."""
    stack = np.zeros(cues.roof.shape, np.float32)
    for rectangles in extractions(cues, norms, rng, checkpoint):
        stack += rectangles.mask(stack.shape)
    return stack / RUNS
