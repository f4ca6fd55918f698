"""The absence of plants, from NDVI."""

from __future__ import annotations

import numpy as np

from ...i18n import tr
from ..geometry.rectangles import INSIDE, Rectangles
from ..image import Image
from ..settings import AppearanceParameters, Scale
from .base import Feature


class Ndvi(Feature):
    """Measures the share of a rectangle that is free of plants."""

    name = "ndvi"
    measures = ("bare",)

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, appearance, scales)
        self.bare = ~image.vegetation

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        return tr("the image has no near-infrared band") if image.ndvi is None else None

    def evidence(self) -> np.ndarray:
        return self.bare

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        return rectangles.sample(self.bare, INSIDE).mean(axis=1)[None]
