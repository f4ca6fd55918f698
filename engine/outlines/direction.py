"""The direction of a building's walls."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import blur, dilate
from .constants import BLUR, EVEN_VOTE_SIDE


def _doubled_gradient(values: np.ndarray) -> np.ndarray:
    """The gradient of a (rows, columns) map as x + iy, squared so that opposites agree. It has no rim."""
    # Scharr's weights; a plain difference would favour the axes of the pixels.
    across, down = values[:, 2:] - values[:, :-2], values[2:] - values[:-2]
    run, rise = (
        3 * (across[2:] + across[:-2]) + 10 * across[1:-1],
        3 * (down[:, 2:] + down[:, :-2]) + 10 * down[:, 1:-1],
    )
    return (run + 1j * rise) ** 2


def _votes(doubled: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Numbers with four times each gradient's angle, on which the sides of a rectangle agree. Their sizes sum to 1."""
    return doubled**2 * (weights / (np.abs(doubled) ** 2 + 1e-20) / (weights.sum() + 1e-9))


def main_direction(cover: np.ndarray, grey: np.ndarray | None = None) -> float:
    """The angle in radians, within a quarter turn, to which most walls in a (rows, columns) map are square.

    The map has a margin of `BLUR` pixels. It shows a small roof as a rounded blob, so with `grey`, the image under the
    map without that margin, its eaves and ridges vote too.
    """
    of_map = _doubled_gradient(blur(cover, 2)).ravel()
    votes = _votes(of_map, np.abs(of_map))
    if grey is not None and min(grey.shape) > 2:
        inside = cover[BLUR + 1 : -BLUR - 1, BLUR + 1 : -BLUR - 1] > 0.5
        of_image = blur(_doubled_gradient(grey))[dilate(inside)]
        votes = np.append(
            votes * (inside.sum() / (EVEN_VOTE_SIDE * BLUR) ** 2), _votes(of_image, np.abs(of_image) ** 0.5)
        )
    total = votes.sum()
    for _ in range(2):  # rounded corners and odd walls would bias the mean
        total = votes[(votes * np.conj(total)).real > 0].sum()
    return float(np.angle(total)) / 4
