"""The low-level cues of one window, and the merit of a rectangle on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..examples import Examples, boxes_of
from ..geometry.rectangles import INSIDE, Rectangles, by_side, outline_mean, ring_stencil
from ..image import VEGETATION_NDVI, Image
from .constants import (
    HALF_EDGE_GRADIENT,
    MAX_SHADE_CONTRAST,
    OFF_LINE_EDGE_WEIGHT,
    PLANT_PENALTY,
    SHADOW_PENALTY,
    SHADOW_PERCENTILE,
    VEGETATION_GREENNESS,
)
from .lines import Lines, find_lines
from .superpixels import region_means, superpixel_labels

OUTLINE = ring_stencil(8, [0])
BESIDE = ring_stencil(5, [2.5])
ENDS = np.arange(4)[:, None] % 2 == 0  # which of the four sides of a ring stencil are the short ones


def _plant_index(image: Image) -> np.ndarray:
    """NDVI, or the excess of green without near infrared, scaled so that plants start at 1."""
    if image.ndvi is not None:
        return image.ndvi / VEGETATION_NDVI
    return (image.rgb[..., 1] - image.grey) / (image.grey + 0.1) * (1.5 / VEGETATION_GREENNESS)


@dataclass(frozen=True)
class Norms:
    """Statistics of the examples of a whole scene, so that all its tiles use the same thresholds."""

    length: float  # of the median example, in pixels
    width: float
    greenest: float = 0.0  # the plant index that a roof may have without a penalty
    darkest: float = 0.0  # grey below this is shadow

    @classmethod
    def of(cls, images: Sequence[Image], examples: Sequence[Examples]) -> Norms:
        """From the windows of one date, and the examples on each."""
        roofs = []
        for image, drawn in zip(images, examples):
            index = _plant_index(image)
            inside = boxes_of(drawn.buildings)
            roofs.append([np.median(inside.sample(layer, INSIDE), axis=1) for layer in (index, image.grey)])
        green, grey = np.concatenate(roofs, axis=1)
        everywhere = np.concatenate([image.grey[::2, ::2][image.valid[::2, ::2]] for image in images])
        boxes = boxes_of([outline for drawn in examples for outline in drawn.buildings])
        return cls(
            float(np.median(boxes.length)),
            float(np.median(boxes.width)),
            float(max(np.median(green), green.max() - 0.5, 0)),
            float(min(np.percentile(everywhere, SHADOW_PERCENTILE), 0.8 * grey.min())),
        )


@dataclass(frozen=True)
class Cues:
    """The line segments and the (rows, columns) maps of one window."""

    regions: np.ndarray  # superpixel labels
    lines: Lines
    edges: np.ndarray  # the enhanced gradient as x + iy: it saturates with contrast, and is largest on lines
    allowed: np.ndarray  # neither plants nor missing data
    roof: np.ndarray  # the bottom-up probability, minus penalties for plants and for shadow
    brightness: np.ndarray  # the logarithm of grey, so that a shadow has the same contrast on any surface

    @classmethod
    def of(cls, image: Image, probability: np.ndarray, norms: Norms) -> Cues:
        """`probability` is the (rows, columns) bottom-up probability of roof."""
        regions = superpixel_labels(image)
        lines, on_line = find_lines(image.gradient)
        # Whole regions count as plants, so that a green pixel on a roof does not.
        plants = np.clip(region_means(regions, _plant_index(image)) - norms.greenest, 0, 1).astype(np.float32)[regions]
        weight = np.where(on_line, np.float32(1), np.float32(OFF_LINE_EDGE_WEIGHT))
        strength = weight / (np.abs(image.gradient) + HALF_EDGE_GRADIENT)
        roof = (
            probability
            - PLANT_PENALTY * plants
            - np.float32(SHADOW_PENALTY) * ((image.grey < norms.darkest) | ~image.valid)
        )
        return cls(
            regions, lines, image.gradient * strength, (plants < 1) & image.valid, roof, np.log(image.grey + 0.05)
        )

    def side_edges(self, rectangles: Rectangles) -> np.ndarray:
        """(n, 4) from -1 to 1: the enhanced gradient across each side, minus that along it."""
        local = rectangles.sample(self.edges, OUTLINE) * np.exp(-1j * rectangles.angle)[:, None]
        local = local.reshape(len(rectangles), 4, OUTLINE.shape[1] // 4)
        return (np.where(ENDS, 1, -1) * (np.abs(local.real) - np.abs(local.imag))).mean(axis=2)

    def merit(self, rectangles: Rectangles) -> np.ndarray:
        """(n,) scores: about 1 for a clear building and 0 for none.

        A road also has two good sides, so the two weakest sides have a term of their own.
        """
        sides = self.side_edges(rectangles)
        roof = rectangles.sample(self.roof, INSIDE).mean(axis=1)
        darkest_side = by_side(rectangles.sample(self.brightness, BESIDE)).min(axis=1)
        shade = rectangles.sample(self.brightness, INSIDE).mean(axis=1) - darkest_side
        return (
            0.8 * outline_mean(rectangles, sides)
            + 0.8 * np.sort(sides, axis=1)[:, :2].mean(axis=1)
            + 0.2 * np.minimum(shade, MAX_SHADE_CONTRAST)
            + 0.4 * roof
            + 0.15 * (roof - rectangles.sample(self.roof, BESIDE).mean(axis=1))
        )
