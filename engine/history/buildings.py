"""Buildings from segments with spans: each comes once, with the outline that it had last."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon

from ..buildings.confidence import Evidence, confidence, smallness
from ..buildings.status import LEAST_KEPT, SAME_SITE, SURE_REBUILD
from ..geometry.polygon_overlap import overlapping
from ..image import Image
from ..numerics.arrays import dilate
from ..outlines.polygonisation import square_outline
from ..outlines.roof_parts import RIM
from ..outlines.roof_regions import LEAD_SHARE, RoofRegion, claims, roof_regions
from ..point_process.population import FLAG_AFTER, Population
from ..settings import Settings
from .spans import images_of

FADING = (1 - LEAD_SHARE) / LEAD_SHARE  # an image's say in an outline, against that of the next
MOST_BLENDED = 4


class Span(NamedTuple):
    """Indices of images. `previous` and `following` show the site without the building; None if no image does."""

    first: int
    last: int
    previous: int | None
    following: int | None


@dataclass
class DatedBuilding:
    outline: Polygon
    span: Span
    confidence: float
    strength: float  # minus its energy, an image


def span_of(shown: np.ndarray, stands: np.ndarray) -> Span | None:
    """From the indices of the images that show a site, and whether the building `stands` in each image of the series.

    None if fewer than two show it.
    """
    within = shown[stands[shown]]
    if len(shown) < 2 or not len(within):
        return None
    earlier, later = shown[shown < within[0]].tolist(), shown[shown > within[-1]].tolist()
    return Span(int(within[0]), int(within[-1]), max(earlier, default=None), min(later, default=None))


def _weighed(
    images: Sequence[Image], site: RoofRegion, span: Span, terms: np.ndarray, settings: Settings
) -> tuple[float, float]:
    """The confidence and the strength of a building, from the three terms of its span.

    The regressions are those of pairs: of a change if it was built or removed, and else of an unchanged building.
    """
    energy, inner, at_end = (float(term) for term in terms)
    beyond = [index for index in (span.previous, span.following) if index is not None]
    roofs = [images[index].roof_map[site.part][site.inside].mean(dtype=float) for index in beyond or [span.first]]
    strength, change = (-(energy + 1 - at_end), at_end) if beyond else (-(energy + inner / 2), inner)
    evidence = Evidence(strength, change, smallness(site.area), site.roof, site.rim, max(roofs))
    return confidence(settings.regressions, "changed" if beyond else "unchanged", evidence), strength


def _blended(images: Sequence[Image], standing: Population, date: int) -> Image:
    """The maps of one image, in which the earlier images of each building have a say too, the later ones more."""
    image = images[date]
    owner, distance = claims(standing, np.arange(len(standing)), image.shape)
    firsts = np.append(images_of(standing.flag, len(images)).argmax(axis=0), 0).astype(np.int8)[owner]
    # Beside a wing that came later, the old outer wall would cut it off.
    firsts = np.maximum(firsts, dilate(firsts * (distance < 0), 2 * RIM))
    where = np.flatnonzero(owner >= 0)
    first, count, sums = np.take(firsts, where), np.zeros(len(where), int), np.zeros((3, len(where)), np.float32)
    latest = np.zeros(len(where), np.float32)
    for index in range(date, -1, -1):
        one = images[index]
        open_ = np.flatnonzero((first <= index) & (count < MOST_BLENDED))
        open_ = open_[np.take(one.valid, where[open_])]
        roof, edge = (np.take(values, where[open_]).astype(np.float32) for values in (one.roof_map, one.edge_map))
        sums[:, open_] += FADING ** count[open_] * np.array([roof, edge, np.ones_like(roof)])
        latest[open_] = np.where(count[open_] == 0, roof, latest[open_])
        count[open_] += 1
    roof, edge = image.roof_map.astype(np.float32), image.edge_map.astype(np.float32)
    means = sums[:2] / np.maximum(sums[2], 1)
    np.put(roof, where, np.maximum(means[0], latest))  # a tree in an earlier image takes nothing away
    np.put(edge, where, means[1])
    return image.with_maps(roof=roof, edge=edge)


def _ending_in(
    date: int, population: Population, images: Sequence[Image], settings: Settings
) -> Iterator[DatedBuilding]:
    """The buildings of which too little is left after this image."""
    standing = population[population.flag >> date & 1 > 0]
    holds = images_of(standing.flag, len(images) + 1)
    if holds[date + 1].all():
        return
    undated = Population(standing.rectangles, np.full(len(standing), FLAG_AFTER), standing.energy, standing.terms)
    for site in roof_regions(undated, [_blended(images, standing, date)], FLAG_AFTER, 0, use_roofs=True):
        stands = holds[:, site.segments] @ site.areas >= LEAST_KEPT * site.areas.sum()
        if stands[date + 1] or site.area < max(settings.least_area, 1):
            continue
        shown = np.flatnonzero([image.valid[site.part][site.inside].mean() > 0.5 for image in images])
        if span := span_of(shown, stands):
            terms = standing.terms[site.segments]
            known = site.areas[:, None] * np.isfinite(terms)
            means = (np.nan_to_num(terms) * known).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            outline = affinity.translate(square_outline(site.cover), site.part[1].start, site.part[0].start)
            if outline.area >= max(settings.least_area, 1):
                yield DatedBuilding(outline, span, *_weighed(images, site, span, means, settings))


def _is_scrap(one: DatedBuilding, rival: DatedBuilding) -> bool:
    """Rubble or a building site that looks a little like a roof is not one more building."""
    area, rival_area = one.outline.area, rival.outline.area
    is_next = one.span.following == rival.span.first or one.span.previous == rival.span.last
    is_lesser = one.span.first == one.span.last and one.strength * area < rival.strength * rival_area
    return is_next and is_lesser and one.strength < SURE_REBUILD


def dated_buildings(population: Population, images: Sequence[Image], settings: Settings) -> list[DatedBuilding]:
    """Outlines are in the window's pixels. A building that was extended is one, and one that was replaced is two."""
    found = [one for date in range(len(images)) for one in _ending_in(date, population, images, settings)]
    outlines = [one.outline for one in found]
    scraps = {
        i
        for i, j, common in overlapping(outlines, outlines)
        if common >= SAME_SITE * min(outlines[i].area, outlines[j].area) and _is_scrap(found[i], found[j])
    }
    return [one for index, one in enumerate(found) if index not in scraps]
