"""Fine-tunes the roof network on one place."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import blur, logistic
from ..blas import product
from ..examples import Patch
from ..image import NO_DATA_GREY
from ..rectangles import values_at
from .adam import Adam
from .lessons import Lesson, Teacher
from .pixel_classifier import second_opinions
from .unet import Pass, Weights, with_roofs

ROUNDS = ((30, 0.5), (30, 0.25), (40, 0.25))  # Adam steps, and the say of the second opinion
SHARDS, CROPS, SIDE = 2, 4, 96  # a step's batch is in fixed shards, so that it is the same on any number of threads
RATE, WARM_UP = 0.009, 8
RETREAT = 0.2  # of the way back to the starting weights, which keeps what they knew (Wortsman and others 2022)
ON_EXAMPLES, ON_ROOFS = 0.45, 0.3  # shares of the crops
MAGNIFIED = 0.06  # crops in which a house stands in for a hall
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or a thread pool's


def _place(lessons: Sequence[Lesson], rng: Generator) -> tuple[Lesson, np.ndarray]:
    """A crop's centre: by an example, by a roof, or anywhere."""
    draw = rng.random()
    for chance, spots in (
        (ON_EXAMPLES, [one.examples for one in lessons]),
        (ON_EXAMPLES + ON_ROOFS, [one.roofs for one in lessons]),
    ):
        counts = np.array([len(some) for some in spots])
        if draw < chance and counts.any():
            index = rng.choice(len(lessons), p=counts / counts.sum())
            return lessons[index], spots[index][rng.integers(counts[index])] + rng.uniform(-0.3, 0.3, 2) * SIDE
    areas = np.array([one.layers.size for one in lessons])
    lesson = lessons[rng.choice(len(lessons), p=areas / areas.sum())]
    return lesson, rng.random(2) * lesson.layers.shape[1::-1]


def _crop(lessons: Sequence[Lesson], rng: Generator) -> np.ndarray:
    """It is turned and tinted only slightly: colour, and the way that shadows fall, are much of the lesson."""
    lesson, centre = _place(lessons, rng)
    turn = np.exp(complex(rng.normal(0, 0.05), rng.uniform(-0.3, 0.3)))
    if rng.random() < MAGNIFIED:
        turn /= rng.uniform(1.5, 3)
    steps = np.arange(SIDE) - (SIDE - 1) / 2
    places = ((steps + 1j * steps[:, None]) * turn + complex(*centre)).astype(np.complex64)
    x, y = places.real, places.imag
    samples = (values_at(lesson.layers, x + dx, y + dy) for dx, dy in ((-0.25, -0.1), (0.1, -0.25), (0.25, 0.1)))
    crop = sum(samples, values_at(lesson.layers, x - 0.1, y + 0.25)) / 4
    rows, columns = lesson.layers.shape[:2]
    crop[(x < 0) | (y < 0) | (x > columns) | (y > rows)] = [NO_DATA_GREY] * 3 + [0] * 4
    rgb = blur(crop[..., :3]) if rng.random() < 0.08 else crop[..., :3]
    gain, saturation = np.exp(rng.normal(0, 0.075) + rng.normal(0, 0.02, 3)), rng.uniform(0.8, 1.15)
    mix = (np.eye(3) * saturation + (1 - saturation) / 3) * gain
    crop[..., :3] = np.clip(product(rgb.reshape(-1, 3), mix).reshape(rgb.shape) + rng.normal(0, 0.02), 0, 1)
    return crop


def loss_gradient(weights: Weights, crops: np.ndarray) -> Weights:
    """The gradient of the weighted cross-entropy of roof and edge, on crops laid out as a lesson's layers."""
    run = Pass(weights, learning=True)
    logits, _ = run.forward(np.ascontiguousarray(crops[..., :3]))
    labels = crops[..., 3:].transpose(0, 3, 1, 2)
    return run.backward((logistic(logits) - labels[:, 0::2]) * labels[:, 1::2] * (1 / logits.size))


def with_roof_maps(patches: Sequence[Patch], weights: Weights, mapper: Mapper = map) -> list[Patch]:
    images = iter(
        mapper(lambda image: with_roofs(image, weights), [image for patch in patches for image in patch.images])
    )
    return [Patch([next(images) for _ in patch.images], patch.examples) for patch in patches]


def _teachers(patches: Sequence[Patch], seed: int, mapper: Mapper) -> list[Teacher]:
    def of_date(date: int) -> list[np.ndarray] | None:
        images, examples = [p.images[date] for p in patches], [p.examples[date] for p in patches]
        return second_opinions(images, examples, np.random.default_rng([seed, date]))

    opinions = list(mapper(of_date, range(len(patches[0].images))))
    return [
        Teacher.of(patch, [date[index] if date else None for date in opinions]) for index, patch in enumerate(patches)
    ]


def fine_tune(
    weights: Weights, patches: Sequence[Patch], seed: int, mapper: Mapper, progress: Callable[[float], None]
) -> Weights:
    """Weights suited to these patches, rounded as a model file stores them. The network labels afresh each round."""
    adam, total = Adam(weights), sum(steps for steps, _ in ROUNDS)
    teachers: list[Teacher] = []
    lessons: list[Lesson] = []

    def shard(index: int) -> Weights:
        rng = np.random.default_rng([seed, adam.steps, index])
        return loss_gradient(adam.weights, np.array([_crop(lessons, rng) for _ in range(CROPS)]))

    for steps, say in ROUNDS:
        seen = with_roof_maps(patches, adam.weights, mapper)
        teachers = teachers or _teachers(seen, seed, mapper)
        lessons = [lesson for teacher, patch in zip(teachers, seen) for lesson in teacher.lessons(patch, say)]
        for _ in range(steps):
            done = adam.steps / total
            progress(done)
            adam.step(list(mapper(shard, range(SHARDS))), RATE * min((adam.steps + 1) / WARM_UP, 1, 2 * (1 - done)))
    return {
        name: (tuned + RETREAT * (weights[name] - tuned)).astype(np.float16).astype(np.float32)
        for name, tuned in adam.weights.items()
    }
