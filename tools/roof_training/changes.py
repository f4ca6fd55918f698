"""Simulated building change. Each alters a crop in place, and gives the mask of what changed."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from .crops import Crop, dilated, moved
from .nuisances import random_shift, soft, some_buildings
from .palettes import ASH, EARTH, PAVING
from .textures import blend, clouds, noise, rubble, scaled, tint

SMALLEST_PART_M2 = 10
HOUSES_M2 = (45, 900)


def _plots(rng: Generator, chosen: np.ndarray, others: np.ndarray, widest: int) -> np.ndarray:
    """From 0 to 1: these buildings and an irregular margin, without the other buildings."""
    margin = int(rng.integers(2, widest))
    ragged = cv2.blur(dilated(chosen, margin).astype(np.float32), (margin + 1,) * 2)
    ragged = np.clip((ragged * (1 + 0.25 * noise(rng, chosen.shape, 7)) - 0.4) * rng.uniform(2, 8), 0, 1)
    return np.maximum(ragged * (1 - soft(dilated(others, 1))), soft(dilated(chosen, 1) * (1 - others)))


def _toned(rng: Generator, ground: np.ndarray, crop: Crop) -> np.ndarray:
    """The ground as it is, in the colour of its new surroundings, or as bare earth."""
    draw = rng.random()
    own = np.array(cv2.mean(ground)[:3]) + 0.02
    wanted = np.array(cv2.mean(crop.image, 1 - crop.built)[:3]) if draw < 0.5 else tint(rng, EARTH)
    return ground if draw > 0.75 else cv2.transform(ground, np.diag((wanted / own) ** rng.uniform(0.6, 1)))


def _ground_nearby(rng: Generator, crop: Crop, plots: np.ndarray) -> np.ndarray | None:
    """The crop itself, moved so that open ground like that around the plots lies on them, if there is any."""
    site = (plots > 0.3).astype(np.uint8)
    taken = dilated((crop.roof > 0.3).astype(np.uint8) | site, 2)
    shifts = (random_shift(rng, 4, 25) * crop.metre for _ in range(12))
    images = [moved(crop.image, one) for one in shifts if cv2.mean(moved(taken, one), site)[0] < 0.04]
    around = np.array(cv2.mean(crop.image, dilated(site, 6) * (1 - taken)))
    return min(images, key=lambda image: np.abs(cv2.mean(image, site) - around).sum(), default=None)


def _clear(rng: Generator, crop: Crop, chosen: np.ndarray, ground: np.ndarray, widest: int) -> None:
    plots = _plots(rng, chosen, crop.built * (1 - chosen), widest)
    nearby = _ground_nearby(rng, crop, plots) if rng.random() < 0.65 else None
    blend(crop.image, _toned(rng, ground, crop) if nearby is None else nearby, plots)
    crop.roof = crop.roof * (plots < 0.5)


def remove_sheds(rng: Generator, crop: Crop, ground: np.ndarray) -> np.ndarray:
    change = np.zeros_like(crop.built)
    for shed in _houses(rng, crop, (SMALLEST_PART_M2, 2 * HOUSES_M2[0])):
        _clear(rng, crop, shed, ground, 7)
        change |= shed
    return change


def demolish(rng: Generator, crop: Crop, ground: np.ndarray) -> np.ndarray:
    chosen = some_buildings(rng, crop.built, rng.choice([0, 0.2, 0.5, 1]))
    _clear(rng, crop, chosen, ground, int(rng.choice([7, 14, 30])))
    if rng.random() < 0.3:  # a slab has the outline of the house, and no shadow
        stains = 1 + rng.uniform(0.02, 0.12) * clouds(rng, chosen.shape, 8)
        blend(crop.image, cv2.merge([stains * part for part in tint(rng, PAVING[2:4])]), soft(chosen))
    return chosen


def shorten(rng: Generator, crop: Crop, ground: np.ndarray) -> np.ndarray:
    """Takes one end off a building. Seen from the other date, that is an extension."""
    building = some_buildings(rng, crop.built, 0)
    if building.sum() < HOUSES_M2[0] * crop.metre**2:
        return np.zeros_like(building)
    centre, sides, angle = cv2.minAreaRect(cv2.findNonZero(building))
    along = int(sides[1] > sides[0]) if rng.random() < 0.8 else int(rng.integers(2))
    turn = np.radians(angle + 90 * along + 180 * rng.integers(2))
    rows, columns = np.indices(building.shape, np.float32)
    position = (columns - centre[0]) * np.cos(turn) + (rows - centre[1]) * np.sin(turn)
    part = building * (position > sides[along] * rng.uniform(-0.15, 0.33))
    if part.sum() < SMALLEST_PART_M2 * crop.metre**2 or not (part & (1 - dilated(1 - part, 2))).any():
        return np.zeros_like(building)
    _clear(rng, crop, part, ground, 8)
    return part


def _copy_of(crop: Crop, building: np.ndarray, turn: float, scale: float, shift: np.ndarray) -> tuple[Crop, np.ndarray]:
    """The crop turned by degrees and scaled about a building, and then moved; and that building's mask in it."""
    frame = cv2.getRotationMatrix2D(cv2.minAreaRect(cv2.findNonZero(building))[0], turn, scale)
    frame[:, 2] += shift
    image, mask = (
        cv2.warpAffine(one, frame, building.shape, borderMode=edge)
        for one, edge in ((crop.image, cv2.BORDER_REFLECT), (building, cv2.BORDER_CONSTANT))
    )
    return Crop(image, mask.astype(np.float32), crop.metre), mask


