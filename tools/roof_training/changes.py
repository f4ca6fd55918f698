"""Simulated building change. Each alters a crop in place, and gives the mask of what changed."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np
from numpy.random import Generator

from .crops import Crop, dilated
from .nuisances import soft, some_buildings
from .palettes import ASH, EARTH, PAVING
from .textures import blend, clouds, noise, rubble, tint

SMALLEST_PART = 90  # pixels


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


def _clear(rng: Generator, crop: Crop, chosen: np.ndarray, ground: np.ndarray, widest: int) -> None:
    plots = _plots(rng, chosen, crop.built * (1 - chosen), widest)
    blend(crop.image, _toned(rng, ground, crop), plots)
    crop.roof = crop.roof * (plots < 0.5)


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
    if building.sum() < 3 * SMALLEST_PART:
        return np.zeros_like(building)
    centre, sides, angle = cv2.minAreaRect(cv2.findNonZero(building))
    along = int(sides[1] > sides[0]) if rng.random() < 0.8 else int(rng.integers(2))
    turn = np.radians(angle + 90 * along + 180 * rng.integers(2))
    rows, columns = np.indices(building.shape, np.float32)
    position = (columns - centre[0]) * np.cos(turn) + (rows - centre[1]) * np.sin(turn)
    part = building * (position > sides[along] * rng.uniform(-0.15, 0.25))
    if part.sum() < SMALLEST_PART:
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
    return Crop(image, mask.astype(np.float32)), mask


def _houses(rng: Generator, crop: Crop) -> Iterator[np.ndarray]:
    """The masks of up to three buildings that are neither sheds nor blocks."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(crop.built, connectivity=4)
    suitable = 1 + np.flatnonzero((boxes[1:, 4] > 2 * SMALLEST_PART) & (boxes[1:, 4] < 40 * SMALLEST_PART))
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
            crop, house, 90 * rng.integers(4), rng.uniform(0.55, 0.9), np.array([shift.real, shift.imag])
        )
        wing &= 1 - crop.built
        if cv2.morphologyEx(wing, cv2.MORPH_OPEN, np.ones((7, 7), np.uint8)).sum() >= SMALLEST_PART:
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
        debris = rubble(rng, shape, 2)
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
