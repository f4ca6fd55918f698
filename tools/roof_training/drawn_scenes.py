"""Paints a street plan on two dates, with what the photographs lack: hip roofs, bare earth, slabs and rubble."""

from __future__ import annotations

import cv2
import numpy as np
from numpy.random import Generator, default_rng

from .drawn_layout import METRE, SIZE, House, Layout, box, fill, random_layout
from .textures import blend, clouds, noise, rubble, tint

SHAPE = (SIZE, SIZE)
GRASS = [(0.25, 0.36, 0.18), (0.33, 0.38, 0.22), (0.42, 0.4, 0.28), (0.27, 0.27, 0.2), (0.36, 0.3, 0.24)]
EARTH = [(0.62, 0.54, 0.42), (0.5, 0.4, 0.3), (0.75, 0.7, 0.6), (0.5, 0.46, 0.43), (0.58, 0.38, 0.25)]
PAVING = [(0.3, 0.3, 0.31), (0.45, 0.45, 0.44), (0.62, 0.6, 0.57), (0.78, 0.76, 0.7), (0.2, 0.2, 0.22)]
LEAVES = [(0.13, 0.24, 0.1), (0.2, 0.3, 0.13), (0.17, 0.22, 0.14), (0.3, 0.29, 0.2)]
ROOFS = [
    (0.3, 0.3, 0.31), (0.2, 0.2, 0.21), (0.42, 0.41, 0.4), (0.38, 0.33, 0.28), (0.5, 0.43, 0.35), (0.3, 0.26, 0.23),
    (0.58, 0.57, 0.56), (0.85, 0.85, 0.84), (0.58, 0.32, 0.22), (0.3, 0.34, 0.38), (0.66, 0.56, 0.45),
]  # fmt: skip
PAINTS = [(0.9, 0.9, 0.9), (0.1, 0.1, 0.1), (0.5, 0.5, 0.55), (0.6, 0.15, 0.12), (0.2, 0.3, 0.6)]


def _scatter(rng: Generator, image: np.ndarray, where: np.ndarray, count: int, sides: tuple[float, float]) -> None:
    """Small bright or dark rectangles: cars, or equipment on a flat roof."""
    spots = np.argwhere(where[::4, ::4])[:, ::-1] * 4
    for spot in spots[rng.integers(len(spots), size=count)] if len(spots) else []:
        angle = rng.uniform(0, np.pi)
        corners = box(spot, np.array([np.cos(angle), np.sin(angle)]), 0, 0, *sides)
        cv2.fillConvexPoly(image, corners, tint(rng, PAINTS).tolist())


def _ground(fixed: Generator, today: Generator, layout: Layout, photograph: np.ndarray) -> np.ndarray:
    soil = clouds(fixed, SHAPE, fixed.uniform(30, 200)) + 0.6 * clouds(today, SHAPE, 60) + fixed.normal(-0.5, 1)
    image = np.ones((*SHAPE, 3), np.float32) * tint(today, GRASS)
    blend(image, tint(fixed, EARTH), soil * fixed.uniform(0.4, 3))
    for _ in range(fixed.integers(0, 5)):  # fields, pads and tracks are angular too, but are not roofs
        angle = fixed.uniform(0, np.pi)
        along = np.array([np.cos(angle), np.sin(angle)])
        origin = fixed.uniform(0, SIZE, 2)
        patch = fill([box(origin, along, 0, 0, fixed.uniform(2, 50), fixed.uniform(12, 90))])
        blend(
            image,
            tint(fixed, EARTH + GRASS + PAVING),
            cv2.blur(patch.astype(np.float32), (3, 3)) * fixed.uniform(0.4, 1),
        )
    grey = cv2.resize(photograph, SHAPE, interpolation=cv2.INTER_CUBIC).mean(2)
    image *= 1 + fixed.uniform(0, 0.2) * ((grey - grey.mean()) / (grey.std() + 0.02))[..., None]
    image *= 1 + today.uniform(0.02, 0.1) * clouds(today, SHAPE, 9)[..., None]
    for house in layout.houses:
        blend(image, tint(today, GRASS + EARTH[:2]), fill([house.yard]) * fixed.uniform(-0.5, 0.8))
    concrete = tint(fixed, PAVING[1:4])
    drives = fill([house.drive for house in layout.houses])
    if fixed.random() < 0.6:
        blend(image, concrete, cv2.dilate(layout.roads, np.ones((fixed.integers(4, 22),) * 2, np.uint8)))
    wear = 1 + 0.04 * clouds(fixed, SHAPE, 40)[..., None]
    blend(image, concrete * wear, drives * (fixed.random() < 0.85))
    blend(image, tint(fixed, PAVING + EARTH[:1]) * wear, layout.roads)
    for house in layout.houses:
        if fixed.random() < 0.25:
            corner = house.yard[2:].mean(0) * 0.8 + house.yard.mean(0) * 0.2
            cv2.circle(image, corner.astype(int), int(fixed.uniform(2, 4) * METRE), concrete.tolist(), -1)
            cv2.circle(image, corner.astype(int), int(fixed.uniform(0, 2.5) * METRE), (0.25, 0.6, 0.7), -1)
    _scatter(today, image, drives, int(drives.sum() * today.uniform(0, 0.0015)), (4.5, 1.9))
    _scatter(today, image, layout.roads, int(today.integers(12)), (4.5, 1.9))
    return image


