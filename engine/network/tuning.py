"""Fine-tunes the network on one place."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..examples import Patch
from ..numerics.arrays import logistic
from .adam import Adam
from .change_head import realigned
from .crops import random_crop
from .decoder import DecoderPass
from .encoder import EncoderPass, Levels
from .layers import Weights
from .pixel_classifier import second_opinions
from .pseudo_labels import PseudoLabeller, PseudoLabels
from .unet import decoded, features_of, with_change

ROUNDS = ((28, 0.5), (32, 0.25))  # Adam steps, and the say of the second opinion
SHARDS, CROPS = 2, 4  # a step's batch is in fixed shards, so that it is the same on any number of threads
RATE, WARM_UP = 0.011, 6
RETREAT = 0.2  # of the way back to the starting weights, which keeps what they knew (Wortsman and others 2022)
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or a thread pool's


@dataclass(frozen=True)
class Tuned:
    weights: Weights  # rounded as a model file stores them
    patches: list[Patch]  # with the maps of these weights


def loss_gradient(weights: Weights, crops: np.ndarray) -> Weights:
    """The gradient of the weighted cross-entropy of roof and edge, on crops laid out as a lesson's layers."""
    encoder, decoder = EncoderPass(weights), DecoderPass(weights, learning=True)
    logits = decoder.forward(encoder.forward(np.ascontiguousarray(crops[..., :3])))
    labels = crops[..., 3:].transpose(0, 3, 1, 2)
    gradients, in_levels = decoder.backward((logistic(logits) - labels[:, 0::2]) * labels[:, 1::2] * (1 / logits.size))
    return gradients | encoder.backward(in_levels)


def _rounded(weights: Weights) -> Weights:
    return {name: array.astype(np.float16).astype(np.float32) for name, array in weights.items()}


def _features(patches: Sequence[Patch], weights: Weights, mapper: Mapper) -> list[Levels]:
    return list(mapper(lambda image: features_of(image, weights), [i for patch in patches for i in patch.images]))


def _with_maps(patches: Sequence[Patch], features: Sequence[Levels], weights: Weights, mapper: Mapper) -> list[Patch]:
    images = [image for patch in patches for image in patch.images]
    seen = iter(mapper(lambda pair: decoded(pair[0], pair[1], weights), zip(images, features)))
    dates = [[next(seen) for _ in patch.images] for patch in patches]
    compared = mapper(lambda some: with_change(some, weights), dates)
    return [Patch(some, patch.examples) for some, patch in zip(compared, patches)]


def _labellers(patches: Sequence[Patch], seed: int, mapper: Mapper) -> list[PseudoLabeller]:
    def of_date(date: int) -> list[np.ndarray] | None:
        images, examples = [p.images[date] for p in patches], [p.examples[date] for p in patches]
        return second_opinions(images, examples, np.random.default_rng([seed, date]))

    opinions = list(mapper(of_date, range(len(patches[0].images))))
    return [
        PseudoLabeller.of(patch, [date[index] if date else None for date in opinions])
        for index, patch in enumerate(patches)
    ]


def tune(
    shipped: Weights, patches: Sequence[Patch], seed: int, mapper: Mapper, progress: Callable[[float], None]
) -> Tuned:
    """Weights suited to these patches. The network labels them afresh each round."""
    known = _features(patches, shipped, mapper)
    tuned = Tuned(shipped, _with_maps(patches, known, shipped, mapper))
    labellers, adam, total = _labellers(tuned.patches, seed, mapper), Adam(shipped), sum(steps for steps, _ in ROUNDS)
    pseudo_labels: list[PseudoLabels] = []

    def shard(index: int) -> Weights:
        rng = np.random.default_rng([seed, adam.steps, index])
        return loss_gradient(adam.weights, np.array([random_crop(pseudo_labels, rng) for _ in range(CROPS)]))

    for steps, blend_weight in ROUNDS:
        pseudo_labels = [
            labelled
            for labeller, patch in zip(labellers, tuned.patches)
            for labelled in labeller.pseudo_labels(patch, blend_weight)
        ]
        for _ in range(steps):
            done = adam.steps / total
            progress(done)
            adam.step(list(mapper(shard, range(SHARDS))), RATE * min((adam.steps + 1) / WARM_UP, 1, 2 * (1 - done)))
        retreat = RETREAT if adam.steps == total else 0
        weights = _rounded({name: moved + retreat * (shipped[name] - moved) for name, moved in adam.weights.items()})
        features = _features(patches, weights, mapper)
        weights |= _rounded(realigned(shipped, known, features))
        tuned = Tuned(weights, _with_maps(patches, features, weights, mapper))
    return tuned


def fine_tune(
    weights: Weights, patches: Sequence[Patch], seed: int, mapper: Mapper, progress: Callable[[float], None]
) -> Weights:
    return tune(weights, patches, seed, mapper, progress).weights
