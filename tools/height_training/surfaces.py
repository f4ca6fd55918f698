"""Simulated surface models of two dates: buildings among trees and earthworks, as lidar or image matching sees them."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from ..roof_training.crops import dilated
from ..roof_training.textures import clouds, noise
from .buildings import Block, Plane, random_sites

STEP_M = 2.0  # between neighbours; a lower one need not part them


class Surfaces(NamedTuple):
    """(2, side, side), apart from the last two."""

    heights: np.ndarray  # metres above ground
    roofs: np.ndarray  # from 0 to 1
    built: np.ndarray  # mask of the roofs, with a gap between neighbours that can be told apart
    changed: np.ndarray  # (side, side) mask
    pixel_m: float


def _buildings(rng: Generator, plane: Plane) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """On each date: the heights, the number of each building, and whether that is one that came or went whole."""
    heights = np.zeros((2, plane.side, plane.side), np.float32)
    numbers = np.zeros(heights.shape, np.uint16)
    is_whole_change = [False]
    for number, site in enumerate(random_sites(rng, plane), 1):
        is_whole_change.append(not set(site.before) & set(site.after))
        is_taken = (numbers > 0).any(axis=0)
        for date, blocks in enumerate(site):
            for part, own in (block.drawn(plane) for block in blocks):
                own = own * ~is_taken[part]
                np.maximum(heights[date][part], own, out=heights[date][part])
                numbers[date][part][own > 0] = number
    return heights, numbers, np.take(is_whole_change, numbers)


def _place(rng: Generator, plane: Plane) -> complex:
    return complex(*rng.uniform(0, plane.width, 2))


def _trees(rng: Generator, plane: Plane, is_built: np.ndarray) -> np.ndarray:
    """(2, side, side). Between the dates they grow, and some are felled or planted."""
    crowns = np.zeros((2, plane.side, plane.side), np.float32)
    raggedness = rng.choice([0.15, 0.6, 1, 1])  # a clipped or well-matched crown is a smooth dome
    lumps = [raggedness * noise(rng, is_built.shape, grain / plane.pixel_m) for grain in (rng.uniform(1, 2), 4)]
    count = rng.poisson(plane.width**2 * rng.choice([0.001, 0.005, 0.015, 0.04]))
    radii = np.exp(rng.uniform(np.log(0.8), np.log(rng.choice([3, 6, 10])), count))
    trees = [
        (_place(rng, plane), radius, 1 + radius * rng.uniform(0.7, 3.5), rng.choice([2, 2, 4])) for radius in radii
    ]
    for _ in range(rng.integers(3)):  # an avenue, whose crowns may be cut flat and run together
        start, radius = _place(rng, plane), rng.uniform(2, 5)
        step = radius * rng.uniform(1.3, 2.6) * np.exp(2j * np.pi * rng.random())
        top, flatness = rng.uniform(4, 14), rng.choice([2, 4, 8])
        trees += [(start + k * step, radius, top * rng.uniform(0.93, 1.07), flatness) for k in range(-6, 6)]
    for centre, radius, top, flatness in trees:
        part, places = plane.near(centre, 1.6 * radius)
        if (is_built[part] & (np.abs(places) < radius)).sum() > rng.uniform(0, 1) * (radius / plane.pixel_m) ** 2:
            continue
        fate = rng.random()
        for date, growth in enumerate((fate > 0.1, (fate < 0.82) * (1 + rng.uniform(0, 0.35)))):
            if growth:
                away = np.abs(places) / (radius * growth**0.5) * (1 + 0.12 * lumps[0][part] + 0.15 * lumps[1][part])
                dome = top * growth * (1 - 0.5 * away.clip(0, 1) ** flatness) * (away < 1) * (1 + 0.05 * lumps[0][part])
                np.maximum(crowns[date][part], dome, out=crowns[date][part])
    return crowns[:: rng.choice([1, -1])]


def _clutter(rng: Generator, plane: Plane) -> np.ndarray:
    """(2, side, side): fences, hedges, vehicles, heaps and banks."""
    things = np.zeros((2, plane.side, plane.side), np.float32)
    turn = complex(np.exp(2j * np.pi * rng.random()))
    kinds = [((3, 25), (0.2, 1.2), (1, 2.6)), ((4, 6), (1.7, 2.1), (1.4, 2.4)), ((7, 13), (2.3, 2.5), (2.5, 3.8))]
    for kind in rng.choice(3, rng.poisson(plane.width**2 * rng.choice([0.002, 0.012])), p=[0.7, 0.28, 0.02]):
        length, width, top = (rng.uniform(*one) for one in kinds[kind])
        part, own = Block(_place(rng, plane), (length, width), turn * rng.choice([1, 1j]), top).drawn(plane)
        for date in [rng.integers(2)] if kind or rng.random() < 0.15 else (0, 1):
            np.maximum(things[date][part], own, out=things[date][part])
    for _ in range(rng.poisson(plane.width**2 / 9000)):
        top, slope, flat = rng.uniform(1.5, 8), rng.uniform(0.25, 0.9), rng.exponential((8, 3))
        part, places = plane.near(_place(rng, plane), top / slope + flat.sum())
        places = places * np.exp(2j * np.pi * rng.random())
        away = np.hypot((np.abs(places.real) - flat[0]).clip(0), (np.abs(places.imag) - flat[1]).clip(0))
        heap = (top - slope * away) * (1 + rng.uniform(0, 0.1) * clouds(rng, things[0].shape, 20)[part])
        for date in [rng.integers(2)] if rng.random() < 0.7 else (0, 1):
            np.maximum(things[date][part], heap, out=things[date][part])
    return things


def _surveyed(rng: Generator, solid: np.ndarray, crowns: np.ndarray) -> np.ndarray:
    """With half the rows and columns."""
    shape = solid.shape
    gaps = np.abs(noise(rng, shape, rng.uniform(1, 3))) ** rng.uniform(1, 2.5) * np.exp(rng.uniform(-5, -1.2))
    surface = np.maximum(solid, crowns * (1 - gaps).clip(0))  # a pulse may pass between the leaves
    surface = np.roll(surface, rng.choice([-1, 0, 0, 1], 2), (0, 1))
    points = np.array([surface[row::2, column::2] for row, column in np.ndindex(2, 2)])
    if rng.random() < 0.65:  # the highest of a few returns
        points = np.take_along_axis(points, rng.integers(4, size=(rng.integers(1, 5), *points.shape[1:])), 0).max(0)
    else:
        points = points.mean(axis=0)
    is_pit = (crowns > solid)[::2, ::2] & (rng.random(points.shape) < rng.choice([0, 0, 0.03, 0.12]))
    points = np.where(is_pit, np.maximum(solid[::2, ::2], points * np.float32(rng.random(points.shape) ** 2)), points)
    draw = rng.random()
    if draw < 0.35:  # image matching
        points = cv2.GaussianBlur(points, (0, 0), rng.uniform(0.5, 1.8))
    elif draw < 0.5:  # a coarser grid
        coarse = cv2.resize(points, None, None, *[rng.uniform(0.45, 0.9)] * 2, cv2.INTER_AREA)
        points = cv2.resize(coarse, points.shape, interpolation=cv2.INTER_CUBIC)
    points = points + np.exp(rng.uniform(-4, -1.3)) * noise(rng, points.shape, rng.choice([1.0, 1.0, 2.5]))
    return points + rng.normal(0, 0.08)


def _apart(heights: np.ndarray, numbers: np.ndarray, is_whole_change: np.ndarray) -> np.ndarray:
    """Mask of the roofs, without the walls between neighbours that differ in height or in their fate."""
    highest = dilated(numbers, 1)
    lowest = cv2.erode(np.where(numbers > 0, numbers, numbers.max()), np.ones((3, 3), np.uint8))
    step = dilated(heights, 1) + dilated(-np.where(numbers > 0, heights, np.float32(99)), 1)
    return (numbers > 0) & ~(
        (highest > lowest) & ((step > STEP_M + 1) | (dilated(is_whole_change.astype(np.uint8), 1) > 0))
    )


def random_surfaces(rng: Generator, side: int) -> Surfaces:
    plane = Plane(2 * side, 0.25 * np.exp(rng.normal(0, 0.12)))
    roofs, numbers, is_whole_change = _buildings(rng, plane)
    is_built = (numbers > 0).any(axis=0)
    crowns, things = _trees(rng, plane, is_built), _clutter(rng, plane) * ~is_built
    for date in (0, 1):  # a site is cleared
        empty = dilated(is_whole_change[1 - date] * (numbers[date] == 0).astype(np.uint8), int(rng.integers(1, 8))) > 0
        crowns[date][empty] = things[date][empty] = 0
    error = rng.uniform(0, 0.5) * noise(rng, (side, side), 60) + rng.uniform(-0.1, 0.4)  # of the terrain
    heights = np.array([_surveyed(rng, *one) + error for one in zip(np.maximum(roofs, things), crowns)], np.float32)
    pixels = np.s_[:, ::2, ::2]
    built = np.array(
        list(map(_apart, *(np.ascontiguousarray(one[pixels]) for one in (roofs, numbers, is_whole_change))))
    )
    cover = np.array([cv2.resize(np.float32(one > 0), (side, side), interpolation=cv2.INTER_AREA) for one in numbers])
    changed = (np.abs(roofs[1] - roofs[0]) > 1) | is_whole_change.any(axis=0)
    return Surfaces(heights, cover, built, changed[::2, ::2], 2 * plane.pixel_m)
