"""Rectangle hypotheses from the lines round a region (section 2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..fusion.lines import Lines
from ..geometry.rectangles import Rectangles

CLASSES = 9  # of direction, in a quarter turn
PARALLEL = np.radians(10)
SAME_PLACE = 1.5  # pixels between lines that count as one
REACH, REACH_SHARE = 4.0, 0.3  # lines are taken within so many pixels of a region, and this share of its size
LINES_A_SIDE, MOST_DIRECTIONS = 3, 2


@dataclass(frozen=True)
class Hypotheses:
    """Rectangles of one direction. Side k faces `angle` plus k quarter turns, and lies `sides[:, k]` from `origin`."""

    origin: complex
    angle: float
    sides: np.ndarray  # (n, 4)

    def __len__(self) -> int:
        return len(self.sides)

    def __getitem__(self, which: np.ndarray | slice) -> Hypotheses:
        return replace(self, sides=self.sides[which])

    @classmethod
    def of(cls, origin: complex, angle: float, places: Sequence[Sequence[float]]) -> Hypotheses:
        """Every way of taking one of its places for each side."""
        return cls(origin, angle, np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(-1, 4))

    @property
    def rectangles(self) -> Rectangles:
        ahead, left, behind, right = self.sides.T
        centre = self.origin + (ahead - behind + 1j * (left - right)) / 2 * np.exp(1j * self.angle)
        return Rectangles.of(centre.real, centre.imag, ahead + behind, left + right, self.angle)


def _turn(angles: np.ndarray, angle: float, period: float) -> np.ndarray:
    return (angles - angle + period / 2) % period - period / 2


def lines_near(lines: Lines, origin: complex, angle: float, half_length: float, half_width: float) -> Lines:
    """Those that come inside a rectangle."""
    lines = lines[np.abs(lines.centre - origin) < np.hypot(half_length, half_width) + lines.length / 2]
    local = (lines.points(7) - origin) * np.exp(-1j * angle)
    return lines[((np.abs(local.real) < half_length) & (np.abs(local.imag) < half_width)).any(axis=1)]


def directions(lines: Lines, longest: float) -> list[float]:
    """The direction of each class that has lines, the best supported first. Perpendicular lines share a class."""
    if not len(lines):
        return []
    classes = (lines.angle % (np.pi / 2) * (2 * CLASSES / np.pi)).astype(int) % CLASSES
    weights = np.minimum(lines.length, longest) ** 2  # a kerb must not outvote the walls
    found: list[float] = []
    support = np.bincount(classes, weights, CLASSES)
    for number in np.argsort(-support, kind="stable")[: np.count_nonzero(support > 0.25 * support.max())]:
        leader = lines.angle[np.argmax(weights * (classes == number))]
        # Its companions refine it, even those just across the border of the class.
        turn = _turn(lines.angle, leader, np.pi / 2)
        angle = float(leader + np.average(turn, weights=weights * (np.abs(turn) < PARALLEL / 2)))
        if (np.abs(_turn(np.array(found), angle, np.pi / 2)) > PARALLEL / 2).all():
            found.append(angle)
    return found


def side_places(
    lines: Lines, origin: complex, facing: float, expected: float, half_span: float, reach: float
) -> list[float]:
    """Where a side may be: on the best lines within `reach` of its expected place, or there, hidden by a tree."""
    local = (lines.centre - origin) * np.exp(-1j * facing)
    beside = np.minimum(local.imag + lines.length / 2, half_span) - np.maximum(
        local.imag - lines.length / 2, -half_span
    )
    fits = (np.abs(_turn(lines.angle, facing + np.pi / 2, np.pi)) < PARALLEL) & (beside > 2)
    fits &= (np.abs(local.real - expected) < reach) & (local.real > 1)
    places: list[float] = []
    for place in local.real[fits][np.argsort(-(beside * np.sqrt(lines.contrast))[fits], kind="stable")].tolist():
        if len(places) < LINES_A_SIDE and all(abs(place - other) > SAME_PLACE for other in places):
            places.append(place)
    return places + [expected] * all(abs(expected - other) > SAME_PLACE for other in places)


def hypothesis_sets(lines: Lines, box: Sequence[float]) -> Iterator[Hypotheses]:
    """One set for each likely direction of a region, whose box has these five marks."""
    x, y, length, width, own_angle = box
    origin, margin = complex(x, y), REACH + REACH_SHARE * width
    near = lines_near(lines, origin, own_angle, length / 2 + margin, width / 2 + margin)
    for direction in directions(near, length)[:MOST_DIRECTIONS]:
        turn = float(_turn(np.array(direction), own_angle, np.pi / 2))
        # The region's spread along and across this direction.
        halves = np.hypot(np.array([length, width]) * np.cos(turn), np.array([width, length]) * np.sin(turn)) / 2
        reaches = REACH + 2 * REACH_SHARE * halves
        places = [
            side_places(
                near, origin, own_angle + turn + k * np.pi / 2, halves[k % 2], halves[1 - k % 2], reaches[k % 2]
            )
            for k in range(4)
        ]
        yield Hypotheses.of(origin, own_angle + turn, places)
