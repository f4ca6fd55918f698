"""The relief of a date is its heights as an image, so that it is aligned and measured like any other."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..alignment.registration import estimate_shift
from ..image import Image
from ..network.layers import Weights
from ..numerics.arrays import blur, dilate, downsample, inpainted, logistic, upsample
from ..regions.maps import Comparison, Maps
from .constants import BRIGHTEST_M, CHANGE_M, NETWORK_PIXEL_M, SLIVER_M, SMALL_HOLE_M
from .network import roof_maps


def without_small_holes(known: np.ndarray, pixel_m: float) -> np.ndarray:
    """From the mask of the pixels with a height, the mask of those that a relief shows."""
    reach = max(round(SMALL_HOLE_M / pixel_m), 1)
    return ~dilate(~dilate(known, reach), reach)


def relief_of(height: np.ndarray, pixel_m: float) -> Image:
    """From (rows, columns) metres above ground, with NaN where they are unknown. The higher, the brighter."""
    known = np.isfinite(height)
    valid = without_small_holes(known, pixel_m)
    filled = inpainted(np.nan_to_num(height)[..., None], known | ~valid)  # a large hole is mostly water, and stays low
    grey = np.log1p(filled.clip(0, BRIGHTEST_M)) * np.float32(1 / np.log1p(BRIGHTEST_M))
    return Image(np.broadcast_to(grey, (*height.shape, 3)), valid, height=filled[..., 0])


def heights_of(relief: Image) -> np.ndarray:
    """(rows, columns) metres above ground; NaN where they are unknown."""
    return np.where(relief.valid, np.nan if relief.height is None else relief.height, np.float32(np.nan))


def _with_roofs(relief: Image, pixel_m: float, weights: Weights) -> Image:
    if relief.height is None or not relief.valid.any():
        return relief.with_maps(roof=relief.roof_map, edge=relief.edge_map)
    step = max(round(NETWORK_PIXEL_M / pixel_m), 1)
    maps = (upsample(one, relief.shape, step) for one in roof_maps(downsample(relief.height, step), weights))
    roof, edge = ((blur(one) if step > 1 else one) * relief.valid for one in maps)
    return relief.with_maps(roof=roof, edge=edge)


def _comparison(before: Image, after: Image, pixel_m: float) -> Comparison:
    rise = heights_of(after) - heights_of(before)
    is_known = np.isfinite(rise)
    rise[~is_known] = 0
    radius = max(round(SLIVER_M / pixel_m), 1)
    difference = reduce(np.maximum, (dilate(-dilate(-one, radius), radius) for one in (rise, -rise)))
    return Comparison(logistic(3 * (difference - CHANGE_M)) * is_known, downsample(is_known / (1 + np.abs(rise))))


def relief_maps(reliefs: Sequence[Image], pixel_m: float, weights: Weights) -> Maps:
    """What the region process reads of aligned reliefs, the earliest first."""
    images = [_with_roofs(one, pixel_m, weights) for one in reliefs]
    return Maps(images, [_comparison(*pair, pixel_m) for pair in zip(images, images[1:])], pixel_m, is_relief=True)


def aligned_reliefs(images: Sequence[Image], pixel_m: float, reach: float) -> list[Image]:
    """The relief of each image, moved by up to `reach` pixels onto the last: a survey need not lie like its image."""
    reliefs = [
        Image(image.rgb, np.zeros(image.shape, bool)) if image.height is None else relief_of(image.height, pixel_m)
        for image in images
    ]
    last = next(one for one in reversed(reliefs) if one.height is not None)
    return [
        one if one is last or one.height is None else estimate_shift(one, last, reach).align(one) for one in reliefs
    ]
