"""The sample town's plots, in pixels of half a metre."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ...engine.buildings.status import DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ...engine.geometry.rectangles import Rectangles

PLOT = 72  # the side of a plot
ROAD_WIDTH = 14
BLOCK = 2 * PLOT + ROAD_WIDTH + 2  # two rows of plots between roads
ROOF_COLOURS = ((0.66, 0.33, 0.24), (0.36, 0.39, 0.46), (0.8, 0.79, 0.77), (0.56, 0.27, 0.2))
FATES = (
    "kept",
    "new",
    "kept",
    "demolished",
    "kept",
    "extended",
    "kept",
    "new",
    "kept",
    "empty",
    "kept",
    "rebuilt",
    "kept",
)


@dataclass(frozen=True)
class House:
    wings: Rectangles
    colour: tuple[float, float, float]
    eaves: float  # metres
    pitched: bool

    @property
    def outline(self) -> Polygon:
        return (
            unary_union([Polygon(corners) for corners in self.wings.corners().astype(float)])
            .buffer(0.01, join_style=2)
            .simplify(0.05)
        )


@dataclass(frozen=True)
class Plot:
    centre: complex
    before: House | None
    after: House | None

    @property
    def house(self) -> House | None:
        """The one that a result outlines."""
        return self.after or self.before

    @property
    def status(self) -> str:
        if self.before is None or self.after is None:
            return NEW if self.after else DEMOLISHED
        return UNCHANGED if self.before is self.after else MODIFIED


def _wings(centre: complex, angle: float, parts: list[tuple[complex, float, float]]) -> Rectangles:
    places = np.array([centre + offset * np.exp(1j * angle) for offset, _, _ in parts])
    return Rectangles.of(places.real, places.imag, [part[1] for part in parts], [part[2] for part in parts], angle)


def _plot(centre: complex, fate: str, number: int, rng: Generator) -> Plot:
    angle = rng.normal(0, 0.12) + (rng.random() < 0.25) * rng.uniform(0, np.pi)
    length = rng.uniform(28, 38)
    width = rng.uniform(18, 23)
    colour = number % len(ROOF_COLOURS)
    main = (0j, length, width)
    wing = (complex(length / 2 - 9, width / 2 + 8.5), 18, 19)
    if fate == "extended" or (fate == "kept" and number % 5 == 0):
        centre -= 7j * np.exp(1j * angle)

    def house(parts: list[tuple[complex, float, float]], turn: float = 0, repaint: int = 0) -> House:
        roof = (colour + repaint) % len(ROOF_COLOURS)
        return House(_wings(centre, angle + turn, parts), ROOF_COLOURS[roof], 3.5 + number % 3, pitched=roof != 2)

    first = house([main, wing] if fate == "kept" and number % 5 == 0 else [main])
    later = {"extended": house([main, wing]), "rebuilt": house([(0j, length + 4, width + 4)], np.pi / 4, 1)}.get(
        fate, first
    )
    return Plot(centre, None if fate in ("new", "empty") else first, None if fate in ("demolished", "empty") else later)


def plan_town(blocks: int, rng: Generator) -> list[Plot]:
    """Plots on a square of `blocks` x `blocks` blocks of four."""
    offsets = [block * BLOCK + ROAD_WIDTH / 2 + 1 + (half + 0.5) * PLOT for block in range(blocks) for half in (0, 1)]
    centres = [complex(x, y) + complex(*rng.uniform(-3, 3, 2)) for y in offsets for x in offsets]
    return [
        _plot(centre, FATES[number % len(FATES)], number + number // 9, rng) for number, centre in enumerate(centres)
    ]
