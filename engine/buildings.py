"""Buildings from segments: outline, status and confidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon

from .confidence import confidences
from .footprints import Footprint, footprints
from .image import Image
from .outlines import square_outline
from .population import AFTER, BEFORE, BOTH, Population
from .settings import Settings

NEW, DEMOLISHED, MODIFIED, UNCHANGED = STATUSES = ("new", "demolished", "modified", "unchanged")
CHANGES = (NEW, DEMOLISHED, MODIFIED)
LEAST_ALTERATION = 0.15  # of a building, that must be added or lost for it to count as modified
SAME_SITE = 0.3  # of the smaller, that two dates' footprints must share to be one building
SURE_REBUILD = 0.4  # the attraction that both dates need
LEAST_SEEN = 0.97  # of a changed building, that both dates must have data for


@dataclass
class Building:
    outline: Polygon
    status: str | None  # None from one image
    confidence: float
    segments: Population
    terms: np.ndarray  # the segments' terms, averaged by area


@dataclass(frozen=True)
class _Site:
    """A building whose status is proposed, and not yet weighed."""

    footprint: Footprint
    status: str | None
    earlier: tuple[Footprint, ...] = ()  # what stood here before, if that was something else

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """Their indices, and the pixels that each holds."""
        parts = (self.footprint, *self.earlier)
        return np.concatenate([part.segments for part in parts]), np.concatenate([part.areas for part in parts])

    def strength(self, population: Population) -> float:
        """The mean attraction, a date, of the segments that speak for the status."""
        segments, areas = self.segments()
        flags = population.flag[segments]
        weights = areas * {UNCHANGED: flags == BOTH, None: True}.get(self.status, flags != BOTH)
        return float(-(population.energy[segments] / (1 + (flags == BOTH))) @ weights / max(weights.sum(), 1))


def _share(footprint: Footprint, population: Population, flag: int) -> float:
    return float(footprint.areas[population.flag[footprint.segments] == flag].sum() / footprint.areas.sum())


def _is_altered(footprint: Footprint, population: Population, flag: int, least_area: float) -> bool:
    return _share(footprint, population, flag) >= max(LEAST_ALTERATION, least_area / footprint.area)


def _is_scrap(footprint: Footprint, rival: Footprint, population: Population) -> bool:
    """Rubble or garden that looks a little like a roof must not turn the other date's building into a rebuild."""
    own, other = (_Site(one, None).strength(population) for one in (footprint, rival))
    return own * footprint.area < other * rival.area and (own < SURE_REBUILD or footprint.area < SAME_SITE * rival.area)


def _compare_dates(
    standing: list[Footprint], gone: list[Footprint], population: Population, shape: tuple[int, int], least_area: float
) -> list[_Site]:
    """Section 4.1, for buildings of several segments."""
    sites, owner = [], np.full(shape, -1, np.int32)
    for index, footprint in enumerate(standing):
        owner[footprint.part][footprint.inside] = index
        kept = MODIFIED if _is_altered(footprint, population, AFTER, least_area) else UNCHANGED
        sites.append(_Site(footprint, kept if _share(footprint, population, BOTH) >= LEAST_ALTERATION else NEW))
    scraps: set[int] = set()
    for footprint in gone:
        over = zip(*np.unique(owner[footprint.part][footprint.inside], return_counts=True))
        heirs = [k for k, common in over if k >= 0 and common >= SAME_SITE * min(standing[k].area, footprint.area)]
        replaced = [k for k in heirs if sites[k].status == NEW]
        if any(_is_scrap(footprint, standing[k], population) for k in replaced):
            continue
        scraps.update(k for k in replaced if _is_scrap(standing[k], footprint, population))
        for heir in set(heirs) - scraps:
            if heir in replaced or _is_altered(footprint, population, BEFORE, least_area):
                sites[heir] = _Site(standing[heir], MODIFIED, (*sites[heir].earlier, footprint))
        if scraps.issuperset(heirs) and _share(footprint, population, BEFORE) > 0.5:
            sites.append(_Site(footprint, DEMOLISHED))
    return [site for index, site in enumerate(sites) if index not in scraps]


def _confidences(sites: Sequence[_Site], population: Population) -> np.ndarray:
    return confidences(
        np.array([site.strength(population) for site in sites]),
        np.array([site.footprint.clarity for site in sites]),
        np.array([site.footprint.area for site in sites]),
        np.array([[(side.start + side.stop) / 2 for side in site.footprint.part] for site in sites]),
        np.array([site.status in CHANGES for site in sites], bool),
    )


def _building(site: _Site, confidence: float, population: Population) -> Building:
    footprint = site.footprint
    outline = affinity.translate(square_outline(footprint.cover), footprint.part[1].start, footprint.part[0].start)
    terms = footprint.areas @ population.terms[footprint.segments] / footprint.areas.sum()
    return Building(outline, site.status, confidence, population[np.unique(site.segments()[0])], terms)


def group_buildings(
    population: Population, images: Sequence[Image], settings: Settings, lead: int, use_roofs: bool
) -> list[Building]:
    """`lead` is the index of the image that has more say in the outline of an unchanged building."""

    def standing(date: int) -> list[Footprint]:
        return [
            f for f in footprints(population, images, date, lead, use_roofs) if f.area >= max(settings.least_area, 1)
        ]

    def is_sure(site: _Site, confidence: float) -> bool:
        where = site.footprint.part, site.footprint.inside
        seen = site.status not in CHANGES or all(
            image.valid[where[0]][where[1]].mean() > LEAST_SEEN for image in images
        )
        return seen and confidence >= settings.least_confidence

    if len(images) == 2:
        sites = _compare_dates(standing(AFTER), standing(BEFORE), population, images[0].shape, settings.least_area)
    else:
        sites = [_Site(footprint, None) for footprint in standing(AFTER)]
    # A building whose alteration is in doubt still stands.
    sites = [
        replace(site, status=UNCHANGED) if site.status == MODIFIED and not is_sure(site, confidence) else site
        for site, confidence in zip(sites, _confidences(sites, population))
    ]
    weighed = zip(sites, _confidences(sites, population).tolist())
    buildings = (_building(site, confidence, population) for site, confidence in weighed if is_sure(site, confidence))
    return [building for building in buildings if not building.outline.is_empty]
