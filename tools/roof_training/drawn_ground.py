"""Paints the ground of a drawn scene. Much of it is flat and angular like a roof, so that shape alone is no proof."""

from __future__ import annotations

from dataclasses import dataclass, field

import cv2
import numpy as np
from numpy.random import Generator

from .drawn_layout import METRE, SHAPE, SIZE, Frame, Layout, Plot, fill
from .palettes import COURTS, DRY_GRASS, EARTH, GRASS, LEAVES, PAINTS, PAVING, WATER
from .textures import blend, clouds, tint

CAR = (1.9, 4.5)  # metres


@dataclass
class Canvas:
    """A drawn scene before it is lit. Heights are in metres."""

    colour: np.ndarray
    height: np.ndarray = field(default_factory=lambda: np.zeros(SHAPE, np.float32))  # casts shadows
    relief: np.ndarray = field(default_factory=lambda: np.zeros(SHAPE, np.float32))  # gives slopes their shading

    def paint(self, corners: np.ndarray, colour: np.ndarray, height: float | None = None) -> None:
        cv2.fillConvexPoly(self.colour, corners, colour.tolist())
        if height is not None:
            cv2.fillConvexPoly(self.height, corners, height)

    def outline(self, corners: np.ndarray, colour: np.ndarray, height: float = 0, thickness: int = 1) -> None:
        cv2.polylines(self.colour, [corners], True, colour.tolist(), thickness)
        cv2.polylines(self.height, [corners], True, height, thickness)


def _land(fixed: Generator, today: Generator, photograph: np.ndarray) -> np.ndarray:
    soil = clouds(fixed, SHAPE, fixed.uniform(30, 200)) + 0.6 * clouds(today, SHAPE, 60) + fixed.normal(-0.5, 1)
    image = np.ones((*SHAPE, 3), np.float32) * tint(today, GRASS + DRY_GRASS)
    blend(image, tint(fixed, EARTH), soil * fixed.uniform(0.4, 3))
    real = cv2.resize(photograph, SHAPE, interpolation=cv2.INTER_CUBIC)
    real *= (np.array(cv2.mean(image)[:3]) / (np.array(cv2.mean(real)[:3]) + 0.02)) ** today.uniform(0.2, 1)
    share = fixed.choice([0.3, 0.9, 1])
    return cv2.addWeighted(real, share, image, 1 - share, 0)


def _court(rng: Generator, canvas: Canvas, frame: Frame) -> None:
    colour = tint(rng, COURTS)
    playing = tint(rng, COURTS) if rng.random() < 0.5 else colour
    lines = colour + rng.uniform(0.1, 0.5)
    count = rng.choice([1, 1, 2, 4])
    canvas.paint(frame.box(0, 0, 17 * count, 34), colour)
    canvas.outline(frame.box(0, 0, 17 * count, 34), colour * rng.uniform(0.4, 1.2), rng.choice([0, 1, 2.5]))
    for x in 3 + 17 * np.arange(count):
        canvas.paint(frame.box(x, 5, 11, 24), playing)
        for box in ((x, 5, 11, 24), (x, 5, 11, 12), (x + 1.4, 5, 8.2, 24), (x + 1.4, 10.5, 4.1, 13)):
            canvas.outline(frame.box(*box), lines)


def _car_park(fixed: Generator, today: Generator, canvas: Canvas, frame: Frame) -> None:
    colour = tint(fixed, PAVING)
    lines = colour + fixed.uniform(0, 0.3)
    bays, rows = fixed.integers((5, 1), (24, 4))
    length = fixed.choice([CAR[1], CAR[1], CAR[1], 12])  # of cars or lorries
    canvas.paint(frame.box(0, 0, 2.9 * bays, (length + 8) * rows), colour)
    full = today.uniform(-0.3, 0.9)
    for bay, row in np.ndindex(bays, rows):
        corner = 2.9 * bay, (length + 8) * row + 1
        canvas.outline(frame.box(*corner, 2.9, length + 0.5), lines)
        if today.random() < full:
            canvas.paint(frame.box(corner[0] + 0.5, corner[1], CAR[0], length), tint(today, PAINTS), 1 + length / 8)


def _open_plots(fixed: Generator, today: Generator, canvas: Canvas) -> None:
    """Fields, pads, tracks, courts and car parks."""
    for _ in range(fixed.integers(0, 7)):
        frame = Frame.turned(fixed.uniform(0, SIZE, 2), fixed.uniform(0, 2 * np.pi))
        draw = fixed.random()
        if draw < 0.2:
            _court(fixed, canvas, frame)
        elif draw < 0.4:
            _car_park(fixed, today, canvas, frame)
        else:
            patch = fill([frame.box(0, 0, fixed.uniform(2, 40), fixed.uniform(12, 90))]).astype(np.float32)
            blend(canvas.colour, tint(fixed, EARTH + GRASS + PAVING), cv2.blur(patch, (3, 3)) * fixed.uniform(0.4, 1.2))


