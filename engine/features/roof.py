"""A map of roof probability: high inside, and falling at the outline."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import ndimage

from ...i18n import tr
from ..geometry.rectangles import INSIDE, Rectangles, by_side, outline_mean, ring_stencil, row_means
from ..image import Image, roof_body
from ..numerics.arrays import dilate, downsample
from ..settings import AppearanceParameters
from .base import BirthMap, Feature
from .blobs import box_births, fit_boxes

# The rings are further from the outline of a large rectangle, since large buildings are seldom exact rectangles.
INNER_RING = ring_stencil(6, [-1.0], 0.88)
OUTER_RING = ring_stencil(6, [0.5], 1.1)


def _framed(values: np.ndarray) -> np.ndarray:
    """Zeroes the outermost pixels in place, since points outside the image read them."""
    values[[0, -1]] = values[:, [0, -1]] = 0
    return values


class Roof(Feature):
    """Measures the mean roof probability inside, and its drop across the outline."""

    name = "roof"
    measures = ("inside", "contrast")

    @cached_property
    def roof(self) -> np.ndarray:
        return _framed(self.image.roof_map.copy())

    @cached_property
    def body(self) -> np.ndarray:
        return _framed(roof_body(self.image.roof_map, self.image.edge_map))

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        return tr("the classic evidence does not use the roof network") if image.roof is None else None

    def evidence(self) -> np.ndarray:
        return self.roof

    def births(self) -> BirthMap:
        """Mostly boxes fitted to the blobs of the roof body, and some anywhere on them."""
        cores, count = ndimage.label(self.body > 0.35)
        rise, run = np.gradient(downsample(self.body, 2))
        boxes = fit_boxes(dilate(cores[::2, ::2]), count, run + 1j * rise, step=2)
        boxes = Rectangles.of(boxes.x, boxes.y, boxes.length - 2, boxes.width - 2, boxes.angle)
        return box_births(boxes[boxes.width > 3], 0.15 * downsample(self.body) ** 2)

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        drop = rectangles.sample(self.roof, INNER_RING) - rectangles.sample(self.body, OUTER_RING)
        contrast = outline_mean(rectangles, by_side(drop))
        return np.array([row_means(rectangles.sample(self.roof, INSIDE)), contrast])
