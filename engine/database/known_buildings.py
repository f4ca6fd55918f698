"""The status of each footprint of a register between two dates, from the maps under its own outline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon

from ..buildings.status import ABSENT, DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ..change.constants import MIN_KNOWN_SHARE
from ..change.evidence import LearnedChange
from ..detection import Process
from ..examples import boxes_of
from ..features.height import raised
from ..geometry.rasterise import rasterise
from ..image import Image
from ..numerics.arrays import logistic, logit
from .constants import (
    CHANGE_BIAS,
    MAX_CHANGED_SHARE,
    MIN_CHANGED_SHARE,
    MIN_FOOTPRINT_SUPPORT,
    PRIOR_UNCHANGED_COUNT,
    SHARE_ITERATIONS,
    STANDING_ROOF_MEAN,
    WEAKER_ROOF_WEIGHT,
)
from .footprint_check import outline_fit, support


class Measures(NamedTuple):
    """What the images show under one footprint, each from 0 to 1."""

    roofs: tuple[float, float]  # the mean probability, before and after
    supports: tuple[float, float]  # the same, joined with how well the image's edges fit the outline
    change: float  # the probability of change


@dataclass(frozen=True)
class ChangeCheck:
    """The result of checking one footprint against two dates."""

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

    Where the process has no map of roof or of change, it scores the rectangle around the largest part.
    """
    before, after = process.images
    change = process.change
    boxes = boxes_of([max(parts, key=lambda part: part.area) for parts in footprints])
    known = before.valid & after.valid
    roof_maps = [_roof_map(before), _roof_map(after)]
    change_map = None
    if isinstance(change, LearnedChange):
        change_map = np.maximum(change.probability, _height_change(before, after))
    box_change = change(boxes) if change and change_map is None else np.zeros(len(boxes))
    box_roofs = [] if process.uses_roofs else [(1 - one.energy(boxes)) / 2 for one in process.building_energies]

    def of(index: int, parts: Sequence[Polygon]) -> Measures | None:
        masks = [rasterise(part, known.shape) for part in parts]
        seen = [(part, inside & known[part]) for part, inside in masks]
        if sum(inside.sum() for _, inside in seen) <= MIN_KNOWN_SHARE * sum(inside.sum() for _, inside in masks):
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
    return max(seen.supports) < MIN_FOOTPRINT_SUPPORT and seen.change < 0.5


def _kind_of_change(seen: Measures) -> str:
    """The status of the footprint if it changed. No roof afterwards means demolished, even if it was faint before."""
    before, after = (roof > STANDING_ROOF_MEAN for roof in seen.roofs)
    return DEMOLISHED if not after else MODIFIED if before else NEW


def changed_share(log_odds: np.ndarray) -> float:
    """The share of footprints that best explains their (n,) log odds of change, by expectation-maximisation.

    After a fire, a doubtful house is likely to be destroyed. In a quiet town it is likely to be in shade.
    """
    share = MIN_CHANGED_SHARE
    for _ in range(SHARE_ITERATIONS):
        expected = logistic(log_odds + logit(np.array(share))).sum()
        share = float(np.clip(expected / (len(log_odds) + PRIOR_UNCHANGED_COUNT), MIN_CHANGED_SHARE, MAX_CHANGED_SHARE))
    return share


def change_checks(measures: Sequence[Measures | None], is_learned: bool) -> list[ChangeCheck | None]:
    """The check of each footprint, or None where it has no measures.

    The share of demolished and modified footprints is estimated only if the change `is_learned`. Other change
    evidence is not reliable enough.
    """

    def log_odds(seen: Measures) -> float:
        return float(logit(np.array(seen.change))) + CHANGE_BIAS + WEAKER_ROOF_WEIGHT * min(seen.roofs)

    present = [seen for seen in measures if seen and not _is_absent(seen)]
    losses = np.array([log_odds(seen) if _kind_of_change(seen) != NEW else -np.inf for seen in present])
    lost_share = changed_share(losses) if is_learned else MIN_CHANGED_SHARE

    def check(seen: Measures) -> ChangeCheck:
        terms = (1 - 2 * seen.roofs[0], 1 - 2 * seen.roofs[1], seen.change)
        best_support = max(seen.supports)
        if _is_absent(seen):
            return ChangeCheck(ABSENT, 1 - best_support / MIN_FOOTPRINT_SUPPORT / 2, terms)
        kind = _kind_of_change(seen)
        changed = float(logistic(log_odds(seen) + logit(np.array(MIN_CHANGED_SHARE if kind == NEW else lost_share))))
        is_building = min(0.5 + (best_support - MIN_FOOTPRINT_SUPPORT) / (1 - MIN_FOOTPRINT_SUPPORT), 1)
        status, probability = (kind, changed) if changed > 0.5 else (UNCHANGED, 1 - max(changed, seen.change / 2))
        return ChangeCheck(status, probability * is_building, terms)

    return [seen and check(seen) for seen in measures]
