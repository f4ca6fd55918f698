"""Draws a street plan on two dates, with what the photographs lack: exact labels, hip roofs, slabs and rubble."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from .drawn_ground import Canvas, ground
from .drawn_layout import METRE, SHAPE, SIZE, House, Layout, fill, random_layout
from .drawn_roofs import Style, draw_house
from .palettes import DRY_GRASS, EARTH, LEAVES, PAVING
from .textures import blend, clouds, noise, rubble, scaled, tint

DRAWN_SIDE = SIZE // 2  # pixels of 0.5 m, of the photograph of the ground


def _crowns(fixed: Generator, today: Generator, built: np.ndarray, radius: float, density: float) -> np.ndarray:
    """The height of trees or bushes whose trunks stand outside `built`. `radius` is in pixels."""
    height = np.zeros(SHAPE, np.float32)
    woods = noise(fixed, SHAPE, 120) + fixed.normal(0.4, 0.7)
    growth = today.uniform(0.8, 1.2)
    for x, y in fixed.integers(0, SIZE, (int(density * SIZE**2 / radius**2 / 2), 2)):
        crown = radius * fixed.uniform(0.5, 1.4) * growth
        if woods[y, x] > 0 and not built[y, x]:
            cv2.circle(height, (int(x), int(y)), int(crown), float(crown / METRE * 2), -1)
    height = cv2.GaussianBlur(height, (0, 0), radius / 4)
    is_crown = height * (1 + 0.3 * noise(fixed, SHAPE, 4)) > radius / METRE * 0.7
    return height * (1 + 0.12 * clouds(fixed, SHAPE, 7)) * is_crown


def _plant(fixed: Generator, today: Generator, canvas: Canvas, layout: Layout) -> None:
    built = fill([wing for house in layout.houses for wing in house.wings]) | layout.roads
    far = cv2.dilate(built, np.ones((fixed.choice([7, 13, 21]),) * 2, np.uint8))
    trees = _crowns(fixed, today, far, fixed.uniform(1.8, 5.5) * METRE, fixed.choice([0.02, 0.1, 0.3, 0.8]))
    trees = np.maximum(trees, _crowns(fixed, today, built, METRE, fixed.choice([0.002, 0.03])))
    is_bare = today.random() < 0.15
    if is_bare:  # the ground shows between the branches
        trees *= noise(fixed, SHAPE, 1.6) > today.uniform(0, 0.8)
    crowns = trees > canvas.height * 0.8 + 0.1
    leaves = tint(today, DRY_GRASS if is_bare else LEAVES)
    canvas.colour[crowns] = leaves * (1 + 0.18 * clouds(fixed, SHAPE, 25)[crowns, None])
    canvas.height[crowns] = trees[crowns]
    canvas.relief[crowns] = trees[crowns] * 0.6


def _lit(rng: Generator, canvas: Canvas) -> np.ndarray:
    azimuth = rng.uniform(0, 2 * np.pi)
    steepness = float(np.tan(np.radians(rng.triangular(25, 38, 80))))
    sun_x, sun_y = float(np.cos(azimuth)), float(np.sin(azimuth))
    slope_y, slope_x = (np.clip(slope * METRE, -1.2, 1.2) for slope in np.gradient(canvas.relief))
    facing = (1 - (slope_x * sun_x + slope_y * sun_y) / steepness) / np.sqrt(1 + slope_x**2 + slope_y**2)
    horizon = canvas.height.copy()
    for step in (1, 2, 4, 8, 16, 32, 64):  # doubling steps reach 30 m in seven passes
        moved = cv2.warpAffine(horizon, np.array([[1, 0, -step * sun_x], [0, 1, -step * sun_y]]), SHAPE)
        horizon = np.maximum(horizon, moved - step / METRE * steepness)
    sunlit = np.clip(1.3 - (horizon - canvas.height) * 1.5, 0, 1) * np.clip(facing, 0, 1.5)
    sky = np.float32(rng.uniform(0.15, 0.6) * np.array([0.9, 1, rng.uniform(1, 1.25)]))
    return np.clip(canvas.colour * sky + scaled(canvas.colour * (1 - sky), sunlit), 0, 1)


def _remains(today: Generator, canvas: Canvas, house: House, wreck: np.ndarray | None, ragged: np.ndarray) -> None:
    """The site of a house that is gone, or not built yet: rubble, bare earth or a slab."""
    mask = fill(house.wings).astype(np.float32)
    spread = cv2.blur(mask, (int(today.uniform(5, 25)),) * 2) * (2 + today.uniform(0.3, 1.2) * ragged) - 0.3
    blend(canvas.colour, tint(today, EARTH) if wreck is None else wreck, spread)
    canvas.height[spread > 0.5] = 0
    if wreck is None and today.random() < 0.4:
        blend(canvas.colour, tint(today, PAVING[2:4], 0.08), mask * (0.9 + 0.15 * ragged))
    elif wreck is not None and today.random() < 0.5:  # stumps of walls
        for wing in house.wings:
            canvas.outline(wing, tint(today, PAVING, 0.3), today.uniform(0, 0.8))


def _date(
    layout: Layout, photograph: np.ndarray, seed: int, today: Generator, loss: float
) -> tuple[np.ndarray, np.ndarray]:
    """Whatever `seed` decides is the same on both dates. A share `loss` of the houses is gone."""
    canvas = ground(default_rng([seed, 0]), today, layout, photograph)
    style = Style.random(default_rng([seed, 1]), layout.district)
    roofs = np.zeros(SHAPE, np.uint8)
    wreck = rubble(today, SHAPE, METRE) if loss and today.random() < 0.65 else None
    ragged = noise(today, SHAPE, 7)
    lean = today.normal(0, today.choice([0.04, 0.18]), 2) * METRE
    is_gone = today.random(len(layout.houses)) < loss
    for number in np.argsort(~is_gone, kind="stable"):  # rubble first, so that it covers no roof
        house = layout.houses[number]
        if is_gone[number]:
            _remains(today, canvas, house, wreck, ragged)
        else:
            draw_house(default_rng([seed, 2, number]), today, canvas, house, style, lean, roofs)
    _plant(default_rng([seed, 3]), today, canvas, layout)
    photo = cv2.GaussianBlur(_lit(today, canvas), (3, 3), 0.55)  # as a lens would; it hides the steps of drawn walls
    return (photo * 255).astype(np.uint8), roofs * np.uint8(255)


def drawn_pair(seed: int, photograph: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Two dates of one place as 8-bit (image, roof mask) at 0.25 m. A photograph of open land gives the ground."""
    rng = default_rng(seed)
    layout = random_layout(rng)
    return [_date(layout, photograph, seed, rng, loss) for loss in (0, rng.choice([0.0, 0.3, 0.7]))]
