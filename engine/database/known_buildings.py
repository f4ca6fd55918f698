"""What became of the buildings that a register knows, each judged under its own outline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon

from ..buildings.status import ABSENT, DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ..change.evidence import LEAST_KNOWN, LearnedChange
from ..detection import Process
from ..examples import boxes_of
from ..features.height import raised
from ..geometry.rasterise import rasterise
from ..image import Image
from ..numerics.arrays import logistic, logit
from .footprint_check import outline_fit, support

LEAST_SUPPORT = 0.2  # that one of the dates must give a footprint, or it is absent
PLAIN_ROOF = 0.5
# The log odds that the images give for a building being gone, or new: those of the change map, this bias, and this
# weight times the roof probability on the date that shows less.
CHANGE_BIAS, ROOF_WEIGHT = 4.5, -7.5
# The share of footprints that changed is estimated. Its floor keeps one demolition in a quiet town from being missed.
LEAST_SHARE, MOST_SHARE = 0.04, 0.8
QUIET_FOOTPRINTS = 10  # unchanged ones that the estimate starts from, so that a handful cannot sway it
ROUNDS = 20


class Measures(NamedTuple):
    """What the images show under one footprint, each from 0 to 1."""

    roofs: tuple[float, float]  # the mean probability, before and after
    supports: tuple[float, float]  # the same, joined with how well the image's edges fit the outline
    change: float  # even odds are at a half


@dataclass(frozen=True)
class Fate:
    status: str
    confidence: float
    terms: tuple[float, float, float]  # as a segment's: the building energy before and after, and the change
    alteration: tuple[float, float] = (0, 0)  # the pixels that a modified building gained and lost

    @property
    def looks_changed(self) -> bool:
        """By the change term alone."""
        return self.terms[2] > 0.5


def _roof_map(image: Image) -> np.ndarray:
    return image.roof_map if image.height is None else image.roof_map * raised(image.height)


def _height_change(before: Image, after: Image) -> np.ndarray | float:
    """1 where one date is raised and the other is not."""
    if before.height is None or after.height is None:
        return 0.0
    return np.abs(raised(before.height) - raised(after.height)) * np.isfinite(before.height + after.height)


def measure(process: Process, footprints: Sequence[Sequence[Polygon]]) -> list[Measures | None]:
    """For each footprint, given as its parts in pixels. None where the two dates show too little of it.

    Where the process has no map of roof or of change, it scores the rectangle round the largest part.
    """
    (before, after), change = process.images, process.change
    boxes = boxes_of([max(parts, key=lambda part: part.area) for parts in footprints])
    known, roof_maps, change_map = before.valid & after.valid, [_roof_map(before), _roof_map(after)], None
    if isinstance(change, LearnedChange):
        change_map = np.maximum(change.probability, _height_change(before, after))
    box_change = change(boxes) if change and change_map is None else np.zeros(len(boxes))
    box_roofs = [] if process.uses_roofs else [(1 - one.energy(boxes)) / 2 for one in process.building_energies]

    def of(index: int, parts: Sequence[Polygon]) -> Measures | None:
        masks = [rasterise(part, known.shape) for part in parts]
        seen = [(part, inside & known[part]) for part, inside in masks]
        if sum(inside.sum() for _, inside in seen) <= LEAST_KNOWN * sum(inside.sum() for _, inside in masks):
            return None

        def mean(values: np.ndarray) -> float:
            return float(np.concatenate([values[part][inside] for part, inside in seen]).mean())

        first, second = [float(one[index]) for one in box_roofs] or map(mean, roof_maps)
        stood, stands = (
            support(np.array(roof), outline_fit(parts, image.gradient))
            for roof, image in ((first, before), (second, after))
        )
        changed = float(box_change[index]) if change_map is None else mean(change_map)
        return Measures((first, second), (stood, stands), changed)

    return [of(index, parts) for index, parts in enumerate(footprints)]


def _is_absent(seen: Measures) -> bool:
    return max(seen.supports) < LEAST_SUPPORT and seen.change < 0.5


def _kind_of_change(seen: Measures) -> str:
    """What it would be, if it changed. A faint roof before rubble is still a house that was destroyed."""
    before, after = (roof > PLAIN_ROOF for roof in seen.roofs)
    return DEMOLISHED if not after else MODIFIED if before else NEW


def changed_share(log_odds: np.ndarray) -> float:
    """The share of footprints that best explains their (n,) log odds of change, by expectation-maximisation.

    After a fire, a doubtful house is likely to be destroyed. In a quiet town it is likely to be in shade.
    """
    share = LEAST_SHARE
    for _ in range(ROUNDS):
        expected = logistic(log_odds + logit(np.array(share))).sum()
        share = float(np.clip(expected / (len(log_odds) + QUIET_FOOTPRINTS), LEAST_SHARE, MOST_SHARE))
    return share


def fates(measures: Sequence[Measures | None], is_learned: bool) -> list[Fate | None]:
    """The status of each. Only learned change is sure enough for the share of losses to be estimated from it."""

    def log_odds(seen: Measures) -> float:
        return float(logit(np.array(seen.change))) + CHANGE_BIAS + ROOF_WEIGHT * min(seen.roofs)

    present = [seen for seen in measures if seen and not _is_absent(seen)]
    losses = np.array([log_odds(seen) if _kind_of_change(seen) != NEW else -np.inf for seen in present])
    lost_share = changed_share(losses) if is_learned else LEAST_SHARE

    def fate(seen: Measures) -> Fate:
        terms, surest = (1 - 2 * seen.roofs[0], 1 - 2 * seen.roofs[1], seen.change), max(seen.supports)
        if _is_absent(seen):
            return Fate(ABSENT, 1 - surest / LEAST_SUPPORT / 2, terms)
        kind = _kind_of_change(seen)
        changed = float(logistic(log_odds(seen) + logit(np.array(LEAST_SHARE if kind == NEW else lost_share))))
        is_building = min(0.5 + (surest - LEAST_SUPPORT) / (1 - LEAST_SUPPORT), 1)
        status, probability = (kind, changed) if changed > 0.5 else (UNCHANGED, 1 - max(changed, seen.change / 2))
        return Fate(status, probability * is_building, terms)

    return [seen and fate(seen) for seen in measures]
