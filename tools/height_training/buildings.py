"""Random buildings on two dates, as heights above ground. Lengths are in metres."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

ROOF_KINDS = ("flat", "ridge along", "ridge across", "hipped", "lean-to")


class Plane(NamedTuple):
    """The ground on which a scene is drawn."""

    side: int  # pixels
    pixel_m: float

    @property
    def width(self) -> float:
        return self.side * self.pixel_m

    def near(self, centre: complex, reach: float) -> tuple[tuple[slice, slice], np.ndarray]:
        """The pixels within reach of a place, and where each lies from it, as x + iy."""
        ends = ((np.array([-reach, reach]) + one) / self.pixel_m + (0, 1) for one in (centre.imag, centre.real))
        rows, columns = (slice(*one.clip(0, self.side).astype(int)) for one in ends)
        y, x = np.ogrid[rows, columns]
        return (rows, columns), ((x + 0.5 + 1j * (y + 0.5)) * self.pixel_m - centre).astype(np.complex64)


@dataclass(frozen=True)
class Block:
    """A box with a roof."""

    centre: complex
    sides: tuple[float, float]  # along the street, and away from it
    turn: complex
    eaves: float
    kind: str = "flat"
    slope: float = 0.0
    run: float = 6.0  # over which the roof rises; above that it is flat

    def at(self, along: float, across: float) -> complex:
        """A place on it, from -1 to 1 each way."""
        return self.centre + complex(along * self.sides[0], across * self.sides[1]) / 2 * self.turn

    def drawn(self, plane: Plane) -> tuple[tuple[slice, slice], np.ndarray]:
        """Its pixels and their heights, which are 0 beside it."""
        part, places = plane.near(self.centre, float(np.hypot(*self.sides)) / 2)
        places = places / np.complex64(self.turn)
        along, across = self.sides[0] / 2 - np.abs(places.real), self.sides[1] / 2 - np.abs(places.imag)
        inside = np.minimum(along, across)
        runs = 0 * inside, across, along, inside, (places.imag + self.sides[1] / 2) / 3
        return part, (self.eaves + self.slope * runs[ROOF_KINDS.index(self.kind)].clip(max=self.run)) * (inside > 0)

    def raised(self, metres: float) -> Block:
        return replace(self, eaves=self.eaves + metres)


class Site(NamedTuple):
    """The blocks of one building on each date. Equal blocks did not change."""

    before: list[Block]
    after: list[Block]


def _roofed(rng: Generator, block: Block, flat_share: float) -> Block:
    kind = "flat" if rng.random() < flat_share else str(rng.choice(ROOF_KINDS[1:], p=[0.42, 0.33, 0.15, 0.1]))
    if block.eaves > 2.8 and rng.random() < 0.2:  # a mansard, or a steep roof
        return replace(block, kind=kind, slope=rng.uniform(1.3, 3), run=rng.uniform(1, 2.5))
    return replace(block, kind=kind, slope=rng.uniform(0.2, 1.5 if block.eaves > 2.8 else 0.6))


def _wing(rng: Generator, house: Block) -> Block:
    is_large = house.sides[0] > 11 and rng.random() < 0.5  # a wide house may have a wing like itself
    sides = rng.uniform(2.5, max(house.sides[0], 3)), rng.uniform(2.5, 7)
    sides = (house.sides[0] * rng.uniform(0.3, 0.7), rng.uniform(5, 12)) if is_large else sides
    centre = house.at(rng.choice([-1, 1]) * (1 - sides[0] / house.sides[0]), 1 + sides[1] / house.sides[1] * 0.98)
    eaves = house.eaves if is_large else rng.uniform(2.3, 3.6 if rng.random() < 0.8 else max(house.eaves, 2.4))
    return _roofed(rng, Block(centre, sides, house.turn, eaves), 0.3 if is_large else 0.6)


def _with_details(rng: Generator, house: Block) -> list[Block]:
    """With wings, and with dormers, chimneys or machines on its roof."""
    blocks = [house, *(_wing(rng, house) for _ in range(rng.choice(3, p=[0.45, 0.45, 0.1])))]
    for _ in range(rng.poisson(rng.choice([0.3, 2, 4]) + np.prod(house.sides) / 150)):
        sides = tuple(np.minimum(rng.uniform(0.5, 3, 2), np.array(house.sides) * 0.35))
        eaves = house.eaves + rng.uniform(0.5, 2) + rng.random() * house.slope * 2 * (house.kind != "flat")
        blocks.append(Block(house.at(*rng.uniform(-0.7, 0.7, 2)), sides, house.turn, eaves))
    return blocks


def _row(rng: Generator, start: complex, turn: complex, length: float, depth: float) -> Iterator[list[Block]]:
    """A terrace or detached houses, with their sheds."""
    is_terrace = rng.random() < 0.55
    frontage = rng.uniform(3.8, 9) if is_terrace else rng.uniform(0.7, 2) * depth
    usual = _roofed(rng, Block(0j, (frontage, depth), turn, 2.4 + rng.exponential(4)), 0.25)
    variety, shed_share = rng.choice([0, 0.3, 1]), rng.choice([0.1, 0.7])
    along = rng.uniform(0, 8)
    while along < length:
        sides = frontage * (1 + variety * rng.uniform(-0.2, 0.6)), depth * (1 + variety * rng.uniform(-0.35, 0))
        house = replace(usual, centre=start + (complex(along, 0) + complex(*sides) / 2) * turn, sides=sides)
        house = replace(house, eaves=max(house.eaves + variety * rng.normal(0, 1.5), 2.4))
        yield _with_details(rng, _roofed(rng, house, 0.25) if rng.random() < variety else house)
        along += sides[0] + (0 if is_terrace and rng.random() < 0.88 else rng.uniform(1, 14))
        if rng.random() < shed_share:
            centre = house.at(rng.uniform(-1, 1), 1 + rng.uniform(6, 12) * 2 / sides[1])
            yield [_roofed(rng, Block(centre, tuple(rng.uniform(2.3, 6, 2)), turn, rng.uniform(2, 3.2)), 0.55)]


def _fate(rng: Generator, blocks: list[Block]) -> Site:
    house, draw = blocks[0], rng.random()
    storey = rng.uniform(2.5, 3.4) * rng.choice([1, 1, 1, 2])
    if draw < 0.5:
        return Site(blocks, [])
    if draw < 0.68:
        return Site(blocks, [block.raised(storey) for block in blocks])
    if draw < 0.73:
        half = replace(house, centre=house.at(0.5, 0), sides=(house.sides[0] / 2, house.sides[1]))
        return Site(blocks, [*blocks, half.raised(storey)])
    if draw < 0.92:
        return Site(blocks, [*blocks, _wing(rng, house)])
    other = replace(house, turn=house.turn * np.exp(1j * rng.uniform(0.3, 1.5))).raised(storey * rng.integers(2))
    return Site(blocks, [_roofed(rng, other, 0.3)])


def random_sites(rng: Generator, plane: Plane) -> Iterator[Site]:
    turn = complex(np.exp(2j * np.pi * rng.random()))
    middle, reach = complex(plane.width, plane.width) / 2, plane.width * 0.7
    change_share, density = rng.choice([0.04, 0.15, 0.3]), rng.choice([0.4, 1, 1])
    across = -reach
    while across < reach:
        depth = rng.uniform(4.5, 14) if rng.random() < 0.88 else rng.uniform(15, 45)
        is_facing = rng.random() < 0.5  # then its gardens lie towards those of the row before
        start = complex(reach, across + depth) if is_facing else complex(-reach, across)
        own_turn = turn * (-1 if is_facing else 1) * complex(np.exp(1j * rng.normal(0, 0.03)))
        for blocks in _row(rng, middle + start * turn, own_turn, 2 * reach, depth) if rng.random() < density else ():
            site = _fate(rng, blocks) if rng.random() < change_share else Site(blocks, blocks)
            if abs(blocks[0].centre - middle) < reach + depth:
                yield Site(*site[:: rng.choice([1, -1])])
        across += depth + rng.uniform(6, 26)
