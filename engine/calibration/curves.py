"""Each measure's Q function, and the prototypes, from examples and background rectangles.

d0 and D are the paper's names for `Curve.threshold` and `Curve.spread`.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ..features.prototypes import Prototypes
from ..features.q_function import Curve
from .constants import (
    BACKGROUND_SHARE_ON_ROOFS,
    BORROWED_THRESHOLD_FACTOR,
    FALSE_ALARM_PENALTY,
    MAX_BORROWED_THRESHOLD,
    MAX_PROTOTYPES,
    WEAK_EXAMPLE_PERCENTILE,
)


def fit_curve(examples: np.ndarray, background: np.ndarray) -> Curve:
    """d0 lies as far above the background as it can while it still accepts the weaker examples.

    `examples` and `background` are (n,) and (m,) values of one measure.
    """
    weak = np.percentile(examples, WEAK_EXAMPLE_PERCENTILE)
    usual = np.median(background)
    rare = np.percentile(background, 99.5)
    if len(examples) < 5:  # so few examples do not show how weak a building can be
        weak -= 0.15 * abs(weak - usual)
    threshold = min(usual + 0.75 * (weak - usual), (weak + rare) / 2, 0.8 * weak)
    if threshold <= usual:  # the background passes this measure anyway, so it only excludes extreme values
        threshold = 0.6 * weak
    # The paper's D, the range of the examples, is zero for one and grows with their number.
    spread = 0.5 * max(np.median(examples) - threshold, 0.1 * threshold, 1e-4)
    return Curve(round(float(max(threshold, 0)), 4), round(float(spread), 4))


def adjust_curve(usual: Curve, examples: np.ndarray, background: np.ndarray) -> Curve:
    """For a measure with a fixed scale, such as a probability: d0 moves only part of the way to the examples.

    The network has just been tuned on these examples, so they score better than other buildings will. The arrays are as
    in `fit_curve`.
    """
    middle = (np.median(examples) + np.median(background)) / 2
    return Curve(round(float(np.clip(middle, 0.7 * usual.threshold, usual.threshold)), 4), usual.spread)


def borrow_curve(source: Curve, source_background: np.ndarray, background: np.ndarray) -> Curve:
    """For a date without examples: d0 accepts no more of its background than it does on the source date.

    The arrays are (n,) and (m,) values of the measure on each date's background rectangles.
    """
    matching = float(np.quantile(background, (source_background < source.threshold).mean()))
    threshold = min(
        max(source.threshold, matching) * BORROWED_THRESHOLD_FACTOR, max(source.threshold, MAX_BORROWED_THRESHOLD)
    )
    return Curve(round(threshold, 4), source.spread)


def choose_prototypes(examples: dict[str, np.ndarray], background: dict[str, np.ndarray]) -> Prototypes:
    """Greedily adds the conjunction with the best balance of further examples found and further false alarms.

    The dictionaries map each feature's name to its (rectangles,) energies.
    """
    options = [group for size in range(1, len(examples) + 1) for group in combinations(examples, size)]
    found, false = (
        np.array([np.max([e[name] for name in group], axis=0) < 0 for group in options]) for e in (examples, background)
    )
    chosen: list[int] = []
    while len(chosen) < MAX_PROTOTYPES:
        new_found, new_false = (hits & ~hits[chosen].any(axis=0) for hits in (found, false))
        alarms = new_false.mean(axis=1)
        gain = new_found.mean(axis=1) - FALSE_ALARM_PENALTY * np.maximum(alarms - BACKGROUND_SHARE_ON_ROOFS, alarms / 8)
        # A single feature gives more false alarms than random rectangles show. More than two miss more buildings.
        gain -= [0.15 if len(group) == 1 else 0.02 * (len(group) - 2) for group in options]
        # Omitting a feature that all chosen prototypes need may find buildings unlike the examples.
        needed = set(examples).intersection(*(options[index] for index in chosen))
        gain += 0.2 * found.mean(axis=1) * [not needed <= set(group) for group in options]
        gain[[any(set(options[index]) <= set(group) for index in chosen) for group in options]] = -np.inf
        if chosen and gain.max() < 0.1:
            break
        chosen.append(int(gain.argmax()))
    return tuple(options[index] for index in chosen)
