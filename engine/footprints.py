"""Gives each roof pixel to a segment, and groups the segments that share a roof."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .arrays import grow
from .image import Image
from .population import BEFORE, BOTH, Population

REACH = 12.0  # pixels; roof further than this from every segment belongs to none
RIM = 3  # pixels by which a roof's body grows back to its outline
ROOF, BODY = 0.5, 0.5
LEAST_SUPPORT = 0.3  # of a footprint that its segments must cover
SURE_CORE = 30


@dataclass
class Footprint:
    """One building on one date."""

    part: tuple[slice, slice]
    cover: np.ndarray  # over `part`: above a half where the building is
    segments: np.ndarray  # indices into the population
    areas: np.ndarray  # the pixels that each of them holds


def _claims(population: Population, members: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the nearest of the segments, or -1, and the distance to it."""
    owner, distance = np.full(shape, -1, np.int32), np.full(shape, REACH, np.float32)
    for index in members.tolist():
        part, to_this = population.rectangles.distance_map(index, shape, REACH)
        np.copyto(owner[part], index, where=to_this < distance[part])
        np.minimum(distance[part], to_this, out=distance[part])
    return owner, distance


def _roof_maps(
    images: Sequence[Image], date: int, unchanged: np.ndarray, lead: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """Roof and body on one date. Where a building is unchanged both dates have a say, the `lead` one more."""
    own = images[0 if date == BEFORE else -1]
    if own.roof is None:
        return None
    roof, edge = own.roof.copy(), np.zeros_like(own.roof) if own.edge is None else own.edge.copy()
    first, second = images[lead], images[-1 - lead]
    where = np.flatnonzero(unchanged)
    for target, one, other in ((roof, first.roof, second.roof), (edge, first.edge, second.edge)):
        if one is not None and other is not None:
            target.flat[where] = LEAD_SHARE * one.ravel()[where] + (1 - LEAD_SHARE) * other.ravel()[where]
    return roof, roof * (1 - edge)


LEAD_SHARE = 0.65


def footprints(
    population: Population, images: Sequence[Image], date: int, lead: int, use_roofs: bool
) -> Iterator[Footprint]:
    """The buildings that stand on a date, `BEFORE` or `AFTER`. Without roof maps they are the rectangles themselves."""
    shape = images[0].shape
    owner, distance = _claims(population, np.flatnonzero(population.flag & date), shape)
    maps = _roof_maps(images, date, np.append(population.flag == BOTH, False)[owner], lead) if use_roofs else None
    if maps is None:
        roof = np.clip(0.5 - distance, 0, 1)
        labels, _ = ndimage.label(distance < -0.75)
    else:
        roof, body = maps
        labels, _ = ndimage.label((body > BODY) & (owner >= 0))
    # Specks must not hold ground that the building beside them should grow back over.
    labels *= (np.bincount(labels.ravel()) >= SURE_CORE)[labels]
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box is None:
            continue
        rows, columns = (slice(max(side.start - RIM - 1, 0), side.stop + RIM + 1) for side in box)
        part = rows, columns
        core = labels[part] == label
        segments, areas = np.unique(owner[part][core], return_counts=True)
        if date == BEFORE and (population.flag[segments] != BEFORE).all():
            continue  # the later date draws it
        if (distance[part][core] < 0).mean() < LEAST_SUPPORT:
            continue
        mine, others = core, (labels[part] > 0) & ~core
        for _ in range(RIM):  # neighbours grow at the same pace, and stop short of each other
            mine, others = mine | (grow(mine) & ~grow(others)), others | (grow(others) & ~grow(mine))
        yield Footprint(part, np.clip(0.5 + (roof[part] - ROOF) * 1.5, 0, 1) * mine, segments, areas)
