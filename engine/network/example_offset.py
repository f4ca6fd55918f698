"""Examples that were copied from a register lie on the ground, beside roofs that lean. Pseudo-labels must agree."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..database.nudging import fits, moves
from ..examples import Patch
from .constants import MIN_AGREEING_EXAMPLES, MIN_AGREEING_SHARE, MIN_EXAMPLE_OFFSET, MIN_OFFSET_GAIN


def example_offset(patches: Sequence[Patch]) -> complex:
    """The move in pixels, as x + iy, from the roofs to the examples. It is 0 unless most examples agree on it.

    The images must have the roof maps of a network that has not seen the examples.
    """
    surfaces = [
        fits(outline, image.roof_map)
        for patch in patches
        for image, examples in zip(patch.images, patch.examples)
        if not examples.is_survey  # its footprints were moved onto the roofs
        for outline in examples.buildings
    ]
    if not surfaces:
        return 0j
    gains = np.array([(surface - surface[moves() == 0]).ravel() for surface in surfaces])
    best = gains.mean(axis=0).argmax()
    agreeing = (gains[:, best] > MIN_OFFSET_GAIN).sum()
    is_clear = agreeing >= max(MIN_AGREEING_EXAMPLES, MIN_AGREEING_SHARE * len(gains))
    return -complex(moves().flat[best]) if is_clear and abs(moves().flat[best]) >= MIN_EXAMPLE_OFFSET else 0j


def moved(maps: np.ndarray, offset: complex) -> np.ndarray:
    """(..., rows, columns) maps, moved by whole pixels."""
    return ndimage.shift(
        maps, (*[0] * (maps.ndim - 2), round(offset.imag), round(offset.real)), order=0, mode="nearest"
    )


def remaining_offset(roof: np.ndarray, shipped_roof: np.ndarray, offset: complex) -> complex:
    """The part of `offset` that a tuned (rows, columns) roof map has not learned yet."""
    goal = moved(shipped_roof, offset)
    parts = offset * np.linspace(0, 1, round(abs(offset)) + 1)
    return complex(max(parts, key=lambda part: float((moved(roof, part) * goal).sum())))
