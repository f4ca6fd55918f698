"""Edges along the outline."""

from __future__ import annotations

import numpy as np

from ..geometry.rectangles import Rectangles, by_side, outline_mean, ring_stencil
from ..numerics.arrays import downsample, window_mean
from .base import BirthMap, Feature
from .constants import GRADIENT_NOISE
from .orientation import orientation_density, orientation_votes, right_angles

OUTLINE = ring_stencil(10, [-0.5, 0.5])


def alignment(across: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """From 0 to 1: near 1 where a gradient above the noise is perpendicular to a side, whatever its contrast.

    `gradient` is x + iy and `across` is its component across the side. Both are in grey per pixel, of any one shape.
    """
    squared = (across / (np.abs(gradient) + GRADIENT_NOISE)) ** 2
    return squared * squared


class Gradient(Feature):
    """Measures the strength and the direction of the gradient on the outline."""

    name = "gradient"
    measures = ("outline", "alignment")

    def evidence(self) -> np.ndarray:
        return np.abs(self.image.gradient)

    def births(self) -> BirthMap:
        votes = orientation_votes(self.image.gradient)
        strength = downsample(np.abs(self.image.gradient))
        densities = []
        angles = []
        for scale in self.scales:
            fit, angle = right_angles(orientation_density(votes, scale.window))
            # The density ignores contrast, so faint furrows would otherwise count as much as a wall.
            contrast = window_mean(strength, scale.window)
            densities.append(fit**2 * contrast / (contrast + strength.mean() + 1e-9))
            angles.append(angle)
        return BirthMap(np.array(densities), np.array(angles))

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        """(2, rectangles): eq. 9 with an absolute value, and how well the edges align with the outline."""
        local = rectangles.sample(self.image.gradient, OUTLINE) * np.exp(-1j * rectangles.angle)[:, None]
        local = local.reshape(len(rectangles), 4, OUTLINE.shape[1] // 4)
        across = np.abs(np.where(np.arange(4)[:, None] % 2, local.imag, local.real))
        flat = (len(rectangles), OUTLINE.shape[1])
        return np.array(
            [outline_mean(rectangles, by_side(v.reshape(flat))) for v in (across, alignment(across, local))]
        )
