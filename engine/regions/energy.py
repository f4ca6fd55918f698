"""The fitted energy: two small perceptrons that read a region's measurements.

One says whether a building changed between two images. The other says whether the region is a building during a span,
how well it fits that building, and whether it is an alteration. `tools/energy_training` fits both.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..network.layers import Weights
from ..numerics.arrays import logistic
from ..numerics.blas import product
from .measurements import CHANGE, OUTER_CHANGE, OUTER_ROOF, RIM_EDGE, ROOF, Measurements
from .spans import NO_IMAGE, Spans, last_seen, next_seen

CHANGE_MODEL, BUILDING_MODEL = "change", "building"
LAYERS = 3  # of each perceptron


class Judgement(NamedTuple):
    """(spans,) values from 0 to 1, given that each span is the right one."""

    building: np.ndarray  # the probability that the region is a building, or the greater part of one
    fit: np.ndarray  # its expected intersection over union with that building
    altered: np.ndarray  # the probability that it is a wing of what it touches; of a footprint, that a part is gone


class Energy(Protocol):
    def changes(self, measured: Measurements) -> np.ndarray:
        """(images, n) probabilities that a building changed between an image and the next that shows the region."""

    def judge(self, measured: Measurements, spans: Spans) -> Judgement: ...


def perceptron(weights: Weights, name: str, inputs: np.ndarray) -> np.ndarray:
    """(outputs, n) probabilities from (n, inputs)."""
    values = inputs.astype(np.float32)
    for layer in range(LAYERS):
        values = np.maximum(values, 0) if layer else values
        values = product(values, weights[f"{name}{layer}.kernel"]) + weights[f"{name}{layer}.bias"]
    return logistic(values.T)


def change_inputs(measured: Measurements, date: int, other: np.ndarray, step: np.ndarray) -> np.ndarray:
    """(n, inputs) for a `step` from an image to the (n,) `other` images. The order of the dates does not matter."""
    first, second = measured.dates[date], measured.dates[other, np.arange(len(other))]
    is_clearer = first[:, [ROOF]] > second[:, [ROOF]]
    dates = np.where(is_clearer, first, second), np.where(is_clearer, second, first)
    turn = np.abs(measured.grain[date] - measured.grain[other, np.arange(len(other))])
    return np.hstack([measured.shape, measured.register, *dates, step, turn[:, None]])


def building_inputs(measured: Measurements, spans: Spans) -> np.ndarray:
    """(spans, inputs): the region during its span, and in the image beside the span where it looks most like a roof."""
    region = spans.region
    dates = measured.dates[:, region]
    within = spans.holds(len(dates)) & measured.seen[:, region]
    mean = (dates * within[..., None]).sum(axis=0) / within.sum(axis=0)[:, None]
    cues = dates[..., [ROOF, RIM_EDGE, OUTER_ROOF]]
    clearest, faintest = (
        np.take_along_axis(cues, np.where(within, sign * cues[..., ROOF], -np.inf).argmax(axis=0)[None, :, None], 0)[0]
        for sign in (1, -1)
    )
    each = np.arange(len(region))
    steps = np.array([*(step[region][:, [CHANGE, OUTER_CHANGE]] for step in measured.steps), np.zeros((len(each), 2))])
    earlier, later = (
        np.column_stack([np.ones(len(each)), cues[image, each], steps[step, each]]) * (image != NO_IMAGE)[:, None]
        for image, step in ((spans.previous, spans.previous), (spans.following, spans.last))
    )
    beside = np.where(
        earlier[:, :2].sum(axis=1, keepdims=True) > later[:, :2].sum(axis=1, keepdims=True), earlier, later
    )
    is_alone = np.full((len(each), 1), len(dates) == 1)
    return np.hstack([measured.shape[region], measured.register[region], mean, clearest, faintest, beside, is_alone])


@dataclass(frozen=True)
class FittedEnergy:
    weights: Weights

    def _compared(self, measured: Measurements, steps: list[np.ndarray], others: np.ndarray) -> np.ndarray:
        change = np.zeros(measured.seen.shape)
        for date, step in enumerate(steps):
            change[date] = perceptron(self.weights, CHANGE_MODEL, change_inputs(measured, date, others[date], step))[0]
        return change

    def changes(self, measured: Measurements) -> np.ndarray:
        """One poor image looks like two changes. So neither counts where the same roof stands before and after it."""
        following = next_seen(measured.seen)
        change = self._compared(measured, list(measured.steps), following)
        second = np.where(following == NO_IMAGE, NO_IMAGE, np.take_along_axis(following, following, 0))
        roof = measured.dates[..., ROOF]
        limit = np.maximum(
            self._compared(measured, list(measured.skips), second),
            1 - np.minimum(roof, np.take_along_axis(roof, second, 0)),
        )
        limit[second == NO_IMAGE] = 1
        # `NO_IMAGE` is the last image, which has no limit.
        return np.minimum.reduce([change, limit, np.take_along_axis(limit, last_seen(measured.seen), 0)])

    def judge(self, measured: Measurements, spans: Spans) -> Judgement:
        return Judgement(*perceptron(self.weights, BUILDING_MODEL, building_inputs(measured, spans)))
