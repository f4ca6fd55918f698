"""A map of roof probability: high inside, and falling at the outline."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...i18n import tr
from ..arrays import CELL, grow, shrink
from ..image import Image
from ..q_function import Curve
from ..rectangles import INSIDE, Rectangles, by_side, ring_stencil, round_outline, row_means
from ..settings import Look, Scale
from .base import BirthMap, Feature
from .blobs import box_births, fit_boxes

# The rings stand further off a large rectangle, since large buildings are seldom plain boxes.
INNER_RING, OUTER_RING = ring_stencil(6, [-1.0], 0.88), ring_stencil(6, [0.5], 1.1)
USUAL_CURVES = {"roof.inside": Curve(0.5, 0.2), "roof.contrast": Curve(0.2, 0.3)}


def roof_body(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """Roof without its rim, so that neighbours which touch come apart."""
    return roof * (1 - edge)


def _framed(values: np.ndarray) -> np.ndarray:
    """Points off the image read its outermost pixels, which must therefore not be roof."""
    values[[0, -1]] = values[:, [0, -1]] = 0
    return values


def body_births(body: np.ndarray) -> BirthMap:
    """Mostly boxes fitted to the blobs of a map, and some anywhere on them."""
    cores, count = ndimage.label(body > 0.35)
    halved = shrink(body, 2)
    rise, run = np.gradient(halved)
    boxes = fit_boxes(grow(cores[::2, ::2]), count, run + 1j * rise, step=2)
    boxes = Rectangles.of(boxes.x, boxes.y, boxes.length - 2, boxes.width - 2, boxes.angle)
    return box_births(boxes[boxes.width > 3], 0.15 * shrink(halved, CELL // 2) ** 2)


class Roof(Feature):
    name = "roof"
    measures = ("inside", "contrast")

    def __init__(self, image: Image, look: Look, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, look, scales)
        self.roof, self.body = _framed(image.roof_map.copy()), _framed(roof_body(image.roof_map, image.edge_map))

    @classmethod
    def lacks(cls, image: Image, look: Look) -> str | None:
        return tr("the classic evidence does not use the roof network") if image.roof is None else None

    def evidence(self) -> np.ndarray:
        return self.roof

    def births(self) -> BirthMap:
        return body_births(self.body)

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        fall = rectangles.sample(self.roof, INNER_RING) - rectangles.sample(self.body, OUTER_RING)
        contrast = round_outline(rectangles, by_side(fall))
        return np.array([row_means(rectangles.sample(self.roof, INSIDE)), contrast])
