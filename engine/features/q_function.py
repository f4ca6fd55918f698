"""The Q function (eq. 8), which turns a measure into an energy from 1 (no building) to -1 (a building)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

TINY = 1e-6


@dataclass(frozen=True)
class Curve:
    """The Q function of one measure. Both parameters are in the unit of that measure."""

    threshold: float  # the paper's d0: a measure above it attracts
    spread: float  # the paper's D: the distance above d0 over which the energy approaches -1

    def __call__(self, measures: np.ndarray) -> np.ndarray:
        """Energies from -1 to 1, in the shape of `measures`."""
        below = np.minimum((self.threshold - measures) / max(self.threshold, TINY), 1)
        above = np.exp(-np.maximum(measures - self.threshold, 0) / max(self.spread, TINY)) - 1
        return np.where(measures < self.threshold, below, above)
