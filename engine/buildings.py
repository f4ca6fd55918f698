"""Buildings from segments: outline, status and confidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon

from .energy import unary_energies
from .footprints import Footprint, footprints
from .image import Image
from .outlines import square_outline
from .population import AFTER, BEFORE, BOTH, Population

NEW, DEMOLISHED, MODIFIED, UNCHANGED = STATUSES = ("new", "demolished", "modified", "unchanged")
CHANGES = (NEW, DEMOLISHED, MODIFIED)
LEAST_ALTERATION = 0.15  # of a building, that must be added or lost for it to count as modified
SAME_SITE = 0.3  # of the smaller, that two dates' footprints must share to be one building


@dataclass
class Building:
    outline: Polygon
    status: str | None  # None from one image
    confidence: float
    segments: Population
    terms: np.ndarray  # the segments' terms, averaged by area


def _outline(footprint: Footprint) -> Polygon:
    return affinity.translate(square_outline(footprint.cover), footprint.part[1].start, footprint.part[0].start)


def _flagged_area(footprint: Footprint, population: Population, flag: int) -> float:
    return float(footprint.areas[population.flag[footprint.segments] == flag].sum())


def _mean_terms(footprint: Footprint, population: Population) -> np.ndarray:
    return footprint.areas @ population.terms[footprint.segments] / footprint.areas.sum()


def confidence(status: str | None, terms: np.ndarray) -> float:
    """Grows with the energy by which a status beats both its best rival and there being no building."""
    if status is None:
        return float(-terms[1])
    energies = unary_energies(*terms)
    rivals = {NEW: energies[AFTER], DEMOLISHED: energies[BEFORE], UNCHANGED: energies[BOTH] / 2}
    if status == MODIFIED:
        return float(-min(terms[:2]) * terms[2] / 2)
    return float(np.clip(-rivals[status], 0, 1))


def _seen(footprint: Footprint, images: Sequence[Image]) -> list[bool]:
    """For each date, whether it has data over the footprint."""
    inside = footprint.cover > 0.5
    return [bool(image.valid[footprint.part][inside].mean() > 0.9) for image in images]


def group_buildings(
    population: Population, images: Sequence[Image], least_area: float, lead: int, use_roofs: bool
) -> list[Building]:
    def large(date: int) -> list[Footprint]:
        return [
            f
            for f in footprints(population, images, date, lead, use_roofs)
            if (f.cover > 0.5).sum() >= max(least_area, 1)
        ]

    def altered(footprint: Footprint, flag: int) -> bool:
        return _flagged_area(footprint, population, flag) >= max(LEAST_ALTERATION * footprint.areas.sum(), least_area)

    standing = large(AFTER)
    statuses: list[str | None] = [None] * len(standing)
    found = list(standing)
    members = [footprint.segments for footprint in standing]
    if len(images) == 2:
        site = np.zeros(images[0].shape, np.int32)
        for index, footprint in enumerate(standing):
            site[footprint.part][footprint.cover > 0.5] = index + 1
            old = _flagged_area(footprint, population, BOTH) >= LEAST_ALTERATION * footprint.areas.sum()
            statuses[index] = (MODIFIED if altered(footprint, AFTER) else UNCHANGED) if old else NEW
        sizes = np.bincount(site.ravel(), minlength=len(standing) + 1)
        for footprint in large(BEFORE):
            under = site[footprint.part][footprint.cover > 0.5]
            heirs = [
                k - 1
                for k, n in zip(*np.unique(under, return_counts=True))
                if k and n >= SAME_SITE * min(sizes[k], len(under))
            ]
            gone = _flagged_area(footprint, population, BEFORE) / footprint.areas.sum()
            for heir in heirs:
                if altered(footprint, BEFORE) or statuses[heir] == NEW:
                    statuses[heir], members[heir] = MODIFIED, np.union1d(members[heir], footprint.segments)
            if not heirs and gone > 0.5:
                found.append(footprint)
                statuses.append(DEMOLISHED)
                members.append(footprint.segments)
    buildings = []
    for footprint, status, segments in zip(found, statuses, members):
        outline, terms = _outline(footprint), _mean_terms(footprint, population)
        if not outline.is_empty and (status not in CHANGES or all(_seen(footprint, images))):
            buildings.append(Building(outline, status, confidence(status, terms), population[segments], terms))
    return buildings
