"""Fine-tunes the network on the pseudo-labels of some patches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..examples import Patch
from ..network.change_head import realigned
from ..network.decoder import DecoderPass
from ..network.encoder import EncoderPass, Levels
from ..network.layers import Weights
from ..network.unet import decoded, features_of, with_change
from ..numerics.arrays import logistic
from ..regions.energy import Energy
from .adam import Adam
from .constants import CROPS, LEARNING_RATE, MIN_ROOFS, STEPS, SURVEY_STEPS
from .crops import random_crop
from .example_offset import example_offset
from .pseudo_labels import PseudoLabels, pseudo_labels

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or a thread pool's
SHARDS = 2  # parts of a batch; their number is fixed, so that the result is the same on any number of threads


def loss_gradient(weights: Weights, crops: np.ndarray) -> Weights:
    """The gradient in the weights of the weighted cross-entropy of roof and edge.

    `crops` is (n, 7, rows, columns), with the layers of `PseudoLabels`.
    """
    encoder = EncoderPass(weights)
    decoder = DecoderPass(weights, learning=True)
    logits = decoder.forward(encoder.forward(np.ascontiguousarray(crops[:, :3].transpose(0, 2, 3, 1))))
    gradients, in_levels = decoder.backward((logistic(logits) - crops[:, 3::2]) * crops[:, 4::2] * (1 / logits.size))
    return gradients | encoder.backward(in_levels)


def _rounded(weights: Weights) -> Weights:
    """As a model file stores them."""
    return {name: array.astype(np.float16).astype(np.float32) for name, array in weights.items()}


def _features(patches: Sequence[Patch], weights: Weights, mapper: Mapper) -> list[Levels]:
    return list(mapper(partial(features_of, weights=weights), [image for one in patches for image in one.images]))


def _with_maps(patches: Sequence[Patch], features: Sequence[Levels], weights: Weights, mapper: Mapper) -> list[Patch]:
    images = [image for one in patches for image in one.images]
    seen = iter(mapper(lambda both: decoded(both[0], both[1], weights), zip(images, features)))
    return [replace(one, images=with_change([next(seen) for _ in one.images], weights)) for one in patches]


def rates_for(by_patch: Sequence[Sequence[PseudoLabels]], is_survey: bool) -> np.ndarray:
    """The rate of each step. It rises from 0, since Adam's first estimates are noisy, and falls to 0 again."""
    steps, trust = SURVEY_STEPS if is_survey else STEPS, 1.0
    if not any(one.places[0].any() for dates in by_patch for one in dates):  # one roof more must make no sudden change
        roof_count = max(sum(one.roof_count for one in date) for date in zip(*by_patch))
        trust = np.clip(roof_count / MIN_ROOFS - 1, 0, 1)
    done = (np.arange(steps) + 0.5) / steps
    return LEARNING_RATE * trust * 2 * np.minimum(done, 1 - done)


def _trained(
    start: Weights,
    labelled: Sequence[PseudoLabels],
    rates: np.ndarray,
    seed: int,
    mapper: Mapper,
    progress: Callable[[float], None],
) -> Weights:
    adam = Adam(start)

    def shard(index: int) -> Weights:
        rng = np.random.default_rng([seed, adam.steps, index])
        return loss_gradient(adam.weights, np.array([random_crop(labelled, rng) for _ in range(CROPS // SHARDS)]))

    for rate in rates.tolist():
        progress(adam.steps / len(rates))
        adam.step(list(mapper(shard, range(SHARDS))), rate)
    return adam.weights


def tune(
    shipped: Weights,
    energy: Energy,
    patches: Sequence[Patch],
    seed: int,
    mapper: Mapper,
    progress: Callable[[float], None],
) -> Weights | None:
    """Weights suited to these patches; None if they have too little to learn from. `progress` receives 0 to 1."""
    original = _features(patches, shipped, mapper)
    seen = _with_maps(patches, original, shipped, mapper)
    by_patch = list(mapper(partial(pseudo_labels, energy=energy, offset=example_offset(seen)), seen))
    # By brightness, so that the order of the dates does not alter the crops.
    labelled = [one for dates in by_patch for one in sorted(dates, key=lambda date: date.layers[:3].sum())]
    rates = rates_for(by_patch, patches[0].is_survey)
    if not rates.any():
        return None
    weights = _rounded(_trained(shipped, labelled, rates, seed, mapper, progress))
    return weights | _rounded(realigned(shipped, original, _features(patches, weights, mapper)))
