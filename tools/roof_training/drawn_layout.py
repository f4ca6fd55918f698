"""Random street plans for drawn scenes, in pixels of 0.25 m."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

METRE = 4
SIZE = 640
SHAPE = (SIZE, SIZE)
Span = tuple[float, float]
Wing = tuple[float, float, float, float]  # x, y, width and depth in metres


class District(NamedTuple):
    """Lengths are in metres."""

    share: float  # of the scenes
    frontages: Span
    depths: Span
    gaps: Span  # between neighbours
    heights: Span
    flat_share: float  # of the roofs


DISTRICTS = {
    "estate": District(0.2, (12, 27), (14, 26), (1.8, 8), (2.8, 6), 0),  # steep roofs of many hips and gables
    "suburb": District(0.24, (9, 20), (11, 24), (1.4, 4.5), (2.5, 6), 0.04),
    "villas": District(0.17, (13, 30), (9, 24), (3, 16), (2.5, 6), 0.12),
    "rural": District(0.08, (7, 30), (6, 16), (12, 70), (2.5, 6), 0.15),
    "trailers": District(0.05, (4, 8), (12, 22), (1.5, 7), (2.2, 3.5), 0.5),
    "town": District(0.1, (8, 24), (10, 22), (1.2, 6), (4, 12), 0.35),
    "terraces": District(0.04, (25, 70), (9, 15), (3, 10), (5, 10), 0.25),
    "blocks": District(0.04, (30, 60), (28, 50), (5, 12), (6, 16), 0.3),
    "works": District(0.08, (22, 90), (18, 60), (4, 30), (4, 12), 0.7),
}


@dataclass
class Frame:
    """Metres along a street and away from it, from a point on its middle line."""

    origin: np.ndarray
    along: np.ndarray

    @classmethod
    def turned(cls, origin: np.ndarray, angle: float) -> Frame:
        return cls(origin, np.array([np.cos(angle), np.sin(angle)]))

    @property
    def angle(self) -> float:
        return float(np.arctan2(self.along[1], self.along[0]))

    def point(self, x: float, y: float) -> np.ndarray:
        return self.origin + METRE * (x * self.along + y * np.array([-self.along[1], self.along[0]]))

    def box(self, x: float, y: float, width: float, depth: float) -> np.ndarray:
        """The (4, 2) corners of a rectangle, in pixels."""
        corners = [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth)]
        return np.array([self.point(*corner) for corner in corners]).round().astype(np.int32)


@dataclass
class House:
    wings: list[np.ndarray]  # (4, 2) corners of each rectangular part
    frame: Frame
    height: float
    is_shed: bool = False


@dataclass
class Plot:
    frame: Frame
    yard: Wing
    drive: Wing
    rear: float  # metres from the street to the back of the house


@dataclass
class Layout:
    district: str
    streets: list[np.ndarray]
    roads: np.ndarray
    houses: list[House] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)


def fill(polygons: list[np.ndarray]) -> np.ndarray:
    mask = np.zeros(SHAPE, np.uint8)
    for polygon in polygons:
        cv2.fillConvexPoly(mask, polygon, 1)
    return mask


def _streets(rng: Generator, spacing: float) -> list[np.ndarray]:
    bearing = rng.uniform(0, np.pi)
    bend = rng.choice([0, 1]) * rng.normal(0, 0.0012)
    along = np.array([np.cos(bearing), np.sin(bearing)])
    across = np.array([-np.sin(bearing), np.cos(bearing)])
    streets = []
    for offset in np.arange(-SIZE * 0.7 + rng.uniform(0, spacing), SIZE * 0.7, spacing):
        steps = np.arange(-SIZE * 0.8, SIZE * (0.8 if rng.random() < 0.7 else rng.uniform(-0.1, 0.4)))[:, None]
        streets.append(SIZE / 2 + steps * along + (offset + bend * steps**2) * across)
    if rng.random() < 0.5:
        streets.append(SIZE / 2 + np.arange(-SIZE, SIZE)[:, None] * across + rng.uniform(-300, 0) * along)
    return streets


def _wings(rng: Generator, district: str, width: float, depth: float) -> list[Wing]:
    if district == "blocks":
        thick = rng.uniform(9, 13)
        ring = [(0, 0, width, thick), (0, 0, thick, depth), (width - thick, 0, thick, depth)]
        return [*ring, (0, depth - thick, width, thick)][: rng.integers(2, 6)]
    if district == "terraces":
        count = round(width / rng.uniform(6, 13))
        steps = rng.uniform(0, rng.choice([0, 2.5]), count)
        return [(k * width / count, step, width / count, depth) for k, step in enumerate(steps)]
    if district == "estate":
        core = width * rng.uniform(0.55, 0.85), depth * rng.uniform(0.45, 0.7)
        sides = rng.uniform((4, 5), (0.6 * width, 0.7 * depth), (rng.integers(4, 11), 2))
        corners = rng.beta(0.4, 0.4, sides.shape) * ((width, depth) - sides)
        # Each wing reaches into the core, so that the house is one piece.
        start = ((width, depth) - np.array(core)) / 2
        corners = corners.clip(start + 1.5 - sides, start + core - 1.5)
        return [(start[0], start[1], *core), *((x, y, w, d) for x, y, w, d in np.hstack([corners, sides]))]
    if district == "trailers" or rng.random() < 0.2:
        return [(0, 0, width, depth)]
    front = depth * rng.uniform(0.05, 0.35)
    back = depth * rng.uniform(0, 0.3)
    wings = [(0.0, front, width, depth - front - back)]
    for _ in range(rng.integers(1, 7 if district in ("suburb", "villas") else 4)):
        wide = width * rng.uniform(0.2, 0.65)
        x = rng.choice([0, width - wide, rng.uniform(0, width - wide)])
        start = rng.uniform(0, front * 0.8) if rng.random() < 0.6 else depth * rng.uniform(0.2, 0.3)
        wings.append((x, start, wide, depth * 0.7))
    return wings


def _house(rng: Generator, district: str, frame: Frame, y: float, width: float, depth: float) -> House:
    if district in ("villas", "rural") and rng.random() < 0.4:
        frame = Frame.turned(frame.point(0, y), frame.angle + rng.normal(0, 0.3))
        y = 1
    wings = [frame.box(a, y + b, w, d) for a, b, w, d in _wings(rng, district, width, depth)]
    if district in ("villas", "rural") and rng.random() < 0.2:
        bent = Frame.turned(frame.point(width * 0.7, y + depth * 0.45), frame.angle + rng.uniform(-1, 1))
        wings.append(bent.box(0, -3.5, rng.uniform(8, 16), rng.uniform(6, 9)))
    return House(wings, frame, rng.uniform(*DISTRICTS[district].heights))


def _shed(rng: Generator, plot: Plot) -> House:
    x, y, width, depth = plot.yard
    sides = rng.uniform(2.8, 7), rng.uniform(3.5, 9)
    corner = x + rng.random() * (width - sides[0]), y + depth - sides[1] - rng.uniform(-3, 1)
    return House([plot.frame.box(*corner, *sides)], plot.frame, rng.uniform(2, 3.2), is_shed=True)


def _place(house: House, taken: np.ndarray) -> bool:
    """Whether there is room for the house. If so, its site is marked as taken."""
    mask = fill(house.wings)
    if not mask.any() or (mask & taken).any():
        return False
    taken |= cv2.dilate(mask, np.ones((9, 9) if house.is_shed else (7, 7), np.uint8))
    return True


def random_layout(rng: Generator) -> Layout:
    name = str(rng.choice(list(DISTRICTS), p=[district.share for district in DISTRICTS.values()]))
    district = DISTRICTS[name]
    usual = rng.uniform(*district.frontages), rng.uniform(*district.depths), rng.uniform(*district.gaps)
    road_width = rng.uniform(4, 12)
    setback = rng.uniform(1, 4) if name in ("town", "blocks", "terraces") else rng.uniform(4, 10)
    garden = rng.uniform(3, 17)
    streets = _streets(rng, METRE * (road_width + 2 * (setback + usual[1] * 1.15 + garden)))
    roads = np.zeros(SHAPE, np.uint8)
    for street in streets:
        cv2.polylines(roads, [street[::16].astype(np.int32)], False, 1, int(road_width * METRE))
        cv2.circle(roads, street[-1].astype(int), int(rng.uniform(4, 15) * METRE), 1, -1)
    layout = Layout(name, streets, roads)
    taken = roads.copy()
    vacancy = rng.choice([0, 0.1, 0.5], p=[0.5, 0.3, 0.2])
    for street in [side for line in streets for side in (line, line[::-1])]:
        at = int(rng.uniform(0, 40))
        while at < len(street) - 2:
            width, depth, gap = (value * rng.uniform(0.8, 1.25) for value in usual)
            along = street[at + 1] - street[at]
            frame = Frame(street[at], along / np.hypot(*along))
            y = road_width / 2 + setback + rng.uniform(0, 2)
            at += int((width + gap) * METRE)
            house = _house(rng, name, frame, y, width, depth)
            if rng.random() < vacancy or not _place(house, taken):
                continue
            paved = width * rng.uniform(0.6, 1.3) if name == "works" else rng.uniform(3, 7)
            start = y + depth / 3
            far = road_width / 2 + setback + usual[1] * 1.15 + garden
            yard = (-min(gap, 16) / 2, start, width + min(gap, 16), max(far - start, depth * 0.8))
            layout.houses.append(house)
            layout.plots.append(Plot(frame, yard, (rng.choice([0, width - paved]), 0, paved, start), y + depth))
    shed_share = rng.choice([0, 0.4, 0.9])
    sheds = (_shed(rng, plot) for plot in layout.plots if rng.random() < shed_share)
    layout.houses += [shed for shed in sheds if _place(shed, taken)]
    return layout
