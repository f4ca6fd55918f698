"""Random street plans for drawn scenes, in pixels of 0.25 m."""

from __future__ import annotations

from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.random import Generator

METRE = 4
SIZE = 640
# Frontage, depth and gap between neighbours, in metres.
DISTRICTS = {
    "suburb": ((9, 20), (11, 24), (1.5, 6)),
    "villas": ((12, 28), (8, 18), (4, 18)),
    "rural": ((7, 26), (6, 14), (15, 90)),
    "trailers": ((4, 8), (12, 22), (2, 7)),
    "town": ((8, 24), (10, 26), (0.8, 4)),
    "blocks": ((30, 60), (28, 50), (5, 12)),
    "works": ((22, 90), (18, 60), (6, 30)),
}
DISTRICT_SHARES = [0.32, 0.2, 0.1, 0.06, 0.13, 0.06, 0.13]


@dataclass
class House:
    wings: list[np.ndarray]  # (4, 2) corners of each rectangular part
    drive: np.ndarray
    yard: np.ndarray
    height: float


@dataclass
class Layout:
    district: str
    roads: np.ndarray
    houses: list[House] = field(default_factory=list)


def box(origin: np.ndarray, along: np.ndarray, x: float, y: float, width: float, depth: float) -> np.ndarray:
    """Corners of a rectangle given in metres in the frame of a street."""
    across = np.array([-along[1], along[0]])
    corners = [(x, y), (x + width, y), (x + width, y + depth), (x, y + depth)]
    return np.array([origin + METRE * (a * along + b * across) for a, b in corners]).round().astype(np.int32)


def fill(polygons: list[np.ndarray]) -> np.ndarray:
    mask = np.zeros((SIZE, SIZE), np.uint8)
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


def _wings(rng: Generator, district: str, width: float, depth: float) -> list[tuple[float, float, float, float]]:
    if district == "blocks":
        thick = rng.uniform(9, 13)
        ring = [(0, 0, width, thick), (0, 0, thick, depth), (width - thick, 0, thick, depth)]
        return [*ring, (0, depth - thick, width, thick)][: rng.integers(2, 6)]
    if district == "trailers" or rng.random() < 0.25:
        return [(0, 0, width, depth)]
    front = depth * rng.uniform(0.05, 0.35)
    back = depth * rng.uniform(0, 0.2)
    wings = [(0.0, front, width, depth - front - back)]
    for _ in range(rng.integers(1, 4)):
        wide = width * rng.uniform(0.3, 0.65)
        x = rng.choice([0, width - wide, rng.uniform(0, width - wide)])
        start = rng.uniform(0, front / 2) if rng.random() < 0.65 else depth * 0.3
        wings.append((x, start, wide, depth * 0.7))
    return wings


def random_layout(rng: Generator) -> Layout:
    district = str(rng.choice(list(DISTRICTS), p=DISTRICT_SHARES))
    widths, depths, gaps = DISTRICTS[district]
    usual = rng.uniform(*widths), rng.uniform(*depths), rng.uniform(*gaps)
    road_width = rng.uniform(5, 12)
    setback = rng.uniform(1, 4) if district in ("town", "blocks") else rng.uniform(4, 10)
    streets = _streets(rng, METRE * (road_width + 2 * (setback + usual[1] * 1.15 + rng.uniform(2, 16))))
    roads = np.zeros((SIZE, SIZE), np.uint8)
    for street in streets:
        cv2.polylines(roads, [street[::16].astype(np.int32)], False, 1, int(road_width * METRE))
        cv2.circle(roads, street[-1].astype(int), int(rng.uniform(8, 15) * METRE), 1, -1)
    layout = Layout(district, roads)
    taken = roads.copy()
    vacancy = rng.choice([0, 0.1, 0.5], p=[0.5, 0.3, 0.2])
    for street in [side for line in streets for side in (line, line[::-1])]:
        at = int(rng.uniform(0, 40))
        while at < len(street) - 2:
            width, depth, gap = (value * rng.uniform(0.8, 1.25) for value in usual)
            origin = street[at]
            along = street[at + 1] - street[at]
            along = along / np.hypot(*along)
            y = road_width / 2 + setback + rng.uniform(0, 2)
            at += int((width + gap) * METRE)
            wings = [box(origin, along, a, y + b, w, d) for a, b, w, d in _wings(rng, district, width, depth)]
            mask = fill(wings)
            if not mask.any() or (mask & taken).any() or rng.random() < vacancy:
                continue
            taken |= cv2.dilate(mask, np.ones((5, 5), np.uint8))
            paved = width * rng.uniform(0.6, 1.3) if district == "works" else rng.uniform(3, 7)
            drive = box(origin, along, rng.choice([0, width - paved]), 0, paved, y + depth * 0.4)
            yard = box(origin, along, -gap / 2, y + depth / 3, width + gap, depth * 2 / 3 + rng.uniform(4, 12))
            storeys = rng.uniform(4, 14) if district in ("town", "blocks", "works") else rng.uniform(2.5, 6)
            layout.houses.append(House(wings, drive, yard, storeys))
    return layout
