"""Paints the sample town on one date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from ...engine.geometry.rectangles import Rectangles
from ...engine.numerics.arrays import blur
from .plan import BLOCK, ROAD_WIDTH, House

PIXEL_SIZE = 0.5  # metres


@dataclass(frozen=True)
class Day:
    sun_azimuth: float
    sun_elevation: float
    grass: tuple[float, float, float, float]  # red, green, blue, near infrared
    exposure: float
    haze: float
    shift: tuple[float, float]  # rows and columns by which the image is misplaced


BEFORE_DAY = Day(
    sun_azimuth=140, sun_elevation=50, grass=(0.4, 0.46, 0.27, 0.85), exposure=0.95, haze=0.1, shift=(2, -3)
)
AFTER_DAY = Day(sun_azimuth=205, sun_elevation=55, grass=(0.33, 0.47, 0.25, 0.88), exposure=1.05, haze=0, shift=(0, 0))


def _noise(rng: Generator, size: int, grain: float) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.standard_normal((size, size), np.float32), grain)
    return field / field.std()


def _paint(image: np.ndarray, colour: Sequence[float] | np.ndarray, cover: np.ndarray) -> None:
    image += (np.asarray(colour, np.float32) - image) * np.clip(cover, 0, 1)[..., None]


def _ground(size: int, day: Day, fixed: Generator, today: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Grass, bare patches and roads; and each pixel's distance from the middle of a road."""
    image = np.ones((size, size, 4), np.float32) * np.array(day.grass, np.float32)
    _paint(image, (0.5, 0.45, 0.33, 0.6), (_noise(fixed, size, 12) + 0.3 * _noise(today, size, 2) - 1) * 0.6)
    image *= (1 + 0.04 * _noise(fixed, size, 1) + 0.04 * _noise(today, size, 4))[..., None]
    along = np.abs((np.arange(size) + 0.5 + BLOCK / 2) % BLOCK - BLOCK / 2)
    from_road = np.minimum(along[:, None], along)
    _paint(image, (0.47, 0.46, 0.44, 0.46), ROAD_WIDTH / 2 + 0.5 - from_road)
    return image, from_road


def _add_house(image: np.ndarray, height: np.ndarray, relief: np.ndarray, house: House) -> None:
    for index in range(len(house.wings)):
        part, distance = house.wings.distance_map(index, height.shape, 2)
        _paint(image[part], (*house.colour, house.colour[0] * 1.05), 0.5 - distance)
        rise = np.maximum(-distance, 0) * PIXEL_SIZE * (0.35 if house.pitched else 0)
        np.maximum(relief[part], rise, out=relief[part])
        np.maximum(height[part], (house.eaves + rise) * (distance < 0), out=height[part])


def _add_trees(image: np.ndarray, height: np.ndarray, relief: np.ndarray, free: np.ndarray, rng: Generator) -> None:
    size = len(height)
    leaves = _noise(rng, size, 0.9)
    rows, columns = np.mgrid[-10:11, -10:11]
    for row, column in rng.integers(10, size - 11, (size * size // 1300, 2)):
        radius = rng.uniform(4, 8)
        part = np.s_[row - 10 : row + 11, column - 10 : column + 11]
        if free[row, column]:
            dome = np.sqrt(np.maximum(radius**2 - rows**2 - columns**2 + 7 * leaves[part], 0)) * PIXEL_SIZE
            _paint(image[part], (0.17, 0.3, 0.14, 0.7), dome)
            np.maximum(relief[part], dome * 0.5 + 0.15 * leaves[part] * (dome > 0), out=relief[part])
            np.maximum(height[part], (2 + dome) * (dome > 0), out=height[part])


def _sunlight(height: np.ndarray, relief: np.ndarray, day: Day) -> np.ndarray:
    azimuth = np.radians(day.sun_azimuth)
    climb = np.tan(np.radians(day.sun_elevation))
    towards = np.array([-np.cos(azimuth), np.sin(azimuth)])  # rows grow southwards
    horizon = height
    for step in range(1, 20):
        moved = np.roll(height, tuple(np.rint(-step * towards).astype(int)), axis=(0, 1))
        horizon = np.maximum(horizon, moved - step * PIXEL_SIZE * climb)
    slope = np.tensordot(towards, np.gradient(relief, PIXEL_SIZE), 1)
    return np.clip(1.4 - 2 * (horizon - height), 0, 1) * np.clip(1 - slope / climb, 0.3, 1.35)


def paint_date(
    houses: Sequence[House], every_wing: Rectangles, size: int, day: Day, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """(4, size, size) bytes of red, green, blue and near infrared, and the height above ground in metres."""
    fixed = np.random.default_rng([seed, 1])
    today = np.random.default_rng([seed, 2, int(day.sun_azimuth)])
    image, from_road = _ground(size, day, fixed, today)
    height, relief = np.zeros((2, size, size), np.float32)
    _add_trees(image, height, relief, ~every_wing.mask(height.shape, 11) & (from_road > ROAD_WIDTH / 2 + 2), fixed)
    for house in houses:
        _add_house(image, height, relief, house)
    sky = np.array([0.33, 0.36, 0.45, 0.3], np.float32)
    lit = image * (sky + (1 - sky) * _sunlight(height, relief, day)[..., None]) * day.exposure
    seen = (
        ndimage.shift((lit + blur(lit)) / 2, (*day.shift, 0), order=1, mode="nearest") * (1 - day.haze) + day.haze * 0.6
    )
    seen += today.normal(0, 0.008, seen.shape)
    return (np.clip(seen, 0, 1) * 255).astype(np.uint8).transpose(2, 0, 1), height
