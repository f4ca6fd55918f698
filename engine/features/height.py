"""Height above ground."""

from __future__ import annotations

import numpy as np

from ...i18n import tr
from ..geometry.rectangles import INSIDE, Rectangles
from ..image import Image
from ..numerics.arrays import downsample, logistic
from ..settings import AppearanceParameters, Scale
from .base import BirthMap, Feature
from .constants import MIN_ROOF_HEIGHT


def raised(height: np.ndarray) -> np.ndarray:
    """From 0 on the ground to 1 at roof height, for metres above ground of any shape.

    NaN gives 1, so that an unknown height excludes nothing.
    """
    return np.where(np.isnan(height), np.float32(1), logistic((height - MIN_ROOF_HEIGHT) * 3))


class Height(Feature):
    """Measures the share of a rectangle that is at roof height."""

    name = "height"
    measures = ("raised",)

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, appearance, scales)
        self.heights = np.full(image.shape, np.nan, np.float32) if image.height is None else image.height
        self.raised = raised(self.heights)

    @classmethod
    def lacks(cls, image: Image, appearance: AppearanceParameters) -> str | None:
        return tr("no heights were given") if image.height is None else None

    def evidence(self) -> np.ndarray:
        return self.raised

    def births(self) -> BirthMap | None:
        # A roof map gives better births, since trees are high too.
        return BirthMap(downsample(self.heights > MIN_ROOF_HEIGHT)[None]) if self.image.roof is None else None

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        return rectangles.sample(self.raised, INSIDE).mean(axis=1)[None]