def _garden(fixed: Generator, canvas: Canvas, plot: Plot, concrete: np.ndarray, pool_share: float) -> None:
    x, y, width, depth = plot.yard
    box = plot.frame.box
    if fixed.random() < 0.5:
        patio = concrete if fixed.random() < 0.6 else tint(fixed, PAVING + EARTH)
        canvas.paint(box(x + fixed.uniform(0, width / 2), plot.rear - 4, *fixed.uniform((3, 6), (12, 11))), patio)
    if fixed.random() < pool_share:
        sides = fixed.uniform((5, 3), (12, 6))
        corner = np.array([x + fixed.random() * (width - sides[0]), plot.rear + fixed.uniform(1.5, 4)])
        deck = fixed.uniform(0.3, 2.5)
        canvas.paint(box(*corner - deck, *sides + 2 * deck), tint(fixed, PAVING[2:4] + EARTH))
        water = tint(fixed, WATER)
        if fixed.random() < 0.6:
            canvas.paint(box(*corner, *sides), water)
        else:
            centre = plot.frame.point(*corner + sides / 2)
            cv2.ellipse(canvas.colour, (centre, sides * METRE, np.degrees(plot.frame.angle)), water.tolist(), -1)
    for _ in range(fixed.integers(4)):  # furniture, bins and beds
        place = x + fixed.random() * width, y + fixed.random() * depth
        canvas.paint(box(*place, *fixed.uniform(0.5, 2.5, 2)), tint(fixed, PAINTS[:3] + EARTH), fixed.uniform(0, 1.2))


def _yards(fixed: Generator, today: Generator, canvas: Canvas, layout: Layout, concrete: np.ndarray) -> None:
    lawns = [(GRASS + DRY_GRASS * 2 + EARTH[:2])[k] for k in today.integers(17, size=today.integers(1, 5))]
    cover = fixed.uniform(-0.2, 1.3)
    pool_share = fixed.choice([0, 0.1, 0.6])
    fence = tint(fixed, DRY_GRASS + PAVING + LEAVES)
    fence_height = fixed.choice([0, 1.2, 1.8, 2.2])
    fence_width = int(fixed.choice([1, 2, 2, 4]))
    for plot in layout.plots:
        blend(canvas.colour, tint(today, lawns, 0.1), fill([plot.frame.box(*plot.yard)]) * min(cover, 0.93))
    for plot in layout.plots:
        if layout.district not in ("works", "blocks"):
            _garden(fixed, canvas, plot, concrete, pool_share)
        if fence_height and fixed.random() < 0.9:
            canvas.outline(plot.frame.box(*plot.yard), fence, fence_height, fence_width)


def _streets(fixed: Generator, today: Generator, canvas: Canvas, layout: Layout, concrete: np.ndarray) -> None:
    if fixed.random() < 0.6:
        blend(canvas.colour, concrete, cv2.dilate(layout.roads, np.ones((fixed.integers(4, 22),) * 2, np.uint8)))
    for plot in layout.plots if fixed.random() < 0.85 else []:
        canvas.paint(plot.frame.box(*plot.drive), concrete * fixed.uniform(0.85, 1.1), 0)
    surface = tint(fixed, PAVING + EARTH[:1])
    blend(canvas.colour, surface, layout.roads)
    canvas.height[layout.roads > 0] = 0
    marking = surface + fixed.choice([0, 0, -0.08, 0.35])
    cv2.polylines(canvas.colour, [line[::16].astype(np.int32) for line in layout.streets], False, marking.tolist())
    traffic = today.uniform(0, 1.2)
    for plot in layout.plots:
        x, _, width, depth = plot.drive
        for _ in range(today.poisson(traffic)):
            place = x + today.random() * (width - CAR[0]), depth * today.uniform(0.3, 0.6)
            car = (*place, *CAR) if today.random() < 0.7 else (x, today.uniform(0, 2), *CAR[::-1])
            canvas.paint(plot.frame.box(*car), tint(today, PAINTS), 1.4)


def ground(fixed: Generator, today: Generator, layout: Layout, photograph: np.ndarray) -> Canvas:
    """What `fixed` decides is the same on both dates. `photograph` shows open land."""
    canvas = Canvas(_land(fixed, today, photograph))
    concrete = tint(fixed, PAVING[1:4])
    _yards(fixed, today, canvas, layout, concrete)
    _open_plots(fixed, today, canvas)
    _streets(fixed, today, canvas, layout, concrete)
    wear = fixed.uniform(0.01, 0.06) * clouds(fixed, SHAPE, 40) + today.uniform(0.005, 0.05) * clouds(today, SHAPE, 9)
    canvas.colour *= 1 + wear[..., None]
    return canvas
