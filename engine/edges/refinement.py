"""Edge verification as a way to move each wall of an existing outline onto a line of the image."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from shapely.geometry import Polygon

from ..errors import never_cancel
from ..fusion.lines import Lines, find_lines
from ..geometry.rectangles import values_at
from ..image import Image
from .constants import MIN_LINE_COVER, MIN_WALL_LENGTH
from .hypotheses import Hypotheses, lines_near, side_places
from .pair_classifier import PairClassifier
from .squaring import corners_of, is_square, squared
from .verification import verify


def _wall_hypotheses(
    middle: complex, normal: complex, length: float, depth: float, lines: Lines, reach: float
) -> Hypotheses:
    """Rectangles behind a wall that differ only in the wall's position. Its current position is `depth`."""
    origin = middle - depth * normal
    facing = float(np.angle(normal))
    near = lines_near(lines, middle, facing, reach, length / 2)
    places = side_places(near[near.length > MIN_LINE_COVER * length], origin, facing, depth, length / 2, reach)
    return Hypotheses.of(origin, facing, [places, [length / 2], [depth], [length / 2]])


def _with_verified_walls(
    outline: Polygon, image: Image, lines: Lines, pair_classifier: PairClassifier, taken: np.ndarray, reach: float
) -> Polygon:
    corners = corners_of(outline)
    walls = np.roll(corners, -1) - corners
    lengths = np.abs(walls)
    middles = corners + walls / 2
    normals = -1j * walls / lengths
    depths = np.maximum(np.minimum(np.roll(lengths, 1), np.roll(lengths, -1)) / 2, reach + 2)
    beyond = middles + reach * normals
    # Beyond a shared wall is the neighbour's roof, which would be mistaken for the same building.
    free = np.flatnonzero((lengths >= MIN_WALL_LENGTH) & ~values_at(taken, beyond.real, beyond.imag))
    sets = [_wall_hypotheses(middles[k], normals[k], lengths[k], depths[k], lines, reach) for k in free]
    moves = np.zeros(len(walls), complex)
    moves[free] = ([best.sides[0, 0] for best in verify(sets, image, pair_classifier)] - depths[free]) * normals[free]
    corners = corners + moves + np.roll(moves, 1)
    moved = Polygon(np.column_stack([corners.real, corners.imag]), outline.interiors)
    return moved if moved.is_valid else outline


def verified_outlines(
    outlines: Sequence[Polygon],
    image: Image,
    pair_classifier: PairClassifier,
    taken: np.ndarray,
    reach: float,
    checkpoint: Callable[[], None] = never_cancel,
) -> list[Polygon]:
    """Each outline squared, with its walls moved by up to `reach` pixels.

    Outlines are in pixels, and `taken` is the (rows, columns) mask of all buildings.
    """
    lines = find_lines(image.gradient)[0]
    refined = []
    for outline in map(squared, outlines):
        checkpoint()
        movable = not outline.is_empty and is_square(outline)
        refined.append(
            _with_verified_walls(outline, image, lines, pair_classifier, taken, reach) if movable else outline
        )
    return refined
