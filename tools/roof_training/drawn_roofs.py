"""Paints the buildings of a drawn scene."""

from __future__ import annotations

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator

from .drawn_ground import Canvas
from .drawn_layout import DISTRICTS, METRE, SHAPE, Frame, House, fill
from .palettes import PAINTS, PAVING, ROOFS, SHEET_METAL, SOLAR_PANELS, Palette
from .textures import clouds, tint


class Style(NamedTuple):
    """What the roofs of one scene have in common."""

    palette: Palette
    flat_share: float
    hip_share: float
    pitch: float  # rise over run
    storey_share: float  # of the wings, that are higher or lower than the main one
    patched_share: float  # of the wings, that are of another material
    solar_share: float
    grain: np.ndarray  # (rows, columns) stains and weathering, around 1

    @classmethod
    def random(cls, rng: Generator, district: str) -> Style:
        materials = ROOFS + SHEET_METAL[:2] * 5 + SHEET_METAL if district in ("works", "trailers") else ROOFS
        stains = rng.uniform(0, 0.05) * clouds(rng, SHAPE, 14) + rng.uniform(0, 0.05) * clouds(rng, SHAPE, 50)
        pitch = {"estate": 0.7, "works": 0.15}.get(district) or rng.choice([0.15, 0.4, 0.7])
        return cls(
            [materials[k] for k in rng.integers(len(materials), size=rng.integers(1, 8))],
            DISTRICTS[district].flat_share,
            {"terraces": 0, "estate": 0.9}.get(district, rng.uniform(0, 1.5)),
            pitch * rng.uniform(0.6, 1.4),
            rng.choice([0, 0.3, 0.6]),
            rng.choice([0, 0.05, 0.4] if district in ("town", "terraces", "works") else [0, 0.05, 0.1]),
            rng.choice([0, 0.05, 0.3]),
            1 + stains,
        )


def _distances_inside(wing: np.ndarray, columns: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, int]:
    """(4, rows, columns) metres from each wall of the wing, negative outside it; and the index of a long wall."""
    sides = (np.roll(wing, -1, 0) - wing).astype(np.float32)
    lengths = np.hypot(*sides.T) + 1e-3
    inward = [(s[0] * (rows - c[1]) - s[1] * (columns - c[0])) / n for s, c, n in zip(sides, wing, lengths)]
    return np.array(inward, np.float32) / METRE, int(lengths[1] > lengths[0])


def _rise(rng: Generator, inward: np.ndarray, long: int, pitch: float, hipped: bool) -> np.ndarray:
    """Metres above the eaves. A pitch of 0 gives a flat roof with a parapet."""
    if not pitch:
        return (inward.min(0) < 0.5) * np.float32(rng.uniform(-0.5, 0.9)).clip(0)
    if hipped:
        return inward.min(0) * pitch
    span = float((inward[long] + inward[long + 2]).max())
    bay = span / max(round(span / rng.uniform(8, 40)), 1)  # a wide roof has several ridges
    return (bay / 2 - np.abs(inward[long] % bay - bay / 2)) * pitch


def _fittings(rng: Generator, canvas: Canvas, house: House, mask: np.ndarray, style: Style, is_flat: bool) -> None:
    """Vents, chimneys, roof lights, dormers and solar panels."""
    spots = np.argwhere(cv2.erode(mask[::4, ::4], np.ones((5, 5), np.uint8)))[:, ::-1] * 4
    if not len(spots):
        return
    corners = house.frame.box(0, 0, 1, 1) - house.frame.origin
    count = rng.poisson(rng.choice([0, 1, 4]) * (1 + is_flat * len(spots) / 250))
    for x, y in spots[rng.integers(len(spots), size=count)]:
        outline = (corners * rng.uniform(0.4, 2.2 if is_flat else 1.3) + (x, y)).astype(np.int32)
        colour = tint(rng, PAINTS[:3]) if rng.random() < 0.6 else canvas.colour[y, x] * rng.uniform(0.7, 1.3)
        canvas.paint(outline, colour, float(canvas.height[y, x]) + rng.uniform(0, 1.3))
    if rng.random() < style.solar_share:
        frame = Frame(spots[rng.integers(len(spots))], house.frame.along)
        panels = fill([frame.box(-2, -1.5, *rng.uniform(2, 9, 2))]) & cv2.erode(mask, np.ones((5, 5), np.uint8))
        canvas.colour[panels > 0] = tint(rng, SOLAR_PANELS)


def _walls(rng: Generator, canvas: Canvas, house: House, lean: np.ndarray, roofs: np.ndarray) -> None:
    """The walls that an oblique view shows, storey by storey. They hide some of the shadow."""
    colour = tint(rng, PAVING[1:4], 0.3)
    windows = rng.uniform(0.5, 1)
    for level in np.arange(house.height, 0, -1.5):
        walls = fill([(wing + lean * level).astype(np.int32) for wing in house.wings]) > roofs
        canvas.colour[walls] = colour * (windows if level % 3 < 1.5 else 1)
        canvas.height[walls] = house.height - level


def draw_house(
    own: Generator, today: Generator, canvas: Canvas, house: House, style: Style, lean: np.ndarray, roofs: np.ndarray
) -> None:
    """Adds the house to `canvas` and to the mask `roofs`. `lean` is in pixels per metre of height."""
    mask = fill(house.wings)
    _walls(own, canvas, house, lean, roofs)
    x, y, width, depth = cv2.boundingRect(mask)
    part = np.s_[y : y + depth, x : x + width]
    rows, columns = np.mgrid[part].astype(np.float32)
    is_flat = own.random() < (0.4 if house.is_shed else style.flat_share)
    hipped = own.random() < style.hip_share
    materials = ROOFS + SHEET_METAL[:2] * 3 + SHEET_METAL[4:]
    material = tint(own, materials if house.is_shed and own.random() < 0.6 else style.palette)
    material *= today.uniform(0.9, 1.1)
    ribs = own.choice([0, 0, 0, 0.03, 0.12]), own.uniform(1, 5)
    top = np.zeros((depth, width), np.float32)
    for index, wing in enumerate(house.wings):
        inward, long = _distances_inside(wing, columns, rows)
        long = 0 if style.hip_share == 0 else long
        rise = _rise(own, inward, long, 0 if is_flat else style.pitch, hipped and own.random() < 0.85)
        eaves = house.height + (own.uniform(-2, 2) if index and own.random() < style.storey_share else 0)
        shows = (inward.min(0) > -0.3) & (mask[part] > 0) & (max(eaves, 2) + rise > top)
        colour = tint(own, ROOFS) if index and own.random() < style.patched_share else material
        texture = style.grain[part] * (1 - ribs[0] * (inward[1 - long] % ribs[1] < 0.4))
        canvas.colour[part][shows] = colour * texture[shows, None]
        canvas.relief[part][shows] = rise[shows]
        top[shows] = max(eaves, 2) + rise[shows]
    np.copyto(canvas.height[part], top, where=top > 0)
    _fittings(own, canvas, house, mask, style, is_flat)
    roofs |= mask
