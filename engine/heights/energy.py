"""Adds what heights say of a region to what the images say. Both are read by perceptrons of the same form."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import logistic, logit
from ..regions.energy import Energy, FittedEnergy, Judgement
from ..regions.measurements import ROOF, Measurements
from ..regions.spans import Spans, next_seen
from .constants import IMAGE_WEIGHT


def _joined(of_images: np.ndarray, height_log_odds: np.ndarray, has_heights: np.ndarray) -> np.ndarray:
    return np.where(has_heights, logistic(IMAGE_WEIGHT * logit(of_images) + height_log_odds), of_images)


@dataclass(frozen=True)
class EnergyWithHeights:
    """Where a date lacks heights, its image decides alone."""

    of_images: Energy
    of_heights: FittedEnergy

    def changes(self, measured: Measurements) -> np.ndarray:
        """A roof that rose is still the same building, unless the images say otherwise. It is modified later."""
        changes, relief = self.of_images.changes(measured), measured.relief
        if relief is None:
            return changes
        roofs, next_roofs = relief.dates[..., ROOF], np.roll(relief.dates[..., ROOF], -1, axis=0)
        limit = np.where(np.minimum(roofs, next_roofs) > 0.5, 0, np.inf)
        has_heights = relief.seen & (next_seen(relief.seen) == np.arange(1, len(roofs) + 1)[:, None])
        return _joined(changes, np.minimum(logit(self.of_heights.changes(relief)), limit), has_heights)

    def judge(self, measured: Measurements, spans: Spans) -> Judgement:
        judged, relief = self.of_images.judge(measured, spans), measured.relief
        if relief is None:
            return judged
        within = spans.holds(len(relief.seen))
        has_heights = (relief.seen[:, spans.region] | ~within).all(axis=0)
        own = self.of_heights.judge(replace(relief, seen=np.ones_like(relief.seen)), spans)
        building = _joined(judged.building, logit(own.building), has_heights)
        means = (np.where(has_heights, (first + second) / 2, first) for first, second in zip(judged[1:], own[1:]))
        return Judgement(building, *means)
