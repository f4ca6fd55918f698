"""Draws halls of up to 200 m on real ground. The photographs have few, and hardly any that are plain or coloured."""

from __future__ import annotations

import colorsys

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from .crops import Crop, dilated, swept
from .nuisances import cast_shadows, random_shift, soft
from .palettes import EARTH, PAINTS, PAVING, ROOFS, SHEET_METAL
from .textures import blend, clouds, noise, scaled, tint


def _roof_pattern(plan: Generator, today: Generator, along: np.ndarray, across: np.ndarray, width: float) -> np.ndarray:
    """The brightness of bays, seams and roof lights, around 1."""
    bay = width / plan.choice([1, 1, 1, 2, 3, 5])
    position = along if plan.random() < 0.2 else across
    phase = (position + width / 2) / bay % 1
    pattern = 1 + np.where(phase < 0.5, 1, -1) * today.normal(0, 0.1) * (plan.random() < 0.7)
    pattern += (np.abs(phase - 0.5) * bay < plan.uniform(0, 2)) * plan.normal(0, 0.2)
    pattern += (phase * bay < plan.uniform(0, 2)) * plan.normal(-0.15, 0.15)
    pattern += (along % plan.uniform(3, 14) < 1) * plan.normal(0, 0.05)
    if plan.random() < 0.55:
        lights = (along % plan.uniform(8, 30) < plan.uniform(1.5, 4)) & (
            np.abs(phase % 0.5 - 0.25) < plan.uniform(0.03, 0.2)
        )
        pattern += lights * plan.choice([-1, 1]) * plan.uniform(0.1, 0.5)
    pattern += (along > plan.normal(0, width)) * plan.normal(0, 0.1)
    if plan.random() < 0.25:  # an old flat roof is stained and patched
        pattern += plan.uniform(0.03, 0.12) * (clouds(plan, along.shape, 10) + 0.5 * noise(plan, along.shape, 2))
    return pattern + plan.uniform(0, 0.05) * clouds(plan, along.shape, 25)


def _roof_colour(rng: Generator) -> np.ndarray:
    if rng.random() < 0.15:
        return np.array(colorsys.hsv_to_rgb(rng.random(), rng.uniform(0.15, 0.7), rng.uniform(0.4, 0.9)), np.float32)
    return tint(rng, SHEET_METAL[:2] * 2 + SHEET_METAL + ROOFS, 0.08)


def draw_hall(today: Generator, crop: Crop, seed: int, built_share: float = 1.0) -> np.ndarray:
    """The same `seed` gives the same hall, in the light of `today`. Beyond `built_share` of its length lies a yard.

    Returns the hall's mask. Buildings that it overlaps are removed from the crop.
    """
    plan = default_rng(seed)
    side = len(crop.roof)
    length = np.exp(plan.uniform(np.log(17 * crop.metre), np.log(min(2.2 * side, 210 * crop.metre))))
    width = min(max(length * plan.uniform(0.2, 0.9), 20), plan.choice([0.85, 0.85, 1.4]) * side)
    angle = plan.uniform(0, np.pi)
    rows, columns = np.indices((side, side), np.float32)
    x, y = columns - plan.uniform(0.15, 0.85) * side, rows - plan.uniform(0.15, 0.85) * side
    along = x * np.cos(angle) + y * np.sin(angle)
    across = y * np.cos(angle) - x * np.sin(angle)
    inside = (np.abs(along) < length / 2) & (np.abs(across) < width / 2)
    if plan.random() < 0.35:
        inside &= (along < length * plan.uniform(0, 0.4)) | (across < width * plan.uniform(-0.2, 0.3))
    hall = inside.astype(np.uint8)
    count, labels = cv2.connectedComponents(crop.built, connectivity=4)
    hit = np.bincount(labels[dilated(hall, 3) > 0], minlength=count) > 0
    hit[0] = False
    apron = plan.uniform(0, 1, 2) ** 2 * 40 * (plan.random() < 0.7)
    yard = (np.abs(along) < length / 2 + apron[0]) & (np.abs(across - apron[1] / 3) < width / 2 + apron[1])
    yard = np.maximum(yard * (1 - crop.built), dilated(np.take(hit.astype(np.uint8), labels), 2)).astype(np.uint8)
    wear = 1 + 0.07 * clouds(plan, hall.shape, 20) + 0.15 * (noise(today, hall.shape, 3) > 2)
    blend(crop.image, cv2.merge([wear * part for part in tint(plan, PAVING + EARTH[:3])]), soft(yard))
    crop.roof = crop.roof * (1 - yard)
    hall &= along < (built_share - 0.5) * length
    if not hall.any():
        crop.image = scaled(crop.image, 1 + 0.03 * yard * noise(today, hall.shape, 2))
        return hall
    cast_shadows(today, crop, hall, 16)
    blend(crop.image, tint(today, PAVING, 0.3), soft(swept(hall, random_shift(today, 0, 4))))
    colour = _roof_colour(plan)
    other = _roof_colour(today)
    colour = other if today.random() < 0.2 else colour
    pattern = _roof_pattern(plan, today, along, across, width).astype(np.float32)
    pattern += (hall - cv2.erode(hall, np.ones((3, 3), np.uint8))) * plan.normal(0, 0.12)
    roof = cv2.merge([pattern * part for part in colour])
    for spot in plan.integers(side, size=(plan.choice([0, 0, 10, 60]), 2)):
        size = plan.integers(1, 6, 2)
        cv2.rectangle(roof, (spot + 1).tolist(), (spot + size + 1).tolist(), (colour * 0.5).tolist(), -1)
        cv2.rectangle(roof, spot.tolist(), (spot + size).tolist(), tint(plan, PAINTS[:3]).tolist(), -1)
    blend(crop.image, roof, soft(hall))
    crop.roof = np.maximum(crop.roof, hall)
    return hall
