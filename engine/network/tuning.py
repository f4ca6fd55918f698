"""Fine-tunes the network on one place."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..examples import Patch
from ..image import Image
from ..numerics.arrays import logistic
from .adam import Adam
from .change_head import realigned
from .constants import (
    BATCH_SHARDS,
    CROPS_PER_SHARD,
    LEARNING_RATE,
    LEARNING_RATE_WITHOUT_EXAMPLES,
    PAIR_ROOF_PENALTY,
    STARTING_WEIGHTS_SHARE,
    SURVEY_ROOF_PENALTY,
    TUNING_ROUNDS,
    WARM_UP_STEPS,
    WEIGHT_MEMORY,
    Round,
)
from .crops import random_crop
from .decoder import DecoderPass, with_roof_shift
from .encoder import EncoderPass, Levels
from .example_offset import example_offset
from .layers import Weights, moved_towards
from .pixel_classifier import material_gains, second_opinions
from .pseudo_labels import PseudoLabeller, PseudoLabels
from .second_view import with_second_view
from .unet import decoded, features_of, with_change

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or a thread pool's


@dataclass(frozen=True)
class Tuned:
    """The result of fine-tuning."""

    weights: Weights  # rounded as a model file stores them
    patches: list[Patch]  # with the maps of these weights


def loss_gradient(weights: Weights, crops: np.ndarray) -> Weights:
    """The gradient in the weights of the weighted cross-entropy of roof and edge.

    `crops` is (n, rows, columns, 7), with the channels of `PseudoLabels.layers`.
    """
    encoder = EncoderPass(weights)
    decoder = DecoderPass(weights, learning=True)
    logits = decoder.forward(encoder.forward(np.ascontiguousarray(crops[..., :3])))
    labels = crops[..., 3:].transpose(0, 3, 1, 2)
    gradients, in_levels = decoder.backward((logistic(logits) - labels[:, 0::2]) * labels[:, 1::2] * (1 / logits.size))
    return gradients | encoder.backward(in_levels)


def _rounded(weights: Weights) -> Weights:
    return {name: array.astype(np.float16).astype(np.float32) for name, array in weights.items()}


def _images(patches: Sequence[Patch]) -> list[Image]:
    return [image for patch in patches for image in patch.images]


def _regrouped(images: Iterable[Image], patches: Sequence[Patch]) -> list[Patch]:
    """The patches with other images, which are in the order of `_images`."""
    remaining = iter(images)
    return [Patch([next(remaining) for _ in patch.images], patch.examples) for patch in patches]


def _features(patches: Sequence[Patch], weights: Weights, mapper: Mapper) -> list[Levels]:
    return list(mapper(lambda image: features_of(image, weights), _images(patches)))


def _with_maps(patches: Sequence[Patch], features: Sequence[Levels], weights: Weights, mapper: Mapper) -> list[Patch]:
    seen = _regrouped(mapper(lambda pair: decoded(pair[0], pair[1], weights), zip(_images(patches), features)), patches)
    return list(mapper(lambda patch: Patch(with_change(patch.images, weights), patch.examples), seen))


def _with_second_views(patches: Sequence[Patch], weights: Weights, mapper: Mapper) -> list[Patch]:
    return _regrouped(mapper(lambda image: with_second_view(image, weights), _images(patches)), patches)


def _labellers(patches: Sequence[Patch], seed: int, mapper: Mapper) -> list[PseudoLabeller]:
    def of_date(date: int) -> list[np.ndarray] | None:
        images = [p.images[date] for p in patches]
        examples = [p.examples[date] for p in patches]
        return second_opinions(images, examples, np.random.default_rng([seed, date]))

    def gains_of(date: int) -> list[np.ndarray]:
        return material_gains([p.images[date] for p in patches], np.random.default_rng([seed, date]))

    dates = range(len(patches[0].images))
    opinions = list(mapper(of_date, dates))
    if not any(opinions):
        gains = zip(*mapper(gains_of, dates))
        return [PseudoLabeller.without_examples(patch, own) for patch, own in zip(patches, gains)]
    offset = example_offset(patches)
    return [
        PseudoLabeller.of(patch, [date[index] if date else None for date in opinions], offset)
        for index, patch in enumerate(patches)
    ]


def _roof_penalty(patches: Sequence[Patch]) -> float:
    """Labels favour roofs where the clearer date teaches the other, and where every roof has an example's weight."""
    if any(patch.examples[0].is_survey for patch in patches):
        return SURVEY_ROOF_PENALTY
    return PAIR_ROOF_PENALTY if any(len(patch.images) > 1 for patch in patches) else 0.0


def _peak_rate(patches: Sequence[Patch]) -> float:
    has_examples = any(drawn.buildings or drawn.background for patch in patches for drawn in patch.examples)
    return LEARNING_RATE if has_examples else LEARNING_RATE_WITHOUT_EXAMPLES


def tune(
    shipped: Weights,
    patches: Sequence[Patch],
    seed: int,
    mapper: Mapper,
    progress: Callable[[float], None],
    rounds: Sequence[Round] | None = None,
) -> Tuned:
    """Weights suited to these patches. Each round makes new pseudo-labels. `progress` receives 0 to 1.

    The default `rounds` are `TUNING_ROUNDS`.
    """
    rounds = rounds or TUNING_ROUNDS
    original = _features(patches, shipped, mapper)
    tuned = Tuned(shipped, _with_second_views(_with_maps(patches, original, shipped, mapper), shipped, mapper))
    labellers = _labellers(tuned.patches, seed, mapper)
    adam = Adam(shipped)
    peak_rate = _peak_rate(patches)
    mean = shipped
    total = sum(one.steps for one in rounds)
    pseudo_labels: list[PseudoLabels] = []

    def shard(index: int) -> Weights:
        rng = np.random.default_rng([seed, adam.steps, index])
        return loss_gradient(adam.weights, np.array([random_crop(pseudo_labels, rng) for _ in range(CROPS_PER_SHARD)]))

    for steps, opinion_weight, shipped_weight in rounds:
        pseudo_labels = [
            labelled
            for labeller, patch in zip(labellers, tuned.patches)
            for labelled in labeller.pseudo_labels(patch, opinion_weight, shipped_weight)
        ]
        for _ in range(steps):
            done = adam.steps / total
            progress(done)
            rate = peak_rate * min((adam.steps + 1) / WARM_UP_STEPS, 1, 2 * (1 - done))
            adam.step(list(mapper(shard, range(BATCH_SHARDS))), rate)
            mean = moved_towards(mean, adam.weights, 1 - WEIGHT_MEMORY)
        if adam.steps == total:
            mean = with_roof_shift(moved_towards(mean, shipped, STARTING_WEIGHTS_SHARE), -_roof_penalty(patches))
        weights = _rounded(mean)
        features = _features(patches, weights, mapper)
        weights |= _rounded(realigned(shipped, original, features))
        tuned = Tuned(weights, _with_maps(patches, features, weights, mapper))
    return tuned