def _houses(rng: Generator, crop: Crop, areas_m2: tuple[float, float] = HOUSES_M2) -> Iterator[np.ndarray]:
    """The masks of up to three buildings with an area in this range."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(crop.built, connectivity=4)
    suitable = 1 + np.flatnonzero(np.digitize(boxes[1:, 4] / crop.metre**2, areas_m2) == 1)
    for label in rng.permutation(suitable)[: rng.integers(1, 4)]:
        yield (labels == label).astype(np.uint8)


def extend(rng: Generator, crop: Crop) -> np.ndarray:
    """Gives some houses a wing, which is a reduced copy of their own roof."""
    change = np.zeros_like(crop.built)
    for house in _houses(rng, crop):
        _, sides, angle = cv2.minAreaRect(cv2.findNonZero(house))
        way = rng.integers(4)
        shift = complex(sides[way % 2] * rng.uniform(0.5, 0.8), sides[1 - way % 2] * rng.uniform(-0.3, 0.3))
        shift *= np.exp(1j * np.radians(angle + 90 * way))
        donor, wing = _copy_of(
            crop, house, 90 * rng.integers(4), rng.uniform(0.45, 0.9), np.array([shift.real, shift.imag])
        )
        wing &= 1 - crop.built
        if cv2.morphologyEx(wing, cv2.MORPH_OPEN, np.ones((7, 7), np.uint8)).sum() >= SMALLEST_PART_M2 * crop.metre**2:
            blend(crop.image, donor.image, soft(dilated(wing, int(rng.integers(3))) * (1 - crop.built)))
            crop.roof = np.maximum(crop.roof, wing)
            change |= wing
    return change


def replace_houses(rng: Generator, crop: Crop, ground: np.ndarray) -> np.ndarray:
    """Puts another house of the same material on the site of some: their own copy, turned and resized."""
    change = np.zeros_like(crop.built)
    for old in _houses(rng, crop):
        donor, new = _copy_of(
            crop, old, rng.choice([-1, 1]) * rng.uniform(30, 90), rng.uniform(0.9, 1.4), rng.normal(0, 2, 2)
        )
        new &= 1 - crop.built * (1 - old)
        if (old & new).sum() < 0.65 * (old | new).sum():
            _clear(rng, crop, old, ground, 5)
            change |= old | build(rng, crop, donor, new, 5)
    return change


def ruin(rng: Generator, crop: Crop, clutter: np.ndarray) -> np.ndarray:
    """Leaves ash or wreckage. `clutter` is a much reduced photograph, whose fine detail is like that of debris."""
    chosen = some_buildings(rng, crop.built, rng.choice([0.2, 0.6, 1]))
    others = crop.built * (1 - chosen)
    shape = chosen.shape
    free = 1 - dilated(crop.built, 1).astype(np.float32)
    around = cv2.blur(crop.image * free[..., None], (25, 25)) + 0.01 * tint(rng, ASH)
    around *= ((1 + 0.12 * noise(rng, shape, 2)) / (cv2.blur(free, (25, 25)) + 0.01))[..., None]
    blend(crop.image, around, _plots(rng, chosen, others, 6))
    if rng.random() < 0.5:
        debris = rubble(rng, shape, crop.metre)
    else:
        grey = cv2.cvtColor(clutter, cv2.COLOR_RGB2GRAY)
        mottle = 1 + (grey - grey.mean()) * (rng.uniform(0.15, 0.4) / (grey.std() + 0.01))
        debris = cv2.merge([mottle * part for part in tint(rng, ASH)]) + (clutter - grey[..., None]) * rng.uniform(
            0, 0.5
        )
    spread = cv2.blur(chosen.astype(np.float32), (int(rng.choice([3, 5, 13])),) * 2)
    heap = spread * (rng.uniform(1.2, 2.2) + 0.7 * noise(rng, shape, 3)) * (1 - dilated(others, 1))
    blend(crop.image, debris * np.float32(np.clip(crop.image.mean() * 2.4, 0.5, 1.15)), heap)
    crop.roof = crop.roof * (1 - dilated(chosen, 1) * (1 - others))
    return chosen


def collapse(rng: Generator, crop: Crop) -> np.ndarray:
    """Breaks blocks into tilted, dusty pieces of their own roofs, in a heap that spills over the street."""
    chosen = some_buildings(rng, crop.built, rng.choice([0.1, 0.4, 0.7]))
    others = crop.built * (1 - chosen)
    shape = chosen.shape
    seeds = rng.random(shape) > (rng.uniform(1.2, 3.5) * crop.metre) ** -2 * np.exp(noise(rng, shape, 8 * crop.metre))
    pieces = cv2.distanceTransformWithLabels(seeds.astype(np.uint8), cv2.DIST_L1, 3, labelType=cv2.DIST_LABEL_PIXEL)[1]
    dx, dy, tilt, dust = np.take(rng.standard_normal((4, pieces.max() + 1), np.float32), pieces, axis=1)
    rows, columns = np.indices(shape, np.float32)
    reach = np.float32(3 * crop.metre)
    debris = cv2.remap(crop.image, columns + reach * dx, rows + reach * dy, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
    blend(debris, tint(rng, ASH), rng.uniform(0.5, 1) + 0.25 * dust)
    cracks = (moved(pieces.astype(np.float32), random_shift(rng, 1, 1.5)) != pieces) & (dust < rng.uniform(-1, 0.5))
    light = np.exp(rng.uniform(0.08, 0.25) * tilt + 0.1 * noise(rng, shape, 1.5)) * (1 - rng.uniform(0.2, 0.7) * cracks)
    heap = _plots(rng, chosen, others, round(7 * crop.metre))
    blend(crop.image, tint(rng, ASH), cv2.blur(heap, (round(10 * crop.metre),) * 2) * (1 - others) * rng.uniform(0, 1))
    blend(crop.image, scaled(debris, light), heap)
    crop.roof = crop.roof * (1 - dilated(chosen, 1) * (1 - others))
    return chosen


def with_room(rng: Generator, donor: Crop, built: np.ndarray) -> np.ndarray:
    """Some of the donor's buildings that would not touch those in `built`."""
    count, labels = cv2.connectedComponents(donor.built, connectivity=4)
    free = np.bincount(labels[dilated(built, 1) > 0], minlength=count) == 0
    free[0] = False
    return some_buildings(rng, np.take(free.astype(np.uint8), labels), rng.choice([0, 0.4, 1]))


def build(rng: Generator, crop: Crop, donor: Crop, chosen: np.ndarray, widest: int = 12) -> np.ndarray:
    """Pastes the donor's chosen buildings with their shadows and yards. Those that they overlap must be gone."""
    plots = _plots(rng, chosen, (crop.built | donor.built) * (1 - chosen), widest)
    gain = ((crop.image.mean() + 0.05) / (donor.image.mean() + 0.05)) ** rng.uniform(0.3, 1)
    blend(crop.image, donor.image * np.float32(gain), plots)
    crop.roof = np.where(plots > 0.5, donor.roof, crop.roof)
    return chosen


def rebuild(rng: Generator, crop: Crop, donor: Crop, ground: np.ndarray) -> np.ndarray:
    """Clears a site and puts other buildings on it."""
    new = some_buildings(rng, donor.built, rng.choice([0, 0.5]))
    count, labels = cv2.connectedComponents(crop.built, connectivity=4)
    hit = np.bincount(labels[dilated(new, 1) > 0], minlength=count) > 0
    hit[0] = False
    old = np.take(hit.astype(np.uint8), labels)
    _clear(rng, crop, old, ground, 10)
    return old | build(rng, crop, donor, new)
