"""Buildings from segments: outline, status and confidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry import Polygon

from ..image import Image
from ..numerics.arrays import dilate
from ..outlines.roof_regions import RoofRegion, roof_regions
from ..point_process.population import FLAG_AFTER, FLAG_BEFORE, FLAG_BOTH, Population
from ..settings import Settings
from .confidence import Evidence, confidence, smallness
from .constants import MIN_ALTERED_SHARE, MIN_KEPT_SHARE, MIN_REBUILD_STRENGTH, MIN_SEEN_FOR_CHANGE, SAME_SITE_SHARE
from .lost_parts import lost_parts

NEW, DEMOLISHED, MODIFIED, UNCHANGED = STATUSES = ("new", "demolished", "modified", "unchanged")
ABSENT = "absent"  # of a known footprint that neither date shows
CHANGES = (NEW, DEMOLISHED, MODIFIED)


@dataclass
class Building:
    """One detected building. Its outline is in pixels, and its confidence runs from 0 to 1."""

    outline: Polygon
    status: str | None  # None from one image
    confidence: float
    segments: Population
    terms: np.ndarray  # (3,): the segments' terms, averaged by area
    evidence: Evidence
    alteration: tuple[int, int]  # the pixels that a modified building gained and lost


@dataclass(frozen=True)
class _Site:
    """A building whose status is proposed, and whose confidence is not yet known."""

    region: RoofRegion
    status: str | None
    earlier: tuple[RoofRegion, ...] = ()  # what stood here before, if that was something else

    def segments(self) -> tuple[np.ndarray, np.ndarray]:
        """Their indices, and the pixels that each holds."""
        parts = (self.region, *self.earlier)
        return np.concatenate([part.segments for part in parts]), np.concatenate([part.areas for part in parts])

    def _mean(self, values: np.ndarray, population: Population) -> float:
        """The mean by area of (n,) values of the population, over the segments that support the status."""
        segments, areas = self.segments()
        flags = population.flag[segments]
        weights = areas * {UNCHANGED: flags == FLAG_BOTH, None: True}.get(self.status, flags != FLAG_BOTH)
        return float(values[segments] @ weights / max(weights.sum(), 1))

    def strength(self, population: Population) -> float:
        """Minus the mean energy per date."""
        return -self._mean(population.energy / (1 + (population.flag == FLAG_BOTH)), population)

    def evidence(self, population: Population, images: Sequence[Image]) -> Evidence:
        region = self.region
        others = {DEMOLISHED: images[1:], UNCHANGED: images}.get(self.status or "", images[:-1])
        other_roofs = [float(one.roof[region.part][region.inside].mean()) for one in others if one.roof is not None]
        return Evidence(
            self.strength(population),
            self._mean(np.nan_to_num(population.terms[:, 2]), population),
            smallness(region.area),
            region.roof,
            region.rim,
            min(other_roofs, default=0.0),
        )

    def alteration(self) -> tuple[int, int]:
        region = self.region
        if self.status != MODIFIED:
            return 0, 0
        added = _pixels(region, region.own)
        standing = _pixels(region, region.inside)
        removed = np.concatenate([added[:0], *(_pixels(one, one.own) for one in self.earlier)])
        return len(np.setdiff1d(added, removed)), len(np.setdiff1d(removed, standing))


def _pixels(region: RoofRegion, mask: np.ndarray) -> np.ndarray:
    """A number for each pixel of a mask over the region's part, that is the same in any part."""
    rows, columns = np.nonzero(mask)
    return (rows + region.part[0].start).astype(np.int64) << 32 | columns + region.part[1].start


def _share(region: RoofRegion, population: Population, flag: int) -> float:
    return float(region.areas[population.flag[region.segments] == flag].sum() / region.areas.sum())


def _is_altered(region: RoofRegion, population: Population, flag: int, min_area: float) -> bool:
    return _share(region, population, flag) >= max(MIN_ALTERED_SHARE, min_area / region.area)


def _is_spurious(region: RoofRegion, rival: RoofRegion, population: Population) -> bool:
    """Whether a region is too weak to make the other date's building a rebuild. It may be rubble or a garden."""
    own, other = (_Site(one, None).strength(population) for one in (region, rival))
    is_slight = own < MIN_REBUILD_STRENGTH or region.area < SAME_SITE_SHARE * rival.area
    return own * region.area < other * rival.area and is_slight


