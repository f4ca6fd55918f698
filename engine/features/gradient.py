"""Edges along the outline."""

from __future__ import annotations

import numpy as np

from ..geometry.rectangles import Rectangles, by_side, ring_stencil, round_outline
from ..numerics.arrays import downsample, window_mean
from .base import BirthMap, Feature
from .orientation import orientation_density, orientation_votes, right_angles

NOISE = 0.008
OUTLINE = ring_stencil(10, [-0.5, 0.5])


def alignment(across: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Near 1 where a gradient that is more than noise points straight across a side. Contrast adds nothing."""
    squared = (across / (np.abs(gradient) + NOISE)) ** 2
    return squared * squared


class Gradient(Feature):
    name = "gradient"
    measures = ("outline", "alignment")

    def evidence(self) -> np.ndarray:
        return np.abs(self.image.gradient)

    def births(self) -> BirthMap:
        votes, strength = orientation_votes(self.image.gradient), downsample(np.abs(self.image.gradient))
        densities, angles = [], []
        for scale in self.scales:
            fit, angle = right_angles(orientation_density(votes, scale.window))
            # A density has no unit, so faint furrows would otherwise count as much as a wall.
            contrast = window_mean(strength, scale.window)
            densities.append(fit**2 * contrast / (contrast + strength.mean() + 1e-9))
            angles.append(angle)
        return BirthMap(np.array(densities), np.array(angles))

    def measure(self, rectangles: Rectangles) -> np.ndarray:
        """Eq. 9 with its absolute value; and how squarely the edges run along the outline."""
        local = rectangles.sample(self.image.gradient, OUTLINE) * np.exp(-1j * rectangles.angle)[:, None]
        local = local.reshape(len(rectangles), 4, OUTLINE.shape[1] // 4)
        across = np.abs(np.where(np.arange(4)[:, None] % 2, local.imag, local.real))
        flat = (len(rectangles), OUTLINE.shape[1])
        return np.array(
            [round_outline(rectangles, by_side(v.reshape(flat))) for v in (across, alignment(across, local))]
        )
