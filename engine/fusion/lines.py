"""Straight line segments, from regions of similar gradient direction.

The regions are those of Burns, Hanson and Riseman, which can be labelled for a whole image at once. As in LSD
(Grompone von Gioi and others), a segment is kept only if noise is unlikely to give one as good.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from .constants import (
    GRADIENT_SECTORS,
    LINE_TEST_COUNT,
    MIN_LINE_ELONGATION,
    MIN_LINE_GRADIENT,
    MIN_LINE_LENGTH,
    PIXELS_PER_SAMPLE,
)


@dataclass(frozen=True)
class Lines:
    """Line segments. Each array is (lines,); positions and lengths are in pixels."""

    centre: np.ndarray  # x + iy
    angle: np.ndarray
    length: np.ndarray
    contrast: np.ndarray  # the root mean square gradient, in grey per pixel

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, which: np.ndarray) -> Lines:
        return Lines(self.centre[which], self.angle[which], self.length[which], self.contrast[which])

    def points(self, count: int) -> np.ndarray:
        """(lines, count) points x + iy, evenly spaced from end to end."""
        return self.centre[:, None] + (self.length * np.exp(1j * self.angle))[:, None] * np.linspace(-0.5, 0.5, count)


def _partition(sectors: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """The number of each strong pixel's region: its connected neighbours in the same sector of direction."""
    regions = np.zeros(sectors.shape, np.int32)
    total = 0
    for sector in range(GRADIENT_SECTORS):
        labels, count = ndimage.label(strong & (sectors == sector), np.ones((3, 3), bool))
        np.add(labels, total, out=regions, where=labels > 0)
        total += count
    return regions[strong]


def _support_regions(gradient: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """A line on the border of two sectors is broken up, so each pixel takes the larger region of two partitions."""
    turns = np.angle(gradient) * (GRADIENT_SECTORS / 2 / np.pi) + GRADIENT_SECTORS
    first, second = (_partition((turns + shift).astype(np.int8) % GRADIENT_SECTORS, strong) for shift in (0, 0.5))
    return np.where(np.bincount(first)[first] >= np.bincount(second)[second], 2 * first, 2 * second + 1)


def find_lines(gradient: np.ndarray) -> tuple[Lines, np.ndarray]:
    """The segments in a (rows, columns) gradient x + iy, and the (rows, columns) mask of their pixels."""
    magnitude = np.abs(gradient)
    strong = magnitude > MIN_LINE_GRADIENT
    owner = np.unique(_support_regions(gradient, strong), return_inverse=True)[1]
    rows, columns = np.nonzero(strong)
    places = columns + 0.5 + 1j * (rows + 0.5)
    weights = magnitude[strong].astype(float) ** 2
    sizes = np.bincount(owner)
    masses = np.bincount(owner, weights)

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(owner, values.real * weights) + 1j * np.bincount(owner, values.imag * weights)) / masses

    centre = mean(places)
    offsets = places - centre[owner]
    spread = mean(np.abs(offsets) ** 2).real
    stretch = mean(offsets**2)
    length, width = (np.sqrt(6 * np.maximum(spread + sign * np.abs(stretch), 0) + 1) for sign in (1, -1))
    angle = np.angle(stretch) / 2
    perpendicular = np.abs(np.cos(np.angle(mean(gradient[strong])) - angle)) < np.sin(np.pi / GRADIENT_SECTORS)
    kept = (length >= np.maximum(MIN_LINE_LENGTH, MIN_LINE_ELONGATION * width)) & perpendicular
    # The binomial tail: the chance that so many of the pixels in the segment's rectangle point one way.
    aligned = sizes[kept] / PIXELS_PER_SAMPLE
    tried = np.maximum(length * width, sizes)[kept] / PIXELS_PER_SAMPLE
    kept[kept] = LINE_TEST_COUNT * special.betainc(aligned, tried - aligned + 1, 1 / GRADIENT_SECTORS) < 1
    support = np.zeros(gradient.shape, bool)
    support[strong] = kept[owner]
    return Lines(centre, angle, length, np.sqrt(masses / sizes))[kept], support