def _compare_dates(
    standing: list[RoofRegion],
    gone: list[RoofRegion],
    population: Population,
    shape: tuple[int, int],
    min_area: float,
) -> list[_Site]:
    """Section 4.1, for buildings of several segments."""
    sites = []
    owner = np.full(shape, -1, np.int32)
    for index, region in enumerate(standing):
        owner[region.part][region.inside] = index
        kept = MODIFIED if _is_altered(region, population, FLAG_AFTER, min_area) else UNCHANGED
        sites.append(_Site(region, kept if _share(region, population, FLAG_BOTH) >= MIN_KEPT_SHARE else NEW))
    spurious: set[int] = set()
    for region in gone:
        over = zip(*np.unique(owner[region.part][region.inside], return_counts=True))
        successors = [
            k for k, common in over if k >= 0 and common >= SAME_SITE_SHARE * min(standing[k].area, region.area)
        ]
        replaced = [k for k in successors if sites[k].status == NEW]
        if _share(region, population, FLAG_BOTH) < MIN_KEPT_SHARE:  # a shed that remains beside it is another building
            successors = replaced
        if any(_is_spurious(region, standing[k], population) for k in replaced):
            continue
        spurious.update(k for k in replaced if _is_spurious(standing[k], region, population))
        rebuilt = [k for k in replaced if k not in spurious]
        kept_ones = [k for k in successors if k not in replaced and k not in spurious]
        is_reduced = kept_ones and _is_altered(region, population, FLAG_BEFORE, min_area)
        losses = lost_parts(region, rebuilt + kept_ones, owner, min_area) if is_reduced else []
        # A rebuild that no piece is given to is compared with the whole region.
        losses += [(k, region) for k in rebuilt if k not in dict(losses)]
        for loser, part in losses:
            # A part that is larger than what still stands beside it was a building of its own.
            if loser is None or (loser in kept_ones and part.area > standing[loser].area):
                sites.append(_Site(part, DEMOLISHED))
            else:
                sites[loser] = _Site(standing[loser], MODIFIED, (*sites[loser].earlier, part))
        if spurious.issuperset(successors) and _share(region, population, FLAG_BEFORE) > 0.5:
            sites.append(_Site(region, DEMOLISHED))
    return [site for index, site in enumerate(sites) if index not in spurious]


def kind_of(status: str | None) -> str:
    """Which regression gives the confidence of a finding."""
    return "changed" if status in CHANGES else status or "building"


def _building(site: _Site, population: Population, images: Sequence[Image], settings: Settings, lead: int) -> Building:
    region = site.region
    shown_in = images[0 if site.status == DEMOLISHED else lead if site.status == UNCHANGED else -1]
    evidence = site.evidence(population, images)
    return Building(
        region.outline(shown_in),
        site.status,
        confidence(settings.regressions, kind_of(site.status), evidence),
        population[np.unique(site.segments()[0])],
        region.areas @ population.terms[region.segments] / region.areas.sum(),
        evidence,
        site.alteration(),
    )


def _is_seen(site: _Site, images: Sequence[Image]) -> bool:
    """Whether both dates show enough of a change. An outline that a gap cuts cannot be compared."""
    if site.status == MODIFIED:
        outlines = [(region.part, dilate(region.inside, 2)) for region in (site.region, *site.earlier)]
        return all(image.valid[part][near].all() for image in images for part, near in outlines)
    return all(image.valid[site.region.part][site.region.inside].mean() > MIN_SEEN_FOR_CHANGE for image in images)


def group_buildings(
    population: Population, images: Sequence[Image], settings: Settings, lead: int, use_roofs: bool
) -> list[Building]:
    """The buildings that the segments form in one image, or in two aligned images.

    `lead` is the index of the image that has more weight in the outline of an unchanged building.
    """
    min_area = max(settings.min_area, 1)

    def standing(date: int) -> list[RoofRegion]:
        return [one for one in roof_regions(population, images, date, lead, use_roofs) if one.area >= min_area]

    if len(images) == 2:
        sites = _compare_dates(standing(FLAG_AFTER), standing(FLAG_BEFORE), population, images[0].shape, min_area)
    else:
        sites = [_Site(region, None) for region in standing(FLAG_AFTER)]
    # A change needs data on both dates. A building that was seen on both still stands.
    sites = [
        site if site.status != MODIFIED or _is_seen(site, images) else _Site(site.region, UNCHANGED)
        for site in sites
        if site.status not in (NEW, DEMOLISHED) or _is_seen(site, images)
    ]
    buildings = (_building(site, population, images, settings, lead) for site in sites)
    return [building for building in buildings if building.outline.area >= min_area]
