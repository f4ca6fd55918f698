"""Buildings from segments with spans: each is listed once, with its latest outline."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon

from ..buildings.confidence import Evidence, confidence, smallness
from ..buildings.constants import MIN_KEPT_SHARE, MIN_REBUILD_STRENGTH, SAME_SITE_SHARE
from ..geometry.polygon_overlap import overlapping
from ..image import Image
from ..numerics.arrays import dilate
from ..outlines.constants import RIM_WIDTH
from ..outlines.roof_regions import RoofRegion, nearest_segments, roof_regions
from ..point_process.population import FLAG_AFTER, Population
from ..settings import Settings
from .constants import EARLIER_IMAGE_WEIGHT, MAX_BLENDED_IMAGES
from .spans import images_of


class Span(NamedTuple):
    """Indices of images. `previous` and `following` show the site without the building; None if no image does."""

    first: int
    last: int
    previous: int | None
    following: int | None


@dataclass
class DatedBuilding:
    """One building of a series. Its outline is in pixels, and its confidence runs from 0 to 1."""

    outline: Polygon
    span: Span
    confidence: float
    strength: float  # minus its energy per image


def span_of(shown: np.ndarray, stands: np.ndarray) -> Span | None:
    """The span of a building, or None if fewer than two images show its site or it stands in none of them.

    `shown` holds the indices of the images that show the site. `stands` is an (images,) mask.
    """
    within = shown[stands[shown]]
    if len(shown) < 2 or not len(within):
        return None
    earlier, later = shown[shown < within[0]].tolist(), shown[shown > within[-1]].tolist()
    return Span(int(within[0]), int(within[-1]), max(earlier, default=None), min(later, default=None))


def _confidence_and_strength(
    images: Sequence[Image], site: RoofRegion, span: Span, terms: np.ndarray, settings: Settings
) -> tuple[float, float]:
    """The confidence and the strength of a building, from the three terms of its span.

    The regressions are those of pairs: of a change if it was built or removed, and else of an unchanged building.
    """
    energy, inner, at_end = (float(term) for term in terms)
    beyond = [index for index in (span.previous, span.following) if index is not None]
    others = beyond or [span.first, span.last]
    roofs = [images[index].roof_map[site.part][site.inside].mean(dtype=float) for index in others]
    strength, change = (-(energy + 1 - at_end), at_end) if beyond else (-(energy + inner / 2), inner)
    evidence = Evidence(strength, change, smallness(site.area), site.roof, site.rim, (max if beyond else min)(roofs))
    return confidence(settings.regressions, "changed" if beyond else "unchanged", evidence), strength


def _blended(images: Sequence[Image], standing: Population, date: int) -> Image:
    """One image, with its maps blended with those of each building's earlier images. Later images weigh more."""
    image = images[date]
    owner, distance = nearest_segments(standing, np.arange(len(standing)), image.shape)
    firsts = np.append(images_of(standing.flag, len(images)).argmax(axis=0), 0).astype(np.int8)[owner]
    # Beside a wing that came later, the old outer wall would cut it off.
    firsts = np.maximum(firsts, dilate(firsts * (distance < 0), 2 * RIM_WIDTH))
    where = np.flatnonzero(owner >= 0)
    first = np.take(firsts, where)
    count = np.zeros(len(where), int)
    sums = np.zeros((3, len(where)), np.float32)
    latest = np.zeros(len(where), np.float32)
    for index in range(date, -1, -1):
        one = images[index]
        pending = np.flatnonzero((first <= index) & (count < MAX_BLENDED_IMAGES))
        pending = pending[np.take(one.valid, where[pending])]
        roof, edge = (np.take(values, where[pending]).astype(np.float32) for values in (one.roof_map, one.edge_map))
        sums[:, pending] += EARLIER_IMAGE_WEIGHT ** count[pending] * np.array([roof, edge, np.ones_like(roof)])
        latest[pending] = np.where(count[pending] == 0, roof, latest[pending])
        count[pending] += 1
    roof, edge = image.roof_map.astype(np.float32), image.edge_map.astype(np.float32)
    means = sums[:2] / np.maximum(sums[2], 1)
    np.put(roof, where, np.maximum(means[0], latest))  # keeps a roof that a tree hides in an earlier image
    np.put(edge, where, means[1])
    return image.with_maps(roof=roof, edge=edge)


def _ending_in(
    date: int, population: Population, images: Sequence[Image], settings: Settings
) -> Iterator[DatedBuilding]:
    """The buildings whose last image is this one: too little of them stands in the next."""
    standing = population[population.flag >> date & 1 > 0]
    holds = images_of(standing.flag, len(images) + 1)
    if holds[date + 1].all():
        return
    undated = Population(standing.rectangles, np.full(len(standing), FLAG_AFTER), standing.energy, standing.terms)
    blended = _blended(images, standing, date)
    for site in roof_regions(undated, [blended], FLAG_AFTER, 0, use_roofs=True, spans=standing.flag):
        stands = holds[:, site.segments] @ site.areas >= MIN_KEPT_SHARE * site.areas.sum()
        if stands[date + 1] or site.area < max(settings.min_area, 1):
            continue
        shown = np.flatnonzero([image.valid[site.part][site.inside].mean() > 0.5 for image in images])
        if span := span_of(shown, stands):
            terms = standing.terms[site.segments]
            known = site.areas[:, None] * np.isfinite(terms)
            means = (np.nan_to_num(terms) * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            outline = site.outline(blended)
            if outline.area >= max(settings.min_area, 1):
                yield DatedBuilding(outline, span, *_confidence_and_strength(images, site, span, means, settings))


def _is_spurious(one: DatedBuilding, rival: DatedBuilding) -> bool:
    """Whether a weak building of one image, just before or after its rival, is only rubble or a building site."""
    area = one.outline.area
    rival_area = rival.outline.area
    is_next = one.span.following == rival.span.first or one.span.previous == rival.span.last
    is_lesser = one.span.first == one.span.last and one.strength * area < rival.strength * rival_area
    return is_next and is_lesser and one.strength < MIN_REBUILD_STRENGTH


def dated_buildings(population: Population, images: Sequence[Image], settings: Settings) -> list[DatedBuilding]:
    """Outlines are in the window's pixels. A building that was extended is one, and one that was replaced is two."""
    found = [one for date in range(len(images)) for one in _ending_in(date, population, images, settings)]
    outlines = [one.outline for one in found]
    spurious = {
        i
        for i, j, common in overlapping(outlines, outlines)
        if common >= SAME_SITE_SHARE * min(outlines[i].area, outlines[j].area) and _is_spurious(found[i], found[j])
    }
    return [one for index, one in enumerate(found) if index not in spurious]
