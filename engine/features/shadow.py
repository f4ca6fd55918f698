"""Shadow on the far side from the sun, and none on the roof."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...i18n import tr
from ..geometry.rectangles import INSIDE, Rectangles, by_side, ring_stencil, values_at
from ..image import Image
from ..numerics.arrays import downsample, window_mean
from ..settings import AppearanceParameters, Scale
from .base import BirthMap, Feature

OUTLINE = ring_stencil(8, [0])


def cast_region(image: np.ndarray, rectangles: Rectangles, angle: float, length: float) -> np.ndarray:
    """(rectangles,) means of a (rows, columns) map over the area that each shadow would cover (figure 10).

    `angle` is the direction in which shadows fall, and `length` is in pixels.
    """
    x, y = rectangles.points(OUTLINE)
    steps = (length * 0.35, length * 0.8)
    sides = sum(by_side(values_at(image, x + step * np.cos(angle), y + step * np.sin(angle))) for step in steps) / 2
    facing = np.maximum(np.cos(rectangles.angle[:, None] + np.arange(4) * np.pi / 2 - angle), 0)
    areas = facing * np.column_stack([rectangles.width, rectangles.length] * 2)
    return (sides * areas).sum(axis=1) / areas.sum(axis=1)


class Shadow(Feature):
    """Measures the share of the roof that is lit, and the share of its expected shadow that is dark."""

    name = "shadow"
    measures = ("lit_roof", "cast")

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, appearance, scales)
        self.mask = (image.grey < appearance.shadow_threshold) & image.valid
        self.angle = appearance.shadow_angle or 0.0

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        if appearance.shadow_angle is None or appearance.shadow_threshold is None:
            return tr("the buildings cast no shadows that can be seen")
        return None

    def evidence(self) -> np.ndarray:
        return self.mask

    def births(self) -> BirthMap:
        cells = downsample(self.mask)
        densities = []
        for scale in self.scales:
            width = sum(scale.widths) / 2
            towards_sun = (
                -(width + self.appearance.shadow_length) / 2 * np.array([np.sin(self.angle), np.cos(self.angle)])
            )
            beside = ndimage.shift(window_mean(cells, width / 2), towards_sun * len(cells) / len(self.mask), order=0)
            densities.append(np.where((beside > 0.1) & (cells < 0.5), 1, 0.02).astype(np.float32))
        return BirthMap(np.array(densities))

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        cast = cast_region(self.mask, rectangles, self.angle, self.appearance.shadow_length)
        return np.array([1 - rectangles.sample(self.mask, INSIDE).mean(axis=1), cast])
