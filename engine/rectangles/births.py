"""Where rectangles are born, and with what marks (sections 3.3 and 5)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ..features.base import BirthMap
from ..features.building_energy import BuildingEnergy
from ..features.gradient import Gradient
from ..geometry.rectangles import Rectangles
from ..numerics.arrays import CELL, downsample
from ..settings import Scale
from .constants import (
    ANGLE_DEVIATION,
    ANNEX_BREADTHS,
    ANNEX_DEPTHS,
    CHILD_LOG_STEPS,
    CHILD_SIDE_PROBABILITY,
    CHILD_SLIDE_BELOW,
    CHILD_TURN_ABOVE,
    CROSSWISE_SHARE,
    TEMPLATE_DEVIATIONS,
)


def _choose(weights: np.ndarray, rng: Generator) -> np.ndarray:
    """For each column, a row drawn in proportion to its weight."""
    totals = np.cumsum(weights + 1e-20, axis=0)
    return (totals[:-1] < rng.random(weights.shape[1]) * totals[-1]).sum(axis=0)


class DateBirths:
    """The birth maps of one date, each scaled to sum to 1, joined by their maximum.

    `allowed` is the share of each cell where births may fall. `angles` is in radians on cells, for the maps that
    have no angles of their own.
    """

    def __init__(
        self, maps: Sequence[BirthMap], angles: np.ndarray | None, allowed: np.ndarray, scales: tuple[Scale, ...]
    ) -> None:
        self.maps = maps
        self.angles = angles
        self.scales = scales
        layers = np.array([one.density.max(axis=0) * allowed for one in maps])
        masses = layers.sum(axis=(1, 2))
        layers /= masses[:, None, None] + 1e-9
        self.mass = float(masses.max())  # in cells: how much of the image there is to search
        self.density = layers.max(axis=0)
        self.dominant = layers.argmax(axis=0)

    @classmethod
    def of(cls, building_energy: BuildingEnergy) -> DateBirths:
        """From the birth maps of a date's features."""
        image = building_energy.image
        named = {name: feature.births() for name, feature in building_energy.features.items()}
        maps = [one for one in named.values() if one]
        oriented = named.get(Gradient.name)
        if oriented is None and (not maps or any(one.angle is None for one in maps)):
            oriented = Gradient(image, building_energy.appearance, building_energy.scales).births()
            maps = maps or [oriented]
        return cls(
            maps,
            oriented.angle if oriented else None,
            downsample(image.valid & ~image.vegetation),
            building_energy.scales,
        )

    def marks(self, rows: np.ndarray, columns: np.ndarray, rng: Generator) -> Rectangles:
        """One rectangle, in pixels, for each of the (n,) cells at these indices."""
        parts = []
        for index, source in enumerate(self.maps):
            mine = self.dominant[rows, columns] == index
            parts.append(self._marks_from(source, rows[mine], columns[mine], rng))
        return Rectangles.join(parts)

    def _marks_from(self, source: BirthMap, rows: np.ndarray, columns: np.ndarray, rng: Generator) -> Rectangles:
        count = len(rows)
        every_scale = (len(self.scales), *self.density.shape)
        scale = _choose(np.broadcast_to(source.density, every_scale)[:, rows, columns], rng)
        ranges = np.array([(one.lengths, one.widths) for one in self.scales])[scale]
        sides = rng.uniform(ranges[..., 0], ranges[..., 1])
        angles = self.angles if source.angle is None else source.angle
        angle = (
            rng.uniform(0, np.pi, count)
            if angles is None
            else np.broadcast_to(angles, every_scale)[scale, rows, columns]
        )
        angle = angle + (rng.random(count) < CROSSWISE_SHARE) * np.pi / 2
        marks = np.column_stack([(np.column_stack([columns, rows]) + rng.random((count, 2))) * CELL, sides, angle])
        if source.templates is not None and source.nearest is not None and source.trust is not None:
            copies = rng.random(count) < source.trust[rows, columns]
            marks[copies] = source.templates.marks[source.nearest[rows, columns][copies]]
            marks[copies, :4] += rng.normal(0, TEMPLATE_DEVIATIONS, (copies.sum(), 4))
        marks[:, 4] += rng.normal(0, ANGLE_DEVIATION, count) * rng.random(count)
        return Rectangles.of(*marks.T)


