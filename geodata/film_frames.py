"""Finds the dark border of a scanned photograph. It is as grainy as the picture, so it is not flat like other fill."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely.geometry import MultiPoint

from ..engine.geometry.rasterise import polygon_mask
from ..engine.numerics.arrays import dilate

# Shares of the image's range, where black is 0 and white is 1.
LIGHTEST_FILM = 0.22  # a white border that is not flat cannot be told from a snowy field
MAX_TINT = 0.06  # between the bands
MAX_DRIFT = 0.06  # between neighbouring cells, whose grain averages out
MIN_STEP = 0.1  # from the border to the picture beside it

MAX_SHARE_INSIDE = 0.15  # of a border, that may lie within the picture's convex hull, as shadows beside it do


def border_cells(shades: np.ndarray, is_shown: np.ndarray) -> np.ndarray:
    """The cells that could be a border, from their (bands, rows, columns) middle shades."""
    light = shades.mean(axis=0)
    is_plain = (light < LIGHTEST_FILM) & (np.ptp(shades, axis=0) < MAX_TINT) & is_shown
    if not is_plain.any():
        return is_plain
    highest, lowest = (dilate(np.where(is_plain, sign * light, -np.inf)) for sign in (1, -1))
    return is_plain & (highest + lowest < MAX_DRIFT)


def around_picture(cells: np.ndarray, light: np.ndarray, is_shown: np.ndarray, min_length: int) -> np.ndarray | None:
    """The cells outside the picture, if the patch `cells` frames it with straight sides; otherwise None.

    Water and woods have ragged edges, so the rest of the image around them is not convex.
    """
    pieces, _ = ndimage.label(ndimage.binary_opening(is_shown & ~cells, np.ones((3, 3))))
    if not pieces.any():
        return None
    picture = pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()
    rim = picture & dilate(cells)
    if rim.sum() < min_length or abs(np.median(light[picture & dilate(rim, 2)]) - np.median(light[cells])) < MIN_STEP:
        return None
    hull = MultiPoint(np.argwhere(picture & dilate(~np.pad(picture, 1))[1:-1, 1:-1])[:, ::-1] + 0.5).convex_hull
    inside = polygon_mask([hull.buffer(0.1)], cells.shape)
    is_straight = (rim & dilate(~inside)).sum() > rim.sum() / 2
    return ~inside & is_shown if is_straight and (cells & inside).sum() < MAX_SHARE_INSIDE * cells.sum() else None
