"""Chooses the better hypothesis of a pair. It is trained on pairs made from the examples (section 3.2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..calibration.shadows import Roofs, shadow_angle, shadow_shade
from ..geometry.rectangles import Rectangles
from ..image import Image
from .boosting import BoostedTrees
from .constants import DEFAULT_SHADOW_LENGTH, LINE_POSITION_NOISE, TRAINING_PAIRS
from .evidence import Pairs, Sun, pair_evidence, side_names

CHUNK = 2048


def find_sun(roofs: Roofs, angle: float | None, darkest: float) -> Sun:
    """The shadows of the examples. `angle` is their direction if known, and `darkest` the default grey threshold.

    Without visible shadows the angle is 0, since any direction serves to name the sides.
    """
    angle = shadow_angle(roofs) if angle is None else angle
    shade = None if angle is None else shadow_shade(roofs, angle)
    return Sun(angle or 0.0, *(shade or (DEFAULT_SHADOW_LENGTH, darkest)))


def example_pairs(boxes: Rectangles, count: int, rng: Generator) -> tuple[Pairs, np.ndarray]:
    """Up to `count` pairs around true rectangles, and (pairs,) whether the outer position is nearer to the truth."""
    chosen = boxes[rng.integers(len(boxes), size=count)]
    side = rng.integers(4, size=count)
    halves = np.column_stack([chosen.length, chosen.width] * 2) / 2
    halves = np.take_along_axis(halves, (side[:, None] + np.arange(4)) % 4, axis=1)
    # Most pairs compare the true side with another position; in the rest, both are wrong.
    errors = rng.choice([-1, 1], (count, 2)) * (2 + rng.random((count, 2)) ** 2 * (2 + 0.6 * halves[:, :1]))
    errors[:, 0] = np.where(rng.random(count) < 0.7, rng.normal(0, LINE_POSITION_NOISE, count), errors[:, 0])
    errors = np.sort(np.maximum(errors, 1 - halves[:, :1]), axis=1)
    common = halves[:, 1:] * (1 + rng.normal(0, 0.2, (count, 3)).clip(-0.6, 0.6) * (rng.random((count, 3)) < 0.4))
    marks = np.column_stack([chosen.x, chosen.y, chosen.angle + side * np.pi / 2, halves[:, :1] + errors, common])
    apart = errors[:, 1] - errors[:, 0] > 1
    return Pairs(marks[apart]), errors[apart].sum(axis=1) < 0


def _inputs(image: Image, sun: Sun, pairs: Pairs) -> np.ndarray:
    """The side's name is an input, since a few examples are not enough to train one classifier per side."""
    return np.column_stack([pair_evidence(image, sun, pairs), *np.divmod(side_names(pairs, sun), 2)])


@dataclass(frozen=True)
class PairClassifier:
    """Boosted trees on the evidence of a pair, for images with these shadows."""

    sun: Sun
    trees: BoostedTrees

    @classmethod
    def train(cls, roofs: Roofs, sun: Sun, rng: Generator) -> PairClassifier:
        total = sum(len(boxes) for _, boxes in roofs)
        inputs = []
        labels = []
        for image, boxes in roofs:
            if len(boxes):
                pairs, outer_is_better = example_pairs(boxes, TRAINING_PAIRS * len(boxes) // total + 20, rng)
                inputs.append(_inputs(image, sun, pairs))
                labels.append(outer_is_better)
        return cls(sun, BoostedTrees.fit(np.concatenate(inputs), np.concatenate(labels), int(rng.integers(2**31))))

    def consistency(self, image: Image, pairs: Pairs) -> np.ndarray:
        """(pairs,) probabilities that the area which the larger hypothesis adds belongs to the same building."""
        chunks = (Pairs(pairs.marks[start : start + CHUNK]) for start in range(0, len(pairs), CHUNK))
        return np.concatenate([np.zeros(0), *(self.trees.probability(_inputs(image, self.sun, c)) for c in chunks)])
