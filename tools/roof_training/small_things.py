"""Sheds and extensions, and the things of their size that come and go without being buildings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from .crops import Crop, dilated, swept
from .nuisances import random_shift, soft
from .palettes import PAINTS, PAVING, ROOFS, SHEET_METAL, WATER
from .textures import blend, clouds, scaled, tint


class Site(NamedTuple):
    """A rectangle in pixels, as OpenCV has it."""

    centre: tuple[float, float]
    sides: tuple[float, float]
    degrees: float

    def axes(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's place along and across it; from -1 to 1 inside."""
        rows, columns = np.indices((side, side), np.float32)
        place = (columns - self.centre[0] + 1j * (rows - self.centre[1])) * np.exp(-1j * np.radians(self.degrees))
        return np.float32(2 / self.sides[0]) * place.real, np.float32(2 / self.sides[1]) * place.imag

    def cover(self, side: int) -> np.ndarray:
        """From 0 to 1, with smooth walls."""
        margins = ((1 - np.abs(axis)) * length / 2 for axis, length in zip(self.axes(side), self.sides))
        return (np.minimum(*margins) + 0.5).clip(0, 1).astype(np.float32)


def _sites(rng: Generator, crop: Crop, sides_m: np.ndarray, attached_share: float) -> Iterator[Site]:
    """For (n, 2) sides: places against the wall of a house or in its garden, in line with it."""
    contours = cv2.findContours(crop.built, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    for sides in sides_m * crop.metre:
        centre, degrees = rng.uniform(0, len(crop.roof), 2), rng.uniform(0, 180)
        if contours:
            wall = contours[rng.integers(len(contours))]
            middle, _, degrees = cv2.minAreaRect(wall)
            point = wall[rng.integers(len(wall)), 0]
            outwards = np.degrees(np.arctan2(*(point - middle)[::-1]))
            degrees += 90 * np.round((outwards - degrees) / 90)
            gap = -1 if rng.random() < attached_share else rng.uniform(1, 14) * crop.metre
            centre = point + (sides[0] / 2 + gap) * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        yield Site(tuple(centre), tuple(sides), degrees)


def _stand(crop: Crop, paint: np.ndarray, cover: np.ndarray, shadow: np.ndarray, darkness: float) -> None:
    shaded = swept((cover > 0.5).astype(np.uint8), shadow) * (1 - crop.built)
    crop.image = scaled(crop.image, 1 - soft(shaded) * darkness)
    blend(crop.image, paint, cover)


def _roof(plan: Generator, today: Generator, crop: Crop, site: Site) -> np.ndarray:
    """Flat, gabled or hipped, of sheets or of the material of the roofs nearby."""
    along, across = site.axes(len(crop.roof))[:: plan.choice([1, -1])]
    colour = tint(plan, ROOFS * 2 + SHEET_METAL)
    near = crop.built * (np.hypot(along, across) < 3)
    if plan.random() < 0.4 and near.any():
        colour = np.array(cv2.mean(crop.image, near)[:3]) * plan.uniform(0.85, 1.15)
    light = 1 + np.sign(across) * today.normal(0, 0.16) * (plan.random() < 0.55)
    if plan.random() < 0.2:
        light = np.where(np.abs(along) - 0.3 > 0.7 * np.abs(across), 1 + np.sign(along) * today.normal(0, 0.16), light)
    light = light + plan.uniform(0, 0.06) * np.sin(along * plan.uniform(6, 20))
    light += plan.uniform(0.01, 0.09) * clouds(plan, along.shape, 3 * crop.metre)
    light += (np.maximum(np.abs(along), np.abs(across)) > 0.85) * plan.normal(0, 0.1)
    return cv2.merge([(light * part).astype(np.float32) for part in colour * np.exp(today.normal(0, 0.06))])


def add_sheds(rng: Generator, crop: Crop, other: Crop) -> np.ndarray:
    """Draws sheds and extensions of 9 to 70 m², and gives the mask of those that the `other` date lacks.

    The rest stand on both dates, so that a drawn roof is no sign of change.
    """
    change = np.zeros_like(crop.built)
    count = rng.integers(2, 7)
    sides = np.exp(rng.uniform(np.log((2.7, 3.4)), np.log((6.5, 11)), (count, 2)))
    suns = [(random_shift(rng, 0.3, 2.5) * crop.metre, rng.uniform(0.25, 0.75)) for _ in range(2)]
    for site in _sites(rng, crop, rng.permuted(sides, axis=1), 0.45):
        whole = site.cover(len(crop.roof))
        cover = whole * (np.maximum(crop.roof, other.roof) < 0.4)
        if cover.sum() < max(0.7 * whole.sum(), 8 * crop.metre**2):
            continue
        seed, is_new = rng.integers(2**31), rng.random() < 0.6
        for date, sun in zip([crop] if is_new else [crop, other], suns):
            _stand(date, _roof(default_rng(seed), rng, date, site), cover, *sun)
            date.roof = np.maximum(date.roof, cv2.morphologyEx(cover, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8)))
        change |= (cover > 0.5) & is_new
    return change


def park(rng: Generator, crop: Crop) -> None:
    """Cars, caravans, containers and lorries. None is as wide as a shed."""
    side = len(crop.roof)
    sizes = np.array([(4.4, 1.8), (5.5, 2.0), (6.5, 2.3), (6, 2.4), (12, 2.5)])
    sides = sizes[rng.choice(5, rng.integers(1, 7), p=[0.4, 0.15, 0.2, 0.12, 0.13])]
    sun = random_shift(rng, 0.2, 2) * crop.metre, rng.uniform(0.25, 0.75)
    for site in _sites(rng, crop, rng.permuted(sides, axis=1), 0):
        cover = site.cover(side)
        if (cover * dilated(crop.built, 1)).any():
            continue
        length = max(site.sides) / crop.metre
        along = site.axes(side)[int(site.sides[1] > site.sides[0])] * rng.choice([-1, 1])
        is_glass = (np.abs(along - 0.4) < 0.14) | (np.abs(along + 0.6) < 0.1) if length < 5.8 else along > 0.8
        light = (1 - is_glass * rng.uniform(0.4 if length < 5.8 else 0, 0.8)).astype(np.float32)
        colour = tint(rng, PAINTS[:1] * (4 if length > 5 else 1) + PAINTS)
        _stand(crop, cv2.merge([light * part for part in colour]), cv2.GaussianBlur(cover, (3, 3), 0.5), *sun)


def add_pools(rng: Generator, crop: Crop) -> None:
    """Pools, trampolines and patios. They cast hardly any shadow."""
    side = len(crop.roof)
    free = 1 - dilated((crop.roof > 0.3).astype(np.uint8), 1)
    for site in _sites(rng, crop, rng.uniform((3, 3), (5.5, 9), (rng.integers(1, 4), 2)), 0.2):
        is_round = rng.random() < 0.35
        along, across = site._replace(sides=site.sides[:1] * 2).axes(side) if is_round else site.axes(side)
        radius = np.hypot(along, across) if is_round else np.maximum(np.abs(along), np.abs(across))
        wear = 1 + 0.07 * clouds(rng, radius.shape, 2 * crop.metre)
        rim = tint(rng, PAVING + WATER[3:] if is_round else PAVING[1:4])
        blend(crop.image, cv2.merge([wear * part for part in rim]), soft((radius < 1.25) * free))
        if is_round or rng.random() < 0.6:
            blend(crop.image, tint(rng, WATER + PAINTS[1:2] * 4 * is_round), soft((radius < 1) * free))
