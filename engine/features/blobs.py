"""Birth maps from boxes fitted to blobs (eq. 4)."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..geometry.rectangles import Rectangles
from ..numerics.arrays import CELL
from .base import BirthMap
from .constants import BOX_BIRTH_BANDWIDTH


def fit_boxes(labels: np.ndarray, count: int, outline_gradient: np.ndarray, step: int = 1) -> Rectangles:
    """For each label from 1 to `count`, the box with the same centre and variance, aligned with its outline.

    `labels` and `outline_gradient` (x + iy) are (rows, columns), with values `step` pixels apart. The boxes are in
    pixels. An absent label gets a box of zero size.
    """
    rows, columns = np.nonzero(labels)
    owner = labels[rows, columns] - 1
    sizes = np.bincount(owner, minlength=count)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owner, values, count) / np.maximum(sizes, 1)

    gradient = outline_gradient[rows, columns]
    squared = gradient * gradient
    quadrupled = squared * squared / (np.abs(squared) + 1e-9)  # the four sides of a rectangle then agree
    angle = np.arctan2(mean(quadrupled.imag), mean(quadrupled.real)) / 4
    x, y = mean(columns), mean(rows)
    local = (columns - x[owner] + 1j * (rows - y[owner])) * np.exp(-1j * angle)[owner]
    first, second = (np.sqrt(12 * mean(part**2) + (sizes > 0)) * step for part in (local.real, local.imag))
    return Rectangles.of(x * step + 0.5, y * step + 0.5, first, second, angle)


def box_births(boxes: Rectangles, elsewhere: np.ndarray) -> BirthMap:
    """Births that peak at each box's centre and copy the box there.

    `elsewhere` is the (cell rows, cell columns) minimum density, from 0 to 1.
    """
    if not len(boxes):
        return BirthMap(elsewhere[None], np.zeros_like(elsewhere)[None])
    at = np.full(elsewhere.shape, -1, np.int32)
    at[(boxes.y // CELL).astype(int), (boxes.x // CELL).astype(int)] = np.arange(len(boxes))
    distance, (rows, columns) = ndimage.distance_transform_edt(at < 0, return_indices=True)
    kernel = np.exp(-0.5 * (distance * CELL / BOX_BIRTH_BANDWIDTH) ** 2).astype(np.float32)
    nearest = at[rows, columns]
    density = np.maximum(kernel, elsewhere)
    return BirthMap(density[None], boxes.angle[nearest][None], boxes, nearest, kernel / (density + 1e-9))
