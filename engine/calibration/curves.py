"""Each measure's Q function, and the prototypes, from examples set against background rectangles."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ..features.prototypes import Prototypes
from ..features.q_function import Curve

FALSE_ALARM_PRICE = 300.0  # the search tries far more rectangles than calibration does, so rare alarms count
ON_ROOFS = 0.001  # of random rectangles may fit a building that is no example
MOST_PROTOTYPES = 3
BORROWED_CAUTION = 1.1
HIGHEST_SHARE = 0.85  # many measures are shares, which few real buildings fill
WEAK_PERCENTILE = 15


def fit_curve(examples: np.ndarray, background: np.ndarray) -> Curve:
    """d0 lies as far above the background as it can while it still accepts the weaker examples."""
    weak, usual, rare = np.percentile(examples, WEAK_PERCENTILE), np.median(background), np.percentile(background, 99.5)
    if len(examples) < 5:  # so few say little about how weak a building can be
        weak -= 0.15 * abs(weak - usual)
    threshold = min(usual + 0.75 * (weak - usual), (weak + rare) / 2, 0.8 * weak)
    if threshold <= usual:  # the background passes this measure anyway, so it only has to rule out the absurd
        threshold = 0.6 * weak
    # The paper's D, the range of the examples, is zero for one and grows with their number.
    spread = 0.5 * max(np.median(examples) - threshold, 0.1 * threshold, 1e-4)
    return Curve(round(float(max(threshold, 0)), 4), round(float(spread), 4))


def adjust_curve(usual: Curve, examples: np.ndarray, background: np.ndarray) -> Curve:
    """For a measure with a scale of its own, such as a probability: d0 moves only part of the way to the examples.

    The network has just been taught these examples, so they score better than other buildings will.
    """
    middle = (np.median(examples) + np.median(background)) / 2
    return Curve(round(float(np.clip(middle, 0.7 * usual.threshold, usual.threshold)), 4), usual.spread)


def borrow_curve(lent: Curve, lender_background: np.ndarray, background: np.ndarray) -> Curve:
    """For a date without examples: d0 lets no more of its background through than on the date that has them.

    It is a little stricter still, since a false building on this date is a false change.
    """
    matching = float(np.quantile(background, (lender_background < lent.threshold).mean()))
    threshold = min(max(lent.threshold, matching) * BORROWED_CAUTION, max(lent.threshold, HIGHEST_SHARE))
    return Curve(round(threshold, 4), lent.spread)


def choose_prototypes(examples: dict[str, np.ndarray], background: dict[str, np.ndarray]) -> Prototypes:
    """Adds the conjunction that finds most further examples for fewest false alarms, while that pays.

    The dictionaries give each feature's energies.
    """
    options = [group for size in range(1, len(examples) + 1) for group in combinations(examples, size)]
    found, false = (
        np.array([np.max([e[name] for name in group], axis=0) < 0 for group in options]) for e in (examples, background)
    )
    chosen: list[int] = []
    while len(chosen) < MOST_PROTOTYPES:
        fresh_found, fresh_false = (hits & ~hits[chosen].any(axis=0) for hits in (found, false))
        alarms = fresh_false.mean(axis=1)
        gain = fresh_found.mean(axis=1) - FALSE_ALARM_PRICE * np.maximum(alarms - ON_ROOFS, alarms / 8)
        # One feature alone is fooled more often than random rectangles show, and each beyond two is a way to miss.
        gain -= [0.15 if len(group) == 1 else 0.02 * (len(group) - 2) for group in options]
        # Doing without a feature that the others all need may find buildings unlike the examples.
        needed = set(examples).intersection(*(options[index] for index in chosen))
        gain += 0.2 * found.mean(axis=1) * [not needed <= set(group) for group in options]
        gain[[any(set(options[index]) <= set(group) for index in chosen) for group in options]] = -np.inf
        if chosen and gain.max() < 0.1:
            break
        chosen.append(int(gain.argmax()))
    return tuple(options[index] for index in chosen)