class Births:
    """Draws from the birth maps of both dates, or of the only one. `change` is a probability on cells."""

    def __init__(self, dates: Sequence[DateBirths], change: np.ndarray | None = None) -> None:
        self.dates = dates
        self.mass = max(date.mass for date in dates)
        self.by_date = np.array([date.density * (date.mass / (self.mass + 1e-9)) for date in dates])
        self.density = self.by_date.max(axis=0)
        if change is not None:  # the sum over the three date flags of figure 15
            self.density = change * self.by_date.sum(axis=0) + (1 - change) * self.density
        self._cumulative = np.cumsum(self.density, dtype=np.float64)

    def draw(self, count: int, rng: Generator) -> Rectangles:
        """`count` rectangles, or none if the birth maps are empty."""
        if self._cumulative[-1] <= 0:
            return Rectangles.join([])
        # Stratified draws, so that no building is missed by chance.
        cells = np.searchsorted(self._cumulative, (np.arange(count) + rng.random(count)) / count * self._cumulative[-1])
        rows, columns = np.unravel_index(np.minimum(cells, self.density.size - 1), self.density.shape)
        date = _choose(self.by_date[:, rows, columns], rng)
        return Rectangles.join(
            [one.marks(rows[date == k], columns[date == k], rng) for k, one in enumerate(self.dates)]
        )


def offspring(parents: Rectangles, rng: Generator) -> Rectangles:
    """One slightly altered copy of each parent: with single sides moved, shifted as a whole, or turned."""
    count = len(parents)
    kind = rng.random(count)
    size = np.exp(rng.uniform(*CHILD_LOG_STEPS, count))
    sides = np.column_stack([parents.length, parents.width] * 2)
    moves = (
        rng.normal(0, 1, (count, 4)) * (size[:, None] * sides + 0.3) * (rng.random((count, 4)) < CHILD_SIDE_PROBABILITY)
    )
    moves[:, 2:] = np.where((kind < CHILD_SLIDE_BELOW)[:, None], -moves[:, :2], moves[:, 2:])
    moves *= np.where(kind > CHILD_TURN_ABOVE, 0.3, 1)[:, None]
    centre = ((moves[:, 0] - moves[:, 2]) + 1j * (moves[:, 1] - moves[:, 3])) / 2 * np.exp(1j * parents.angle)
    return Rectangles.of(
        parents.x + centre.real,
        parents.y + centre.imag,
        parents.length + moves[:, 0] + moves[:, 2],
        parents.width + moves[:, 1] + moves[:, 3],
        parents.angle + rng.normal(0, 1, count) * size * (kind > CHILD_TURN_ABOVE),
    )


def annexes(parents: Rectangles, rng: Generator) -> Rectangles:
    """A wing against one side of each parent. Births from the maps would overlap the house, and die before they fit."""
    count = len(parents)
    side = rng.integers(4, size=count)
    outward, along = np.where(side % 2, (parents.width, parents.length), (parents.length, parents.width))
    depth = parents.width * rng.uniform(*ANNEX_DEPTHS, count)
    breadth = along * rng.uniform(*ANNEX_BREADTHS, count)
    slide = (along - breadth) / 2 * np.clip(rng.uniform(-2, 2, count), -1, 1)  # often in line with a corner
    angle = parents.angle + side * np.pi / 2
    centre = ((outward + depth) / 2 + 1j * slide) * np.exp(1j * angle)
    return Rectangles.of(parents.x + centre.real, parents.y + centre.imag, depth, breadth, angle)
