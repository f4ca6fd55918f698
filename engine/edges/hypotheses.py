"""Rectangle hypotheses from the lines around a region (section 2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..fusion.lines import Lines
from ..geometry.rectangles import Rectangles
from .constants import (
    DIRECTION_CLASSES,
    LINE_SEARCH_MARGIN,
    LINE_SEARCH_SHARE,
    MAX_DIRECTIONS,
    MAX_LINES_PER_SIDE,
    PARALLEL_TOLERANCE,
    SAME_LINE_DISTANCE,
)


@dataclass(frozen=True)
class Hypotheses:
    """Rectangles of one direction.

    The outward normal of side k is at `angle` + k * 90 degrees, and the side is `sides[:, k]` pixels from `origin` (x +
    iy).
    """

    origin: complex
    angle: float
    sides: np.ndarray  # (n, 4)

    def __len__(self) -> int:
        return len(self.sides)

    def __getitem__(self, which: np.ndarray | slice) -> Hypotheses:
        return replace(self, sides=self.sides[which])

    @classmethod
    def of(cls, origin: complex, angle: float, places: Sequence[Sequence[float]]) -> Hypotheses:
        """All combinations of one position per side. `places` has four lists of distances from `origin`."""
        return cls(origin, angle, np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(-1, 4))

    @property
    def rectangles(self) -> Rectangles:
        ahead, left, behind, right = self.sides.T
        centre = self.origin + (ahead - behind + 1j * (left - right)) / 2 * np.exp(1j * self.angle)
        return Rectangles.of(centre.real, centre.imag, ahead + behind, left + right, self.angle)


def _angle_difference(angles: np.ndarray, angle: float, period: float) -> np.ndarray:
    return (angles - angle + period / 2) % period - period / 2


def lines_near(lines: Lines, origin: complex, angle: float, half_length: float, half_width: float) -> Lines:
    """The lines that enter a rectangle centred on `origin` (x + iy). Sizes are in pixels."""
    lines = lines[np.abs(lines.centre - origin) < np.hypot(half_length, half_width) + lines.length / 2]
    local = (lines.points(7) - origin) * np.exp(-1j * angle)
    return lines[((np.abs(local.real) < half_length) & (np.abs(local.imag) < half_width)).any(axis=1)]


def directions(lines: Lines, longest: float) -> list[float]:
    """The angle of each well supported class of lines, the best first. Perpendicular lines share a class.

    A line counts as at most `longest` pixels long.
    """
    if not len(lines):
        return []
    classes = (lines.angle % (np.pi / 2) * (2 * DIRECTION_CLASSES / np.pi)).astype(int) % DIRECTION_CLASSES
    weights = np.minimum(lines.length, longest) ** 2  # a long kerb must not outweigh the walls
    found: list[float] = []
    support = np.bincount(classes, weights, DIRECTION_CLASSES)
    for number in np.argsort(-support, kind="stable")[: np.count_nonzero(support > 0.25 * support.max())]:
        strongest = lines.angle[np.argmax(weights * (classes == number))]
        # Nearly parallel lines refine the angle, even those in the next class.
        turn = _angle_difference(lines.angle, strongest, np.pi / 2)
        angle = float(strongest + np.average(turn, weights=weights * (np.abs(turn) < PARALLEL_TOLERANCE / 2)))
        if (np.abs(_angle_difference(np.array(found), angle, np.pi / 2)) > PARALLEL_TOLERANCE / 2).all():
            found.append(angle)
    return found


def side_places(
    lines: Lines, origin: complex, facing: float, expected: float, half_span: float, reach: float
) -> list[float]:
    """Possible positions of a side, in pixels from `origin` (x + iy) in the direction `facing`.

    They are the best lines within `reach` pixels of `expected`, and `expected` itself, since a tree may hide the side.
    `half_span` is half the side's length.
    """
    local = (lines.centre - origin) * np.exp(-1j * facing)
    beside = np.minimum(local.imag + lines.length / 2, half_span) - np.maximum(
        local.imag - lines.length / 2, -half_span
    )
    fits = (np.abs(_angle_difference(lines.angle, facing + np.pi / 2, np.pi)) < PARALLEL_TOLERANCE) & (beside > 2)
    fits &= (np.abs(local.real - expected) < reach) & (local.real > 1)
    places: list[float] = []
    for place in local.real[fits][np.argsort(-(beside * np.sqrt(lines.contrast))[fits], kind="stable")].tolist():
        if len(places) < MAX_LINES_PER_SIDE and all(abs(place - other) > SAME_LINE_DISTANCE for other in places):
            places.append(place)
    return places + [expected] * all(abs(expected - other) > SAME_LINE_DISTANCE for other in places)


def hypothesis_sets(lines: Lines, box: Sequence[float]) -> Iterator[Hypotheses]:
    """One set for each likely direction of a region. `box` is its x, y, length, width and angle."""
    x, y, length, width, own_angle = box
    origin = complex(x, y)
    margin = LINE_SEARCH_MARGIN + LINE_SEARCH_SHARE * width
    near = lines_near(lines, origin, own_angle, length / 2 + margin, width / 2 + margin)
    for direction in directions(near, length)[:MAX_DIRECTIONS]:
        turn = float(_angle_difference(np.array(direction), own_angle, np.pi / 2))
        # The region's spread along and across this direction.
        halves = np.hypot(np.array([length, width]) * np.cos(turn), np.array([width, length]) * np.sin(turn)) / 2
        reaches = LINE_SEARCH_MARGIN + 2 * LINE_SEARCH_SHARE * halves
        places = [
            side_places(
                near, origin, own_angle + turn + k * np.pi / 2, halves[k % 2], halves[1 - k % 2], reaches[k % 2]
            )
            for k in range(4)
        ]
        yield Hypotheses.of(origin, own_angle + turn, places)
