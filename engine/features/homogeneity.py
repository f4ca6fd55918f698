"""Each half of the roof is uniform, and the uniform region ends at the outline."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.rectangles import Rectangles, by_side, grid_stencil, ring_stencil
from ..image import Image
from ..numerics.arrays import dilate, downsample
from ..settings import AppearanceParameters, Scale
from .base import BirthMap, Feature
from .blobs import box_births, fit_boxes
from .constants import GREY_PEAK_TOLERANCE, MAX_FLOOD_GRADIENT

HALVES = grid_stencil(6, 4)
SEEDS = grid_stencil(2, 2)
NEIGHBOURHOOD = ring_stencil(6, [2.5])


def peakedness(values: np.ndarray) -> np.ndarray:
    """The share of (..., samples) grey values that lie near their median, along the last axis.

    It replaces eq. 10, which is lowest for a uniform roof.
    """
    deviations = values - np.median(values, axis=-1, keepdims=True)
    return np.exp(-0.5 * (deviations / GREY_PEAK_TOLERANCE) ** 2).mean(axis=-1)


class Homogeneity(Feature):
    """Measures how uniform each half is, and whether a flood fill stops at the short and at the long sides."""

    name = "homogeneity"
    measures = ("dark_half", "bright_half", "complete_ends", "complete_flanks")

    def __init__(self, image: Image, appearance: AppearanceParameters, scales: tuple[Scale, ...]) -> None:
        super().__init__(image, appearance, scales)
        # A flood fill from any point covers exactly one of these regions, so one labelling serves all rectangles.
        self.regions, self.count = ndimage.label((np.abs(image.gradient) < MAX_FLOOD_GRADIENT) & image.valid)

    def _roof_sized(self) -> np.ndarray:
        sizes = np.bincount(self.regions.ravel(), minlength=self.count + 1)
        sizes[0] = 0
        areas = [scale.area for scale in self.scales]
        return (sizes > 0.1 * min(areas)) & (sizes < 3 * max(areas))

    def evidence(self) -> np.ndarray:
        return self._roof_sized()[self.regions]

    def births(self) -> BirthMap:
        boxes = fit_boxes(dilate(self.regions, 2), self.count, self.image.gradient)[self._roof_sized()[1:]]
        return box_births(boxes[boxes.width > 0], 0.1 * downsample(self.evidence()))

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        halves = rectangles.sample(self.image.grey, HALVES).reshape(len(rectangles), 2, HALVES.shape[1] // 2)
        dark, bright = np.take_along_axis(peakedness(halves), np.argsort(halves.mean(axis=2), axis=1), axis=1).T
        seeds = rectangles.sample(self.regions, SEEDS)
        around = rectangles.sample(self.regions, NEIGHBOURHOOD)
        leaks = by_side((around[:, :, None] == seeds[:, None, :]).any(axis=2) & (around > 0))
        return np.array([dark, bright, 1 - (leaks[:, 0] + leaks[:, 2]) / 2, 1 - (leaks[:, 1] + leaks[:, 3]) / 2])
