"""A map of roof probability: high inside, and falling at the outline."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...i18n import tr
from ..geometry.rectangles import INSIDE, Rectangles, by_side, outline_mean, ring_stencil, row_means
from ..image import Image
from ..numerics.arrays import dilate, downsample
from ..settings import AppearanceParameters, Scale
from .base import BirthMap, Feature
from .blobs import box_births, fit_boxes
from .constants import CORE_BOX_LEVEL, MIN_HALL_AREA

# The rings are further from the outline of a large rectangle, since large buildings are seldom exact rectangles.
INNER_RING = ring_stencil(6, [-1.0], 0.88)
OUTER_RING = ring_stencil(6, [0.5], 1.1)


def roof_body(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """Roof probability without the edges, which separates touching neighbours. All arrays have one shape."""
    return roof * (1 - edge)


def _framed(values: np.ndarray) -> np.ndarray:
    """Zeroes the outermost pixels in place, since points outside the image read them."""
    values[[0, -1]] = values[:, [0, -1]] = 0
    return values


def _blob_boxes(values: np.ndarray, level: float) -> Rectangles:
    cores, count = ndimage.label(values > level)
    rise, run = np.gradient(downsample(values, 2))
    boxes = fit_boxes(dilate(cores[::2, ::2]), count, run + 1j * rise, step=2)
    return Rectangles.of(boxes.x, boxes.y, boxes.length - 2, boxes.width - 2, boxes.angle)


def body_births(body: np.ndarray) -> BirthMap:
    """Births from a (rows, columns) `roof_body`: mostly boxes fitted to its blobs, and some anywhere on them."""
    boxes = _blob_boxes(body, 0.35)
    return box_births(boxes[boxes.width > 3], 0.15 * downsample(body) ** 2)


def core_boxes(body: np.ndarray) -> Rectangles:
    """A box on each core of a (rows, columns) `roof_body`. Houses that touch are one blob, but several cores."""
    boxes = _blob_boxes(body, CORE_BOX_LEVEL)
    return Rectangles.of(boxes.x, boxes.y, boxes.length + 2, boxes.width + 2, boxes.angle)


def hall_births(roof: np.ndarray) -> BirthMap:
    """Births of boxes fitted to the large blobs of a (rows, columns) roof map, ignoring seams inside them."""
    boxes = _blob_boxes(roof, 0.5)
    return box_births(boxes[boxes.area > MIN_HALL_AREA], np.zeros_like(downsample(roof)))


class Roof(Feature):
    """Measures the mean roof probability inside, and its drop across the outline."""

    name = "roof"
    measures = ("inside", "contrast")

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, appearance, scales)
        self.roof = _framed(image.roof_map.copy())
        self.body = _framed(roof_body(image.roof_map, image.edge_map))

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        return tr("the classic evidence does not use the roof network") if image.roof is None else None

    def evidence(self) -> np.ndarray:
        return self.roof

    def births(self) -> BirthMap:
        return body_births(self.body)

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        drop = rectangles.sample(self.roof, INNER_RING) - rectangles.sample(self.body, OUTER_RING)
        contrast = outline_mean(rectangles, by_side(drop))
        return np.array([row_means(rectangles.sample(self.roof, INSIDE)), contrast])
