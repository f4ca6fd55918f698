"""The direction of a building's walls."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..numerics.arrays import blur, dilate
from .constants import EVEN_VOTE_AREA, MAX_VOTE_TURN


def _doubled_gradient(values: np.ndarray) -> np.ndarray:
    """The gradient of a (rows, columns) map as x + iy, squared, so that opposite directions agree."""
    along = [3, 10, 3]  # Scharr's weights; a plain difference would favour the axes of the pixels
    run, rise = (ndimage.correlate1d(ndimage.correlate1d(values, [-1, 0, 1], axis), along, 1 - axis) for axis in (1, 0))
    return (run + 1j * rise) ** 2


def _votes(doubled: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Numbers with four times each gradient's angle, on which the sides of a rectangle agree. Their sizes sum to 1."""
    return doubled**2 * (weights / (np.abs(doubled) ** 2 + 1e-20) / (weights.sum() + 1e-9))


def main_direction(cover: np.ndarray, grey: np.ndarray | None = None) -> float:
    """The angle in radians, within a quarter turn, to which most walls in a (rows, columns) map are square.

    A roof map shows a small roof as a rounded blob. With `grey`, the image under the map, its eaves and ridges vote
    too.
    """
    of_map = _doubled_gradient(blur(np.pad(cover, 3), 2)).ravel()
    votes = _votes(of_map, np.abs(of_map))
    if grey is not None:
        inside = cover > 0.5
        of_image = blur(_doubled_gradient(grey))[dilate(inside)]
        votes = np.append(votes * (inside.sum() / EVEN_VOTE_AREA), _votes(of_image, np.abs(of_image) ** 0.5))
    total = votes.sum()
    for _ in range(2):  # rounded corners and odd walls would bias the mean
        total = votes[np.abs(np.angle(votes * np.conj(total))) < 4 * MAX_VOTE_TURN].sum()
    return float(np.angle(total)) / 4
