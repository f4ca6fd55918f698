"""Straight line segments, from regions of like gradient direction.

The regions are those of Burns, Hanson and Riseman, which can be labelled for a whole image at once. As in LSD
(Grompone von Gioi and others), a segment is kept only if noise is unlikely to give one as good.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

DIRECTIONS = 8
LEAST_GRADIENT = 0.012  # of grey a pixel; the direction of a weaker one is noise
SHORTEST = 6.0  # pixels
LEAST_ELONGATION = 2.0
PIXELS_A_SAMPLE = 1.5  # smoothing makes neighbouring gradients agree
TESTS = 1e4  # places in which a chance segment may be met, round one building


@dataclass(frozen=True)
class Lines:
    centre: np.ndarray  # x + iy
    angle: np.ndarray
    length: np.ndarray
    contrast: np.ndarray  # the mean gradient

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, which: np.ndarray) -> Lines:
        return Lines(self.centre[which], self.angle[which], self.length[which], self.contrast[which])

    def points(self, count: int) -> np.ndarray:
        """(lines, count) places from end to end."""
        return self.centre[:, None] + (self.length * np.exp(1j * self.angle))[:, None] * np.linspace(-0.5, 0.5, count)


def _partition(sectors: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """The number of each strong pixel's region: its connected neighbours in the same sector of direction."""
    regions, total = np.zeros(sectors.shape, np.int32), 0
    for sector in range(DIRECTIONS):
        labels, count = ndimage.label(strong & (sectors == sector), np.ones((3, 3), bool))
        np.add(labels, total, out=regions, where=labels > 0)
        total += count
    return regions[strong]


def _support_regions(gradient: np.ndarray, strong: np.ndarray) -> np.ndarray:
    """A line on the border of two sectors falls apart, so each pixel takes the larger region of two partitions."""
    turns = np.angle(gradient) * (DIRECTIONS / 2 / np.pi) + DIRECTIONS
    first, second = (_partition((turns + shift).astype(np.int8) % DIRECTIONS, strong) for shift in (0, 0.5))
    return np.where(np.bincount(first)[first] >= np.bincount(second)[second], 2 * first, 2 * second + 1)


def find_lines(gradient: np.ndarray) -> tuple[Lines, np.ndarray]:
    """The segments in a map of gradients as x + iy, and the mask of the pixels that support them."""
    magnitude = np.abs(gradient)
    strong = magnitude > LEAST_GRADIENT
    owner = np.unique(_support_regions(gradient, strong), return_inverse=True)[1]
    rows, columns = np.nonzero(strong)
    places, weights = columns + 0.5 + 1j * (rows + 0.5), magnitude[strong].astype(float) ** 2
    sizes, masses = np.bincount(owner), np.bincount(owner, weights)

    def mean(values: np.ndarray) -> np.ndarray:
        return (np.bincount(owner, values.real * weights) + 1j * np.bincount(owner, values.imag * weights)) / masses

    centre = mean(places)
    offsets = places - centre[owner]
    spread, stretch = mean(np.abs(offsets) ** 2).real, mean(offsets**2)
    length, width = (np.sqrt(6 * np.maximum(spread + sign * np.abs(stretch), 0) + 1) for sign in (1, -1))
    angle = np.angle(stretch) / 2
    square_on = np.abs(np.cos(np.angle(mean(gradient[strong])) - angle)) < np.sin(np.pi / DIRECTIONS)
    kept = (length >= np.maximum(SHORTEST, LEAST_ELONGATION * width)) & square_on
    # The binomial tail: the chance that so many of the pixels in the segment's rectangle point one way.
    aligned, tried = sizes[kept] / PIXELS_A_SAMPLE, np.maximum(length * width, sizes)[kept] / PIXELS_A_SAMPLE
    kept[kept] = TESTS * special.betainc(aligned, tried - aligned + 1, 1 / DIRECTIONS) < 1
    support = np.zeros(gradient.shape, bool)
    support[strong] = kept[owner]
    return Lines(centre, angle, length, np.sqrt(masses / sizes))[kept], support