def _roof_relief(rng: Generator, house: House, pitch: float, hipped: bool) -> np.ndarray:
    """Metres above the eaves: each wing rises from its own eaves, and the highest shows."""
    x, y, width, depth = cv2.boundingRect(fill(house.wings))
    rows, columns = np.mgrid[y : y + depth, x : x + width].astype(np.float32)
    relief = np.zeros(SHAPE, np.float32)
    for wing in house.wings:
        sides = (np.roll(wing, -1, 0) - wing).astype(np.float32)
        lengths = np.hypot(*sides.T)
        inward = [(s[0] * (rows - c[1]) - s[1] * (columns - c[0])) / n for s, c, n in zip(sides, wing, lengths)]
        eaves = inward if hipped or rng.random() < 0.2 else inward[int(lengths[1] > lengths[0]) :: 2]
        rise = np.min(eaves, 0) * (np.min(inward, 0) > -1) * pitch / METRE
        np.maximum(relief[y : y + depth, x : x + width], rise, out=relief[y : y + depth, x : x + width])
    return relief


def _trees(fixed: Generator, today: Generator, built: np.ndarray) -> np.ndarray:
    height = np.zeros(SHAPE, np.float32)
    woods = noise(fixed, SHAPE, 120) + fixed.normal(0.3, 0.7)
    radius = fixed.uniform(1.2, 5.5) * METRE
    growth = today.uniform(0.75, 1.2)
    for x, y in fixed.integers(0, SIZE, (int(fixed.choice([0.03, 0.2, 0.6]) * SIZE**2 / radius**2 / 2), 2)):
        crown = radius * fixed.uniform(0.5, 1.4) * growth
        if woods[y, x] > 0 and not built[y, x]:
            cv2.circle(height, (int(x), int(y)), int(crown), float(crown / METRE * 2), -1)
    height = cv2.GaussianBlur(height, (0, 0), radius / 4)
    return (
        height
        * (1 + 0.12 * clouds(fixed, SHAPE, 7))
        * (height * (1 + 0.3 * noise(fixed, SHAPE, 4)) > radius / METRE * 0.7)
    )


def _light(rng: Generator, image: np.ndarray, height: np.ndarray, relief: np.ndarray) -> np.ndarray:
    azimuth = rng.uniform(0, 2 * np.pi)
    elevation = np.radians(rng.uniform(28, 75))
    sun = np.array([np.cos(azimuth), np.sin(azimuth)])
    slope_y, slope_x = (np.clip(slope * METRE, -1.2, 1.2) for slope in np.gradient(relief))
    facing = (1 - (slope_x * sun[0] + slope_y * sun[1]) / np.tan(elevation)) / np.sqrt(1 + slope_x**2 + slope_y**2)
    horizon = height.copy()
    for step in 2 ** np.arange(7):  # doubling steps reach 30 m in seven passes
        moved = cv2.warpAffine(horizon, np.array([[1, 0, -step * sun[0]], [0, 1, -step * sun[1]]]), SHAPE)
        horizon = np.maximum(horizon, moved - step / METRE * np.tan(elevation))
    sunlit = np.clip(1.3 - (horizon - height) * 1.5, 0, 1) * np.clip(facing, 0, 1.5)
    sky = rng.uniform(0.15, 0.6) * np.array([0.9, 1, rng.uniform(1, 1.25)])
    return (image * (sky + (1 - sky) * sunlit[..., None])).astype(np.float32)


