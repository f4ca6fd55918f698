"""The unary potential (eq. 15)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..geometry.rectangles import Rectangles
from .population import FLAG_AFTER, FLAG_BEFORE, FLAG_BOTH, Population

Score = Callable[[Rectangles], np.ndarray]
CHUNK = 2048  # rectangles scored at a time, so that their points stay in the processor's cache


def unary_energies(before: np.ndarray, after: np.ndarray, change: np.ndarray) -> dict[int, np.ndarray]:
    """Eq. 15 under each date flag, from the (n,) building energies of each date and the (n,) change terms."""
    return {FLAG_BEFORE: before + 1 - change, FLAG_AFTER: after + 1 - change, FLAG_BOTH: before + after + change}


def best_flags(rectangles: Rectangles, terms: np.ndarray) -> Population:
    """Each rectangle with its flag of lowest energy, or once per date where a rebuild explains it best.

    `terms` is (n, 3), as in `Population`. The paper draws the flag at birth. All three energies come from the same
    terms, so choosing the best costs no more.
    """
    energies = unary_energies(*terms.T)
    rebuilt = (energies[FLAG_BEFORE] < 0) & (energies[FLAG_AFTER] < 0)
    apart = np.where(
        rebuilt, energies[FLAG_BEFORE] + energies[FLAG_AFTER], np.minimum(energies[FLAG_BEFORE], energies[FLAG_AFTER])
    )
    chosen = {FLAG_BOTH: energies[FLAG_BOTH] <= apart}
    chosen[FLAG_BEFORE] = ~chosen[FLAG_BOTH] & (rebuilt | (energies[FLAG_BEFORE] < energies[FLAG_AFTER]))
    chosen[FLAG_AFTER] = ~chosen[FLAG_BOTH] & (rebuilt | ~chosen[FLAG_BEFORE])
    return Population.join(
        [
            Population(rectangles, np.full(len(rectangles), flag, np.int8), energies[flag], terms)[which]
            for flag, which in chosen.items()
        ]
    )


class Potential:
    """Scores rectangles on two dates jointly, or on one.

    Each of `dates` gives the (n,) building energies of n rectangles, and `change` gives their (n,) change terms.
    """

    def __init__(self, dates: Sequence[Score], change: Score | None = None) -> None:
        self.dates = dates
        self.change = change

    def __call__(self, rectangles: Rectangles) -> Population:
        return Population.join(
            [self._score(rectangles[start : start + CHUNK]) for start in range(0, len(rectangles), CHUNK)]
        )

    def _score(self, rectangles: Rectangles) -> Population:
        terms = np.full((len(rectangles), 3), np.nan, np.float32)
        terms[:, 1] = self.dates[-1](rectangles)
        if self.change is None:
            return Population(rectangles, np.full(len(rectangles), FLAG_AFTER, np.int8), terms[:, 1], terms)
        terms[:, 0] = self.dates[0](rectangles)
        terms[:, 2] = self.change(rectangles)
        return best_flags(rectangles, terms)
