"""Gives each roof pixel to a segment, and groups the segments that share a roof."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from .arrays import grow
from .features.roof import roof_body
from .image import Image
from .population import BEFORE, BOTH, Population
from .rectangles import Rectangles

REACH = 12.0  # pixels, up to which a segment claims the ground round it
RIM = 3  # pixels by which a roof's body grows back to its outline
ROOF, BODY, HEART = 0.35, 0.4, 0.75  # levels of the roof map, of its body, and of the heart of a house
LEAST_BODY, LEAST_HEART = 30, 120  # pixels
LEAST_SUPPORT = 0.3  # of a footprint, that its segments must cover
WING = 0.7  # of the usual rectangle's area
LEAD_SHARE = 0.6  # in the outline of an unchanged building
USUAL_EDGE = 0.5  # probability, on a rim


@dataclass
class Footprint:
    """One building on one date."""

    part: tuple[slice, slice]
    cover: np.ndarray  # over `part`: above a half where the building is
    segments: np.ndarray  # indices into the population
    areas: np.ndarray  # the pixels that each of them holds
    clarity: float  # the mean roof probability, and some of the edge probability on its rim; NaN without those maps

    @cached_property
    def inside(self) -> np.ndarray:
        return self.cover > 0.5

    @cached_property
    def area(self) -> int:
        return int(self.inside.sum())


def _claims(population: Population, members: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the nearest of the segments, or -1, and the distance to it."""
    owner, distance = np.full(shape, -1, np.int32), np.full(shape, REACH, np.float32)
    for index in members.tolist():
        part, to_this = population.rectangles.distance_map(index, shape, REACH)
        np.copyto(owner[part], index, where=to_this < distance[part])
        np.minimum(distance[part], to_this, out=distance[part])
    return owner, distance


def _roof_maps(own: Image, lead: Image, other: Image, unchanged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roof and edge on the date `own`. Where a building is unchanged both dates have a say, the lead one more."""
    where = np.flatnonzero(unchanged)

    def blended(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return LEAD_SHARE * np.take(first, where) + (1 - LEAD_SHARE) * np.take(second, where)

    roof, edge = own.roof_map.copy(), own.edge_map.copy()
    # A tree on the other date takes nothing away.
    np.put(roof, where, np.maximum(blended(lead.roof_map, other.roof_map), np.take(lead.roof_map, where)))
    np.put(edge, where, blended(lead.edge_map, other.edge_map))
    return roof, edge


def _without_specks(mask: np.ndarray, least: int) -> tuple[np.ndarray, int]:
    labels, _ = ndimage.label(mask)
    kept = np.bincount(labels.ravel()) >= least
    kept[0] = False
    return np.take((np.cumsum(kept) * kept).astype(np.int32), labels), int(kept.sum())


def _houses(body: np.ndarray) -> np.ndarray:
    """Labels the bodies of roofs. One with several hearts is neighbours with a faint seam, and is shared out."""
    labels, count = _without_specks(body > BODY, LEAST_BODY)
    for label, part in enumerate(ndimage.find_objects(labels), 1):
        whole = labels[part] == label
        hearts, found = _without_specks(whole & (body[part] > HEART), LEAST_HEART)
        if found > 1:
            nearest = ndimage.distance_transform_edt(hearts == 0, return_distances=False, return_indices=True)
            labels[part][whole] = count + hearts[tuple(nearest)][whole]
            count += found
    return labels


def _joined_rectangles(rectangles: Rectangles, distance: np.ndarray) -> np.ndarray:
    """Labels rectangles that overlap. One of the size of a wing joins what it abuts, too; two houses do not."""
    wings = rectangles[rectangles.area < WING * np.median(rectangles.area)] if len(rectangles) else rectangles
    return ndimage.label((distance < -0.75) | (wings.mask(distance.shape, 3) & (distance < 1)))[0]


def _clarity(inside: np.ndarray, roof: np.ndarray, edge: np.ndarray) -> float:
    rim = inside & grow(~inside)
    crispness = float(edge[rim].mean()) if edge[rim].any() else USUAL_EDGE  # another tool's roof map has no edges
    return float(roof[inside].sum() / max(inside.sum(), 1)) + 0.35 * crispness


def footprints(
    population: Population, images: Sequence[Image], date: int, lead: int, use_roofs: bool
) -> Iterator[Footprint]:
    """The buildings that stand on a date. Without roof maps they are the rectangles themselves.

    On the earlier date only those with a segment of that date alone are given; the later date draws the rest.
    """
    if date == BEFORE and not (population.flag == BEFORE).any():
        return
    owner, distance = _claims(population, np.flatnonzero(population.flag & date), images[0].shape)
    flag = np.append(population.flag, 0)
    if use_roofs:
        own, unchanged = images[0 if date == BEFORE else -1], np.take(flag == BOTH, owner)
        # Beside a wing that only this date has, the other date's outer wall would cut it off.
        unchanged &= ~population.rectangles[population.flag == date].mask(own.shape, 2 * RIM)
        roof, edge = _roof_maps(own, images[lead], images[-1 - lead], unchanged)
        labels = _houses(roof_body(roof, edge))
    else:
        labels = _joined_rectangles(population.rectangles[population.flag & date > 0], distance)
        roof = np.maximum(np.clip(ROOF - distance, 0, 1), ~grow(labels == 0))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box is None:
            continue
        rows, columns = (slice(max(side.start - RIM - 1, 0), side.stop + RIM + 1) for side in box)
        part = rows, columns
        core = labels[part] == label
        segments, areas = np.unique(owner[part][core], return_counts=True)
        if (date == BEFORE and BEFORE not in flag[segments]) or (distance[part][core] < 0).mean() < LEAST_SUPPORT:
            continue
        others = (labels[part] > 0) & ~core
        mine = core & ~grow(others)
        for _ in range(RIM):  # neighbours grow at the same pace, and stop short of each other
            near_mine, near_others = grow(mine), grow(others)
            mine, others = mine | (near_mine & ~near_others), others | (near_others & ~near_mine)
        cover = np.clip(0.5 + (roof[part] - ROOF) * 1.5, 0, 1) * mine
        clarity = _clarity(cover > 0.5, roof[part], edge[part]) if use_roofs else np.nan
        yield Footprint(part, cover, segments[segments >= 0], areas[segments >= 0], clarity)
