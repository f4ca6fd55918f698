"""The prior: penalties and rewards between neighbouring segments."""

from __future__ import annotations

import numpy as np

from ..geometry.rectangle_overlap import common_area, near_pairs
from ..geometry.rectangles import Rectangles
from ..optimiser import Pairs
from ..settings import Priors
from .constants import MAX_NEIGHBOUR_OVERLAP, NEIGHBOUR_ANGLE, NEIGHBOUR_GAP
from .population import FLAG_BOTH, Population


def overlap(first: Rectangles, second: Rectangles) -> np.ndarray:
    """(n,) shares of the smaller of each pair that the other covers.

    Eq. 16 divides by the union instead, which lets a small rectangle survive inside a large one.
    """
    return common_area(first, second) / np.minimum(first.area, second.area)


def _parallel(first: Rectangles, second: Rectangles, period: float) -> np.ndarray:
    turn = np.abs((first.angle - second.angle + period / 2) % period - period / 2)
    return np.maximum(1 - turn / NEIGHBOUR_ANGLE, 0)


def alignment(first: Rectangles, second: Rectangles) -> np.ndarray:
    """(n,) rewards: 1 for rectangles square to each other whose nearest corners meet, falling to 0."""
    apart = np.linalg.norm(first.corners()[:, :, None] - second.corners()[:, None], axis=3).min(axis=(1, 2))
    return _parallel(first, second, np.pi / 2) * np.maximum(1 - apart / NEIGHBOUR_GAP, 0)


def paving(first: Rectangles, second: Rectangles) -> np.ndarray:
    """(n,) rewards: 1 for parallel rectangles that lie side by side, falling to 0."""
    offset = (second.x - first.x + 1j * (second.y - first.y)) * np.exp(-1j * first.angle)
    gap = np.abs(np.abs(offset.imag) - (first.width + second.width) / 2)
    abreast = np.maximum(1 - 2 * np.abs(offset.real) / (first.length + second.length), 0)
    return _parallel(first, second, np.pi) * abreast * np.maximum(1 - gap / NEIGHBOUR_GAP, 0)


def interactions(population: Population, priors: Priors) -> Pairs:
    """Three (pairs,) arrays: the lower index, the higher index and the energy of each pair that interacts.

    The energy counts once per date that the pair shares. Otherwise two unchanged segments, each with an energy as
    low as -2, could both survive on one roof.
    """
    has_rewards = bool(priors.alignment or priors.paving)
    i, j = near_pairs(population.rectangles, NEIGHBOUR_GAP if has_rewards else 0)
    shared = population.flag[i] & population.flag[j]
    i, j = np.minimum(i, j)[shared > 0], np.maximum(i, j)[shared > 0]
    dates = 1 + (shared[shared > 0] == FLAG_BOTH)
    first, second = population.rectangles[i], population.rectangles[j]
    covered = overlap(first, second)
    energy = priors.overlap * covered
    if has_rewards:
        energy -= (covered < MAX_NEIGHBOUR_OVERLAP) * (
            priors.alignment * alignment(first, second) + priors.paving * paving(first, second)
        )
    return i, j, energy * dates


def total_energy(population: Population, priors: Priors) -> float:
    """Eq. 14."""
    return float(population.energy.sum() + interactions(population, priors)[2].sum())
