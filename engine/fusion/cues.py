"""The low-level cues of one window, and what they say of a rectangle."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..examples import Examples, boxes_of
from ..geometry.rectangles import INSIDE, Rectangles, by_side, ring_stencil, round_outline
from ..image import VEGETATION_NDVI, Image
from .lines import Lines, find_lines
from .superpixels import region_means, superpixel_labels

VEGETATION_GREENNESS = 0.1
HALF_EDGE = 0.04  # the gradient that counts as half an edge
OFF_LINE = 0.5  # what an edge is worth if it is on no line segment
DARK_PERCENTILE = 15
PLANT_PENALTY, SHADOW_PENALTY = 0.6, 0.5
DEEPEST_SHADE = 0.6
OUTLINE, BESIDE = ring_stencil(8, [0]), ring_stencil(5, [2.5])
ENDS = np.arange(4)[:, None] % 2 == 0  # of the sides of a ring stencil


def _plant_index(image: Image) -> np.ndarray:
    """NDVI or, lacking near infrared, the excess of green, scaled so that plants start at 1."""
    if image.ndvi is not None:
        return image.ndvi / VEGETATION_NDVI
    return (image.rgb[..., 1] - image.grey) / (image.grey + 0.1) * (1.5 / VEGETATION_GREENNESS)


@dataclass(frozen=True)
class Norms:
    """What the examples say of a whole scene, so that all its tiles are judged alike."""

    length: float  # of the usual building, in pixels
    width: float
    greenest: float = 0.0  # the plant index that a roof may have without suspicion
    darkest: float = 0.0  # grey below this is shadow

    @classmethod
    def of(cls, images: Sequence[Image], examples: Sequence[Examples]) -> Norms:
        roofs = []
        for image, drawn in zip(images, examples):
            index, inside = _plant_index(image), boxes_of(drawn.buildings)
            roofs.append([np.median(inside.sample(layer, INSIDE), axis=1) for layer in (index, image.grey)])
        green, grey = np.concatenate(roofs, axis=1)
        everywhere = np.concatenate([image.grey[::2, ::2][image.valid[::2, ::2]] for image in images])
        boxes = boxes_of([outline for drawn in examples for outline in drawn.buildings])
        return cls(
            float(np.median(boxes.length)),
            float(np.median(boxes.width)),
            float(max(np.median(green), green.max() - 0.5, 0)),
            float(min(np.percentile(everywhere, DARK_PERCENTILE), 0.8 * grey.min())),
        )


@dataclass(frozen=True)
class Cues:
    regions: np.ndarray  # atomic
    lines: Lines
    edges: np.ndarray  # the enhanced gradient as x + iy: it levels off with contrast, and is greatest on lines
    allowed: np.ndarray  # neither plants nor missing data
    roof: np.ndarray  # the bottom-up probability, less a penalty for green and for shadow
    brightness: np.ndarray  # its logarithm, in which a shadow is as deep on any ground

    @classmethod
    def of(cls, image: Image, probability: np.ndarray, norms: Norms) -> Cues:
        regions, (lines, on_line) = superpixel_labels(image), find_lines(image.gradient)
        # Whole regions count as plants, so that a green pixel on a roof does not.
        plants = np.clip(region_means(regions, _plant_index(image)) - norms.greenest, 0, 1).astype(np.float32)[regions]
        strength = np.where(on_line, np.float32(1), np.float32(OFF_LINE)) / (np.abs(image.gradient) + HALF_EDGE)
        roof = (
            probability
            - PLANT_PENALTY * plants
            - np.float32(SHADOW_PENALTY) * ((image.grey < norms.darkest) | ~image.valid)
        )
        return cls(
            regions, lines, image.gradient * strength, (plants < 1) & image.valid, roof, np.log(image.grey + 0.05)
        )

    def side_edges(self, rectangles: Rectangles) -> np.ndarray:
        """(n, 4): how far the gradient on each side runs across it and not along it."""
        local = rectangles.sample(self.edges, OUTLINE) * np.exp(-1j * rectangles.angle)[:, None]
        local = local.reshape(len(rectangles), 4, OUTLINE.shape[1] // 4)
        return (np.where(ENDS, 1, -1) * (np.abs(local.real) - np.abs(local.imag))).mean(axis=2)

    def merit(self, rectangles: Rectangles) -> np.ndarray:
        """About 1 for a plain building and 0 for nothing. A road has two good sides, so the worst two count apart."""
        sides, roof = self.side_edges(rectangles), rectangles.sample(self.roof, INSIDE).mean(axis=1)
        darkest_side = by_side(rectangles.sample(self.brightness, BESIDE)).min(axis=1)
        shade = rectangles.sample(self.brightness, INSIDE).mean(axis=1) - darkest_side
        return (
            0.8 * round_outline(rectangles, sides)
            + 0.8 * np.sort(sides, axis=1)[:, :2].mean(axis=1)
            + 0.2 * np.minimum(shade, DEEPEST_SHADE)
            + 0.4 * roof
            + 0.15 * (roof - rectangles.sample(self.roof, BESIDE).mean(axis=1))
        )