def _paint(
    layout: Layout, photograph: np.ndarray, seed: int, today: Generator, loss: float
) -> tuple[np.ndarray, np.ndarray]:
    """One date. Whatever `seed` decides is the same on both; a share `loss` of the houses is gone."""
    image = _ground(default_rng([seed, 0]), today, layout, photograph)
    fixed = default_rng([seed, 1])
    height, relief, roofs = (np.zeros(SHAPE, np.float32) for _ in range(3))
    flat_share = {"works": 0.8, "town": 0.7, "trailers": 0.5, "blocks": 0.3}.get(layout.district, 0.04)
    palette = [ROOFS[i] for i in fixed.integers(len(ROOFS), size=fixed.integers(1, 8))]
    hip_share = fixed.uniform(0, 1.5)
    pitch = fixed.uniform(0.2, 0.8)
    fenced = fixed.random() < 0.6
    grain = 1 + fixed.uniform(0.01, 0.06) * clouds(fixed, SHAPE, 14)[..., None]
    wreck = rubble(today, SHAPE, METRE)
    ruined = today.random() < 0.7
    ragged = noise(today, SHAPE, 7)
    lean = today.normal(0, 0.1, 2) * METRE
    for number, house in enumerate(layout.houses):
        own = default_rng([seed, 2, number])
        mask = fill(house.wings)
        inside = np.divmod(np.flatnonzero(mask > 0), SIZE)
        if today.random() < loss:
            spread = cv2.blur(mask.astype(np.float32), (int(today.uniform(5, 25)),) * 2)
            remains = wreck if ruined else tint(today, EARTH) * grain
            blend(image, remains, spread * (2 + today.uniform(0.3, 1.2) * ragged) - 0.3)
            continue
        if fenced:
            cv2.polylines(height, [house.yard[[1, 2, 3, 0]]], False, 1.8)
        walls = fill([(wing + lean * house.height * t).astype(np.int32) for wing in house.wings for t in (0.5, 1)])
        blend(image, tint(own, PAVING[1:4], 0.3), walls * (roofs == 0))
        image[inside] = tint(own, palette) * today.uniform(0.9, 1.1) * grain[inside]
        flat = own.random() < flat_share
        rise = _roof_relief(own, house, pitch * (0.4 if layout.district == "works" else 1), own.random() < hip_share)
        if flat:
            rise = (mask - cv2.erode(mask, np.ones((5, 5), np.uint8))) * own.uniform(0, 0.9)
        if flat or own.random() < 0.4:
            core = cv2.erode(mask, np.ones((17, 17), np.uint8))
            _scatter(own, image, core, int(own.integers(7 if flat else 2)), (own.uniform(0.5, 3), own.uniform(0.5, 2)))
        if own.random() < 0.15:  # an extension in another material
            part = fill(house.wings[-1:]) > 0
            image[part] = tint(own, ROOFS) * grain[part]
        relief[inside] = rise[inside]
        height[inside] = house.height + rise[inside]
        roofs[inside] = 1
    built = fill([wing for house in layout.houses for wing in house.wings]) | layout.roads
    trees = _trees(default_rng([seed, 3]), today, cv2.dilate(built, np.ones((11, 11), np.uint8)))
    crowns = trees > height * 0.8 + 0.1
    image[crowns] = (tint(today, LEAVES) * (1 + 0.15 * clouds(fixed, SHAPE, 25)[..., None]))[crowns]
    height[crowns] = trees[crowns]
    relief[crowns] = trees[crowns] * 0.6
    lit = np.clip(_light(today, image, height, relief), 0, 1)
    half = (SIZE // 2, SIZE // 2)
    photo, label = (cv2.resize(layer, half, interpolation=cv2.INTER_AREA) for layer in (lit, roofs))
    return (photo * 255).astype(np.uint8), (label * 255).astype(np.uint8)


def drawn_pair(seed: int, photograph: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Two dates of one place as 8-bit (image, roof mask) at 0.5 m. A photograph of open land gives the texture."""
    rng = default_rng(seed)
    layout = random_layout(rng)
    return [_paint(layout, photograph, seed, rng, loss) for loss in (0, rng.choice([0.0, 0.3, 0.7]))]
