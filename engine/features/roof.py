"""A map of roof probability: high inside, and falling at the outline."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...i18n import tr
from ..arrays import grow, shrink
from ..image import Image
from ..q_function import Curve
from ..rectangles import INSIDE, Rectangles, by_side, ring_stencil, round_outline
from ..settings import Look, Scale
from .base import BirthMap, Feature
from .blobs import box_births, fit_boxes

INNER_RING, OUTER_RING = ring_stencil(6, [-2.0]), ring_stencil(6, [1.5])
USUAL_CURVES = {"roof.inside": Curve(0.5, 0.2), "roof.contrast": Curve(0.2, 0.3)}


def roof_body(roof: np.ndarray, edge: np.ndarray | None) -> np.ndarray:
    """Roof without its rim, so that neighbours which touch come apart."""
    return roof.copy() if edge is None else roof * (1 - edge)


def _framed(values: np.ndarray) -> np.ndarray:
    """Points off the image read its outermost pixels, which must therefore not be roof."""
    values[[0, -1]] = values[:, [0, -1]] = 0
    return values


class Roof(Feature):
    name = "roof"
    measures = ("inside", "contrast")

    def __init__(self, image: Image, look: Look, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, look, scales)
        roof = np.zeros(image.shape, np.float32) if image.roof is None else image.roof
        self.roof, self.body = _framed(roof.copy()), _framed(roof_body(roof, image.edge))

    @classmethod
    def lacks(cls, image: Image, look: Look) -> str | None:
        return tr("the classic evidence does not use the roof network") if image.roof is None else None

    def evidence(self) -> np.ndarray:
        return self.roof

    def births(self) -> BirthMap:
        cores, count = ndimage.label(self.body > 0.35)
        rise, run = np.gradient(shrink(self.body, 2))
        boxes = fit_boxes(grow(cores[::2, ::2]), count, run + 1j * rise, step=2)
        boxes = Rectangles.of(boxes.x, boxes.y, boxes.length - 2, boxes.width - 2, boxes.angle)
        return box_births(boxes[boxes.width > 3], 0.15 * shrink(self.body) ** 2)

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        fall = rectangles.sample(self.roof, INNER_RING) - rectangles.sample(self.body, OUTER_RING)
        contrast = round_outline(rectangles, by_side(fall))
        return np.array([rectangles.sample(self.roof, INSIDE).mean(axis=1), contrast])
