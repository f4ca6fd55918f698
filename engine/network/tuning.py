"""Fine-tunes the roof network on one place, with Adam."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ..arrays import blur, logistic
from ..errors import carry_on
from ..examples import Patch
from ..rectangles import values_at
from .adam import Adam
from .lessons import Lesson, lessons_from
from .pixel_classifier import second_opinions
from .unet import Pass, Weights, with_roofs

T = dict(crop=96, shards=2, per=4, rate=0.01, steps=(40, 60), ex=0.4, rf=0.3, aug=0.5, rot=0.1, ema=0.0, frozen=())
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or a thread pool's


def _place(lessons: Sequence[Lesson], rng: Generator) -> tuple[Lesson, np.ndarray]:
    """A crop's centre: by an example, by a roof, or anywhere."""
    draw = rng.random()
    for chance, spots in (
        (T["ex"], [one.examples for one in lessons]),
        (T["ex"] + T["rf"], [one.roofs for one in lessons]),
    ):
        counts = np.array([len(some) for some in spots])
        if draw < chance and counts.any():
            index = rng.choice(len(lessons), p=counts / counts.sum())
            return lessons[index], spots[index][rng.integers(counts[index])] + rng.uniform(-0.3, 0.3, 2) * T["crop"]
    areas = np.array([one.layers.size for one in lessons])
    lesson = lessons[rng.choice(len(lessons), p=areas / areas.sum())]
    return lesson, rng.random(2) * lesson.layers.shape[1::-1]


def _crop(lessons: Sequence[Lesson], rng: Generator) -> np.ndarray:
    lesson, centre = _place(lessons, rng)
    steps = np.arange(T["crop"], dtype=np.float32) - (T["crop"] - 1) / 2
    turn = np.exp(complex(rng.normal(0, 0.1 * T["aug"]), rng.uniform(-np.pi, np.pi) * T.get("rot", 1)))
    places = (steps * (rng.choice([-1, 1]) if T.get("rot", 1) == 1 else 1) + 1j * steps[:, None]) * turn + complex(
        *centre
    )
    x, y = places.real.astype(np.float32), places.imag.astype(np.float32)
    crop = (
        sum(
            values_at(lesson.layers, x + dx, y + dy)
            for dx, dy in ((-0.25, -0.1), (0.1, -0.25), (0.25, 0.1), (-0.1, 0.25))
        )
        / 4
    )
    rows, columns = lesson.layers.shape[:2]
    crop[(x < 0) | (y < 0) | (x > columns) | (y > rows)] = [0.45, 0.45, 0.45, 0, 0, 0, 0]
    rgb = blur(crop[..., :3]) if rng.random() < 0.15 * T["aug"] else crop[..., :3]
    gain = np.exp((rng.normal(0, 0.15) + rng.normal(0, 0.04, 3)) * T["aug"])
    saturation = 1 + rng.uniform(-0.4, 0.3) * T["aug"]
    mix = (np.eye(3) * saturation + (1 - saturation) / 3) * gain
    crop[..., :3] = np.clip(rgb @ mix.astype(np.float32) + rng.normal(0, 0.04 * T["aug"]), 0, 1)
    return crop


def loss_gradient(weights: Weights, crops: np.ndarray) -> Weights:
    """The gradient of the weighted cross-entropy of roof and edge, on crops laid out as a lesson's layers."""
    run = Pass(weights, learning=True)
    logits, _ = run.forward(np.ascontiguousarray(crops[..., :3]))
    labels = crops[..., 3:].transpose(0, 3, 1, 2)
    return run.backward((logistic(logits) - labels[:, 0::2]) * labels[:, 1::2] * (1 / logits.size))


def fine_tune(
    weights: Weights,
    patches: Sequence[Patch],
    seed: int,
    mapper: Mapper = map,
    progress: Callable[[float], None] = lambda _: carry_on(),
) -> Weights:
    """Weights suited to these patches. The network labels them afresh before each round."""
    adam, total = Adam(weights), sum(T["steps"])
    opinions = None
    for number, steps in enumerate(T["steps"]):
        seen = [
            Patch(list(mapper(lambda image: with_roofs(image, adam.weights), p.images)), p.examples) for p in patches
        ]
        if opinions is None:
            opinions = [
                second_opinions([p.images[k] for p in seen], [p.examples[k] for p in seen], np.random.default_rng(seed))
                for k in range(len(seen[0].images))
            ]
        lessons = [
            lesson
            for index, patch in enumerate(seen)
            for lesson in lessons_from(patch, [o and o[index] for o in opinions], number)
        ]

        def shard(index: int, lessons: list[Lesson] = lessons) -> Weights:
            rng = np.random.default_rng([seed, adam.steps, index])
            return loss_gradient(adam.weights, np.array([_crop(lessons, rng) for _ in range(T["per"])]))

        for _ in range(steps):
            progress(adam.steps / total)
            done = adam.steps / total
            adam.step(list(mapper(shard, range(T["shards"]))), T["rate"] * min((adam.steps + 1) / 8, 1, 2 * (1 - done)))
    return {name: array.astype(np.float16).astype(np.float32) for name, array in adam.weights.items()}
