"""Ways in which two images of a place differ although no building changed. Each alters a crop in place."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator

from .crops import Crop, dilated, moved, swept
from .palettes import BARE_CROWNS, DRY_GRASS, EARTH, GRASS, LEAVES, PAINTS, PAVING, ROOFS, SHEET_METAL
from .textures import blend, clouds, noise, scaled, tint


def some_buildings(rng: Generator, built: np.ndarray, share: float) -> np.ndarray:
    """A mask of about this share of the buildings, and of at least one if there is any."""
    count, labels = cv2.connectedComponents(built, connectivity=4)
    chosen = rng.random(count) < share
    chosen[rng.integers(min(1, count - 1), count)] = True
    chosen[0] = False
    return np.take(chosen.astype(np.uint8), labels)


def soft(mask: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(mask.astype(np.float32), (3, 3), 0.6)


def random_shift(rng: Generator, shortest: float, longest: float) -> np.ndarray:
    angle = rng.uniform(0, 2 * np.pi)
    return rng.uniform(shortest, longest) * np.array([np.cos(angle), np.sin(angle)])


def repaint(rng: Generator, crop: Crop) -> None:
    """Gives some roofs another colour, and may swap their lit and shaded slopes."""
    chosen = some_buildings(rng, crop.built, rng.uniform(0.1, 0.7))
    if chosen.any():
        grey = cv2.cvtColor(crop.image, cv2.COLOR_RGB2GRAY)
        relief = np.clip(grey / (cv2.mean(grey, chosen)[0] + 0.02) - 1, -0.7, 0.7)
        relief *= rng.uniform(0.5, 1.2) * (-0.7 if rng.random() < 0.25 else 1)
        colour = tint(rng, SHEET_METAL if rng.random() < 0.3 else ROOFS)
        blend(crop.image, cv2.merge([(1 + relief) * part for part in colour]), soft(chosen) * rng.uniform(0.75, 1))


def change_season(rng: Generator, crop: Crop) -> None:
    """Turns plants brown, lighter or darker."""
    red, green, blue = cv2.split(crop.image)
    plants = cv2.blur(np.clip((2 * green - red - blue) * 14, 0, 1) * (1 - crop.roof), (3, 3))
    gain = np.exp(rng.normal(0.1, 0.3)) * np.array([rng.uniform(0.9, 1.35), 1, rng.uniform(0.85, 1.2)])
    blend(crop.image, cv2.transform(crop.image, np.diag(gain)), plants)


def replace_ground(rng: Generator, crop: Crop, ground: np.ndarray) -> None:
    away = 1 - dilated((crop.roof > 0.3).astype(np.uint8), int(rng.integers(1, 5)))
    patches = noise(rng, crop.roof.shape, rng.uniform(20, 70)) > rng.uniform(-1.5, 0.8)
    blend(crop.image, ground, soft(away * patches))


def fence_plots(rng: Generator, crop: Crop, ground: np.ndarray) -> None:
    """Yards, courts and car parks: rectangles of other ground with a fence around them, which are not roofs."""
    side = len(crop.roof)
    contours = cv2.findContours(crop.built, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    centre = rng.uniform(0, side, 2)
    angle = rng.uniform(0, 180)
    if contours:
        centre, _, angle = cv2.minAreaRect(contours[rng.integers(len(contours))])
    sides = rng.uniform(7, 37, 2) * crop.metre
    turn = np.exp(1j * np.radians(angle))
    plots, fences = np.zeros((2, side, side), np.uint8)
    start = complex(*rng.normal(0, 0.4, 2) * sides)
    lit = np.ones((side, side), np.float32)
    for place in range(-int(rng.integers(3)), int(rng.integers(1, 3))):
        middle = complex(*centre) + (start + place * sides[0]) * turn
        corners = cv2.boxPoints(((middle.real, middle.imag), tuple(sides), angle)).astype(np.int32)
        cv2.fillConvexPoly(plots, corners, 1)
        cv2.fillConvexPoly(lit, corners, float(np.exp(rng.normal(0, 0.08))))
        cv2.polylines(fences, [corners], True, 1)
    free = 1 - dilated((crop.roof > 0.3).astype(np.uint8), int(rng.integers(1, 3)))
    if rng.random() < 0.6:
        own = np.array(cv2.mean(ground)[:3]) + 0.02
        ground = cv2.transform(ground, np.diag(tint(rng, GRASS + DRY_GRASS + EARTH) * rng.uniform(0.6, 1) / own))
    blend(crop.image, scaled(ground, lit), soft(plots * free))
    shadows = swept(fences, random_shift(rng, 0, 3.5))
    crop.image = scaled(crop.image, 1 - soft(shadows * free) * rng.uniform(0.2, 0.85))
    blend(crop.image, tint(rng, PAVING + EARTH), soft(fences * free) * rng.uniform(-0.5, 0.9))


def plant_rows(rng: Generator, crop: Crop) -> None:
    """A vineyard or a field of crops, whose rows are like the ribs of a hall."""
    side = len(crop.roof)
    angle = rng.uniform(0, 180)
    plot = np.zeros((side, side), np.uint8)
    corners = cv2.boxPoints((tuple(rng.uniform(0, side, 2)), tuple(rng.uniform(50, 260, 2)), angle))
    cv2.fillConvexPoly(plot, corners.astype(np.int32), 1)
    plot &= 1 - dilated((crop.roof > 0.3).astype(np.uint8), 5)
    rows, columns = np.indices(plot.shape, np.float32)
    across = (columns * np.cos(np.radians(angle)) + rows * np.sin(np.radians(angle))) / rng.uniform(3, 9)
    plants = np.cos(2 * np.pi * across) - rng.uniform(-0.2, 0.6) + rng.uniform(0.15, 0.5) * noise(rng, plot.shape, 2)
    soil = 1 + 0.08 * clouds(rng, plot.shape, 25)
    blend(crop.image, cv2.merge([soil * part for part in tint(rng, EARTH + DRY_GRASS + GRASS)]), soft(plot))
    blend(crop.image, tint(rng, LEAVES) * rng.uniform(0.5, 1.2), plants.clip(0, 1) * plot * rng.uniform(0.5, 2))


def lean(rng: Generator, crop: Crop, is_tall: bool = False) -> None:
    """Moves roofs off their footprints and shows a wall, as another viewpoint does. A tower hides its neighbours."""
    chosen = some_buildings(rng, crop.built, rng.choice([0, 0.4] if is_tall else [0.4, 1]))
    shift = crop.metre * (random_shift(rng, 3, 18) if is_tall else random_shift(rng, 0.5, rng.choice([2, 4.5])))
    roofs = moved(crop.image, shift)
    there = moved(chosen, shift)
    walls = swept(chosen, shift)
    storeys = cv2.distanceTransform(1 - there, cv2.DIST_L2, 3) / (rng.uniform(1, 2.5) * crop.metre) % 1 < 0.5
    texture = (1 + 0.15 * noise(rng, chosen.shape, 1.5)) * (1 - storeys * np.float32(rng.uniform(0, 0.5)))
    blend(crop.image, cv2.merge([texture * part for part in tint(rng, PAVING, 0.35)]), soft(walls))
    blend(crop.image, roofs, soft(there))
    crop.roof = np.maximum(crop.roof * (1 - (walls if is_tall else chosen)), there)


def cast_shadows(rng: Generator, crop: Crop, casters: np.ndarray, longest: float = 14) -> None:
    shadow = swept(casters, random_shift(rng, 2, longest) * crop.metre / 2) * (1 - casters)
    crop.image = scaled(crop.image, 1 - soft(shadow) * rng.uniform(0.35, 0.75))


def shade(rng: Generator, crop: Crop) -> None:
    """The shadows of trees, clouds and taller neighbours."""
    patches = np.clip(
        (noise(rng, crop.roof.shape, rng.uniform(8, 60)) - rng.uniform(0.3, 1.2)) * rng.uniform(2, 12), 0, 1
    )
    crop.image = scaled(crop.image, 1 - patches * rng.uniform(0.3, 0.7))


def overgrow(rng: Generator, crop: Crop) -> None:
    """Tree crowns that hide a part of some roofs, or bare boughs through which they show."""
    shape = crop.roof.shape
    leaves = noise(rng, shape, rng.uniform(0.75, 1.5) * crop.metre)
    clearing = rng.uniform(0.9, 1.9) * cv2.blur(crop.roof, (round(6.5 * crop.metre),) * 2)
    crowns = noise(rng, shape, rng.uniform(4.5, 9) * crop.metre) + 0.2 * leaves - clearing > rng.uniform(-0.1, 0.8)
    is_bare = rng.random() < 0.3
    if is_bare:
        crowns &= np.abs(noise(rng, shape, crop.metre)) < rng.uniform(0.2, 0.7)
    cast_shadows(rng, crop, crowns.astype(np.uint8), 2.5 if is_bare else 7)
    colour = tint(rng, DRY_GRASS if is_bare else LEAVES)
    blend(crop.image, cv2.merge([(1 + 0.25 * leaves) * part for part in colour]), soft(crowns))


def flood(rng: Generator, crop: Crop) -> None:
    """Muddy or dark water over the open ground. Roofs, shadows and some trees stand out of it."""
    shape = crop.roof.shape
    grey = cv2.cvtColor(crop.image, cv2.COLOR_RGB2GRAY)
    is_wet = noise(rng, shape, 40 * crop.metre) + 0.5 * noise(rng, shape, 5 * crop.metre) > rng.uniform(-2, 0.3)
    is_wet &= (dilated((crop.roof > 0.3).astype(np.uint8), 1) == 0) & (grey > np.quantile(grey, rng.uniform(0, 0.3)))
    sheen = 1 + 0.04 * noise(rng, shape, 15 * crop.metre)
    colour = tint(rng, EARTH[:2] + DRY_GRASS + LEAVES[2:] + PAVING[4:], 0.25)
    blend(crop.image, cv2.merge([sheen * part for part in colour]), soft(is_wet) * rng.uniform(0.7, 1))


def mist(rng: Generator, crop: Crop) -> None:
    """Thin cloud or smoke."""
    veil = 0.35 * clouds(rng, crop.roof.shape, rng.uniform(25, 70) * crop.metre) + rng.uniform(0, 0.4)
    blend(crop.image, tint(rng, PAINTS[:1] + PAVING[2:3]), veil.clip(0, 0.75))


def bare_trees(rng: Generator, crop: Crop) -> None:
    """Single trees that are bare, dead or in blossom. Among dark green ones they stand out like small roofs."""
    side = len(crop.roof)
    free = 1 - soft(dilated((crop.roof > 0.3).astype(np.uint8), 3))
    red, green, blue = cv2.split(np.maximum(crop.image, 0))  # earlier edits may overshoot
    woods = cv2.blur((1.5 * green - red - blue) * free - (1 - free), (25, 25))  # high where it is green or dark
    discs = np.zeros((side, side), np.float32)
    for tried in rng.integers(side, size=(rng.integers(2, 4 + side**2 // 2500), 5, 2)):
        centre = tried[woods[tuple(tried.T)].argmax(), ::-1]
        cv2.ellipse(discs, (centre.tolist(), (rng.uniform(10, 28) * rng.uniform(0.75, 1.2, 2)).tolist(), 0), 1, -1)
    twigs = noise(rng, discs.shape, rng.uniform(2, 4))
    boughs = noise(rng, discs.shape, rng.uniform(4, 9))
    crowns = cv2.blur(discs, (7, 7)) * (1 + 0.3 * boughs + 0.15 * twigs) - 0.3
    crowns = np.clip(crowns * rng.uniform(1.5, 5), 0, 1) * free
    around = cv2.blur(green, (25, 25)) + 0.03
    cast_shadows(rng, crop, (crowns > 0.5).astype(np.uint8), 5)
    relief = ((green + 0.03) / around) ** rng.uniform(0, 0.7)  # of the trees that were there
    mottle = relief * (1 + rng.uniform(0.05, 0.2) * twigs + rng.uniform(0.03, 0.15) * boughs)
    mottle *= (around / 0.25) ** rng.uniform(0, 0.8)
    blend(crop.image, cv2.merge([mottle * part for part in tint(rng, BARE_CROWNS)]), crowns * rng.uniform(0.8, 1))
