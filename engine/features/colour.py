"""Roof colour inside a rectangle, and other colours around it."""

from __future__ import annotations

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from ...i18n import tr
from ..geometry.rectangles import INSIDE, Rectangles, by_side, outline_mean, ring_stencil
from ..image import Image
from ..numerics.arrays import downsample, window_mean
from ..settings import AppearanceParameters, Colours, Scale
from .base import BirthMap, Feature

SURROUNDINGS = ring_stencil(6, [1.5, 3.5])
LEVELS = 40  # per band, in the lookup table of colours
# Brightness varies with the slope of a roof and hue does not, so differences of hue count for more.
OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [2.5, -2.5, 0], [1.25, 1.25, -2.5]], np.float32).T


def is_grey(image: Image) -> bool:
    """Whether the three bands are practically equal."""
    return float(np.ptp(image.rgb[::8, ::8], axis=2).mean()) < 0.003


def learn_colours(roofs: np.ndarray, others: np.ndarray, rng: np.random.Generator) -> tuple[Colours, Colours]:
    """The colours that are much more common on roofs than elsewhere, and the other colours.

    `roofs` and `others` are (pixels, 3) RGB samples from 0 to 1.
    """
    roofs, others = (pixels[rng.integers(len(pixels), size=4000)] @ OPPONENT for pixels in (roofs, others))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an empty cluster does no harm
        centres, _ = kmeans2(np.concatenate([roofs, others]), np.concatenate([roofs[:20], others[:20]]), minit="matrix")
    on_roofs, elsewhere = (np.bincount(vq(pixels, centres)[0], minlength=len(centres)) for pixels in (roofs, others))
    palette = (centres.astype(float) @ np.linalg.inv(OPPONENT)).round(3)
    is_roof = on_roofs > 1.5 * elsewhere + 5
    return tuple(map(tuple, palette[is_roof].tolist())), tuple(map(tuple, palette[~is_roof].tolist()))


class Colour(Feature):
    """Measures the share of roof colours inside, and the share of other colours just outside."""

    name = "colour"
    measures = ("inside", "outside")

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, appearance, scales)
        cube = ((np.indices((LEVELS,) * 3).reshape(3, -1).T + 0.5) / LEVELS).astype(np.float32)
        palette = np.array(appearance.roof_colours + appearance.other_colours, np.float32)
        is_roof = vq(cube @ OPPONENT, palette @ OPPONENT)[0] < len(appearance.roof_colours)
        level = (image.rgb * (LEVELS - 0.001)).astype(np.int32)
        self.mask = is_roof[(level[..., 0] * LEVELS + level[..., 1]) * LEVELS + level[..., 2]] & image.valid

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        return None if appearance.roof_colours else tr("the image is grey, or its roofs have no colours of their own")

    def evidence(self) -> np.ndarray:
        return self.mask

    def births(self) -> BirthMap:
        cells = downsample(self.mask)
        return BirthMap(np.array([window_mean(cells, sum(scale.widths) / 2) ** 2 for scale in self.scales]))

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        outside = outline_mean(rectangles, by_side(rectangles.sample(self.mask, SURROUNDINGS)))
        return np.array([rectangles.sample(self.mask, INSIDE).mean(axis=1), 1 - outside])
