"""Figure 15 of the 2012 paper one object at a time, as the baseline for the vectorised optimiser."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ...engine.geometry.rectangles import Rectangles
from ...engine.point_process.interactions import overlap
from ...engine.point_process.optimiser import Schedule
from ...engine.point_process.population import FLAG_BOTH, Population
from ...engine.settings import Priors


def _interaction(one: Population, other: Population) -> float:
    shared = int(one.flag[0] & other.flag[0])
    return (shared > 0) * (1 + (shared == FLAG_BOTH)) * float(overlap(one.rectangles, other.rectangles)[0])


def optimise_plainly(
    score: Callable[[Rectangles], Population],
    draw: Callable[[int, Generator], Rectangles],
    schedule: Schedule,
    priors: Priors,
    rng: Generator,
) -> tuple[Population, int]:
    """The population after `schedule.most_steps`, and the number of births. It has no children and no energy margin."""
    objects: list[Population] = []
    births = 0
    for step in range(schedule.max_steps):
        cooled = schedule.cooling**step
        drawn = draw(int(np.ceil(schedule.births * cooled)), rng)
        births += len(drawn)
        for index in range(len(drawn)):
            scored = score(drawn[index : index + 1])
            objects += [scored[k : k + 1] for k in range(len(scored))]
        objects.sort(key=lambda one: -one.energy[0])
        marks = Population.join(objects).rectangles
        alive = np.ones(len(objects), bool)
        radius = np.hypot(marks.length, marks.width) / 2
        for index, one in enumerate(objects):
            alive[index] = False
            tolerance = (rng.logistic() - np.log(schedule.delta * cooled)) * cooled / schedule.beta
            cost = float(one.energy[0])
            near = alive & (np.hypot(marks.x - marks.x[index], marks.y - marks.y[index]) < radius + radius[index])
            for other in np.flatnonzero(near):
                if cost > tolerance:  # overlaps only add to it
                    break
                cost += priors.overlap * _interaction(one, objects[other])
            alive[index] = cost <= tolerance
        objects = [one for one, kept in zip(objects, alive) if kept]
    return Population.join(objects), births
