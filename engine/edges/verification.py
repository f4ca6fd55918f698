"""The best position for each side of a set of hypotheses (sections 3.1 and 3.2)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.optimize import nnls

from ..errors import never_cancel
from ..image import Image
from .constants import FREQUENCY_WEIGHT, MAX_VOTING_PAIRS
from .evidence import Pairs
from .hypotheses import Hypotheses
from .pair_classifier import PairClassifier

BATCH = 64  # sets classified in one call


def edge_probabilities(preferences: np.ndarray, frequencies: np.ndarray, weight: float) -> np.ndarray:
    """Eq. 2: the (n,) probabilities of a side's n positions.

    `preferences` is (n, n). For i < j, it is how often position i is preferred to j, or NaN if no pair compares them.
    `frequencies` is the (n,) share of the hypotheses at each position, and `weight` is the paper's lambda.

    On the simplex the objective is |Bp|² for one matrix B. It is homogeneous, so the non-negative least-squares
    solution of Bx = 0 and sum(x) = 1, once scaled to sum to 1, is the exact minimum.
    """
    identity = np.eye(len(frequencies))
    i, j = np.nonzero(np.triu(np.isfinite(preferences), 1))
    wins = preferences[i, j][:, None]
    constraints = np.sqrt(2) * ((1 - wins) * identity[i] - wins * identity[j])  # each comes twice in the paper's sum
    rows = np.vstack([constraints, np.sqrt(weight) * (identity - frequencies[:, None]), np.ones(len(identity))])
    solution = nnls(rows, np.eye(len(rows))[-1])[0]
    return solution / solution.sum()


@dataclass(frozen=True)
class _SideComparison:
    """The positions of one side, from inner to outer, and the pairs that compare them."""

    places: np.ndarray
    frequencies: np.ndarray
    compared: list[tuple[int, int]]  # for each pair, the indices of its two positions
    pairs: Pairs

    @classmethod
    def of(cls, hypotheses: Hypotheses, side: int) -> _SideComparison:
        places, owner = np.unique(hypotheses.sides[:, side], return_inverse=True)
        others = hypotheses.sides[:, (side + np.arange(1, 4)) % 4]
        frame = hypotheses.origin.real, hypotheses.origin.imag, hypotheses.angle + side * np.pi / 2
        # Two hypotheses that also differ in a second side are compared on the part that they share.
        comparable = (others[:, None] != others).sum(axis=2) <= 1
        compared = []
        marks = []
        for inner, outer in combinations(range(len(places)), 2):
            first, second = np.nonzero(comparable & (owner == inner)[:, None] & (owner == outer))
            shared = np.minimum(others[first], others[second])[np.argsort(first + second, kind="stable")]
            for common in list(dict.fromkeys(map(tuple, shared[: 4 * MAX_VOTING_PAIRS].tolist())))[:MAX_VOTING_PAIRS]:
                compared.append((inner, outer))
                marks.append((*frame, places[inner], places[outer], *common))
        return cls(places, np.bincount(owner) / len(owner), compared, Pairs(np.reshape(marks, (-1, 8))))

    def best_position(self, consistency: np.ndarray) -> float:
        if not self.compared:
            return float(self.places[self.frequencies.argmax()])
        wins, counts = np.zeros((2, len(self.places), len(self.places)))
        where = tuple(np.transpose(self.compared))
        np.add.at(wins, where, 1 - consistency)
        np.add.at(counts, where, 1)
        preferences = np.where(counts > 0, wins / np.maximum(counts, 1), np.nan)  # eq. 1, with soft votes
        return float(self.places[edge_probabilities(preferences, self.frequencies, FREQUENCY_WEIGHT).argmax()])


def verify(
    sets: Sequence[Hypotheses],
    image: Image,
    pair_classifier: PairClassifier,
    checkpoint: Callable[[], None] = never_cancel,
) -> list[Hypotheses]:
    """For each set, the single hypothesis made of its four best sides. Each set must be sorted best first."""
    verified = []
    for start in range(0, len(sets), BATCH):
        checkpoint()
        batch = sets[start : start + BATCH]
        comparisons = [_SideComparison.of(hypotheses, side) for hypotheses in batch for side in range(4)]
        consistency = pair_classifier.consistency(image, Pairs.join([comparison.pairs for comparison in comparisons]))
        shares = np.split(consistency, np.cumsum([len(comparison.pairs) for comparison in comparisons])[:-1])
        best_sides = np.reshape(
            [comparison.best_position(share) for comparison, share in zip(comparisons, shares)], (-1, 1, 4)
        )
        verified += [replace(hypotheses, sides=sides) for hypotheses, sides in zip(batch, best_sides)]
    return verified
