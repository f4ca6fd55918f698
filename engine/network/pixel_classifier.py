"""A small perceptron on colour, texture and nearby brightness: a second opinion on what is roof.

The network has learned the shapes of roofs, and this learns their local materials, so their mistakes differ. It learns
from the examples, and from the roofs that the network is sure of.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..examples import Examples
from ..geometry.rasterise import polygon_mask
from ..image import Image
from ..numerics.arrays import blur, dilate, downsample, logistic, upsample
from ..numerics.blas import product
from .adam import Adam
from .constants import (
    CLASSIFIER_BATCH,
    CLASSIFIER_GROUND_ANYWHERE,
    CLASSIFIER_GROUND_BESIDE,
    CLASSIFIER_HIDDEN_UNITS,
    CLASSIFIER_LEARNING_RATE,
    CLASSIFIER_MAX_LOGIT,
    CLASSIFIER_STEPS,
    CLASSIFIER_SURE_PER_EXAMPLE,
    CLASSIFIER_SURE_ROOF,
    MATERIAL_WEIGHT,
)
from .layers import Weights
from .roof_level import off_edges

STEP = 2  # pixels between samples
OFFSETS = [(round(r * np.sin(a)), round(r * np.cos(a))) for r in (3, 7) for a in np.arange(8) * np.pi / 4]


class Samples(NamedTuple):
    """(rows, columns) masks of the pixels to learn from."""

    roof: np.ndarray
    ground_beside: np.ndarray
    ground_anywhere: np.ndarray


def filter_responses(image: Image) -> np.ndarray:
    """(responses, rows / STEP, columns / STEP), each of about unit size."""
    red, green, blue = downsample(image.rgb, STEP).transpose(2, 0, 1)
    grey = (red + green + blue) / 3
    unblurred = [
        (grey - 0.45) * 4,
        (red - green) * 20,
        (green - blue) * 15,
        np.log(downsample(np.abs(image.gradient), STEP) + 0.004) + 3.5,
    ]
    blurred = [blur(layer) for layer in unblurred]
    padded = np.pad(blurred[0], 7, mode="edge")
    offsets = [(padded[7 + dy :, 7 + dx :][: len(grey), : grey.shape[1]] - blurred[0]) * 0.5 for dy, dx in OFFSETS]
    return np.array([*unblurred, *blurred, *(blur(layer, 5) for layer in blurred), *offsets], np.float32)


def _forward(weights: Weights, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    hidden = np.maximum(product(responses, weights["first"]) + weights["first_bias"], 0)
    return hidden, (product(hidden, weights["second"]) + weights["second_bias"])[:, 0]


def _train(groups: Sequence[np.ndarray], rng: Generator) -> Weights:
    """`groups` are samples of roof, of the ground beside it, and of ground anywhere, each (pixels, responses)."""
    width = groups[0].shape[1]
    start = {
        "first": rng.normal(0, width**-0.5, (width, CLASSIFIER_HIDDEN_UNITS)),
        "first_bias": np.zeros(CLASSIFIER_HIDDEN_UNITS),
        "second": rng.normal(0, CLASSIFIER_HIDDEN_UNITS**-0.5, (CLASSIFIER_HIDDEN_UNITS, 1)),
        "second_bias": np.zeros(1),
    }
    adam = Adam({name: array.astype(np.float32) for name, array in start.items()})
    target = np.repeat(np.array([1, 0, 0], np.float32), CLASSIFIER_BATCH // 3)
    for step in range(CLASSIFIER_STEPS):
        batch = np.concatenate([group[rng.integers(len(group), size=CLASSIFIER_BATCH // 3)] for group in groups])
        batch += 0.2 * rng.standard_normal(batch.shape, np.float32)  # a few roofs do not show every shade
        hidden, logits = _forward(adam.weights, batch)
        error = (logistic(logits) - target)[:, None]
        inner = error * adam.weights["second"].T * (hidden > 0)
        gradients = {
            "first": product(batch.T, inner),
            "first_bias": inner.sum(0),
            "second": hidden.T @ error,
            "second_bias": error.sum(0),
        }
        adam.step([gradients], CLASSIFIER_LEARNING_RATE * (1 - step / CLASSIFIER_STEPS))
    return adam.weights


def _logits(images: Sequence[Image], samples: Sequence[Samples], rng: Generator) -> list[np.ndarray] | None:
    """For each image, the (rows, columns) logits of a perceptron trained on all samples. None if a kind has none."""
    responses = [filter_responses(image) for image in images]
    groups = [
        np.concatenate(
            [layers[:, (mask & image.valid)[::STEP, ::STEP]].T for image, layers, mask in zip(images, responses, masks)]
        )
        for masks in zip(*samples)
    ]
    if not all(len(group) for group in groups):
        return None
    weights = _train(groups, rng)
    logits = [_forward(weights, layers.reshape(len(layers), -1).T)[1].reshape(layers.shape[1:]) for layers in responses]
    return [
        upsample(blur(one).clip(-CLASSIFIER_MAX_LOGIT, CLASSIFIER_MAX_LOGIT), image.shape, STEP)
        for one, image in zip(logits, images)
    ]


def _samples_of_examples(image: Image, drawn: Examples, with_sure_roofs: bool, rng: Generator) -> Samples:
    roofs, background = (polygon_mask(shapes, image.shape) for shapes in (drawn.buildings, drawn.background))
    not_roof = 1 - image.roof_map
    beside = (dilate(roofs, 4) | (dilate(roofs, 16) & (not_roof > 0.3)) | background) & ~roofs
    # Unlabelled roofs must stay out of the negatives, so pixels are drawn by their probability of ground.
    anywhere = (rng.random(image.shape) < 0.1 * (not_roof + 0.05)) & ~roofs
    inside = ~dilate(~roofs, 2)
    if not with_sure_roofs:
        return Samples(inside, beside, anywhere)
    sure = (blur(image.roof_map, 2) > CLASSIFIER_SURE_ROOF) & ~beside & ~roofs
    added = sure & (rng.random(image.shape) < CLASSIFIER_SURE_PER_EXAMPLE * inside.sum() / max(sure.sum(), 1))
    return Samples(inside | added, beside, anywhere & ~sure)


def _samples_of_roof_map(image: Image, rng: Generator) -> Samples:
    """A faint roof is in no sample, since it is what the perceptron has to decide."""
    smooth = blur(image.roof_map, 2)
    roofs = smooth > CLASSIFIER_SURE_ROOF
    beside = dilate(roofs, 10) & (smooth <= CLASSIFIER_GROUND_BESIDE)
    return Samples(roofs, beside, (rng.random(image.shape) < 0.1) & (smooth < CLASSIFIER_GROUND_ANYWHERE))


def second_opinions(images: Sequence[Image], examples: Sequence[Examples], rng: Generator) -> list[np.ndarray] | None:
    """(rows, columns) roof logits for each window of one date, or None without examples.

    The images must have the network's roof map.
    """
    if not any(drawn.buildings for drawn in examples):
        return None
    # A few examples do not show every material, so some of the network's sure roofs are added. Not where there is a
    # background example: those roofs may be more of what it marks, and would outvote it.
    with_sure_roofs = not any(drawn.background for drawn in examples)
    return _logits(images, [_samples_of_examples(*pair, with_sure_roofs, rng) for pair in zip(images, examples)], rng)


def material_gains(images: Sequence[Image], rng: Generator) -> list[np.ndarray]:
    """For each window of one date, (rows, columns) log odds to add where the material is that of the sure roofs.

    A gain is never negative, since a roof of a rare material is still a roof. It is zero on edges, which keeps
    neighbours apart. The images must have the network's maps.
    """
    logits = _logits(images, [_samples_of_roof_map(image, rng) for image in images], rng)
    if logits is None:
        return [np.zeros(image.shape, np.float32) for image in images]
    return [MATERIAL_WEIGHT * np.maximum(one, 0) * off_edges(image) for one, image in zip(logits, images)]
