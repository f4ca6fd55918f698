"""Examples that were copied from a register lie on the ground, beside roofs that lean. Pseudo-labels must agree."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..database.nudging import fits, moves
from ..examples import Patch
from .constants import MIN_AGREEING_EXAMPLES, MIN_AGREEING_SHARE, MIN_OFFSET_GAIN, MIN_OFFSET_M


def example_offset(patches: Sequence[Patch]) -> complex:
    """The move in whole pixels, as x + iy, from the roofs to the examples. It is 0 unless most examples agree on it.

    The images must have the roof maps of a network that has not seen the examples.
    """
    pixel_m = patches[0].pixel_m
    tried = moves(pixel_m).ravel()
    surfaces = [
        fits(outline, image.roof_map, pixel_m).ravel()
        for patch in patches
        for image, examples in zip(patch.images, patch.examples)
        for outline in examples.buildings
    ]
    if not surfaces:
        return 0j
    gains = np.array([surface - surface[tried == 0] for surface in surfaces])
    best = gains.mean(axis=0).argmax()
    agreeing = (gains[:, best] > MIN_OFFSET_GAIN).sum()
    is_clear = agreeing >= max(MIN_AGREEING_EXAMPLES, MIN_AGREEING_SHARE * len(gains))
    return -complex(tried[best]) if is_clear and abs(tried[best]) * pixel_m >= MIN_OFFSET_M else 0j
