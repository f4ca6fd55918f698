"""Roof maps from two views of one image. The network errs differently in each, so their mean makes better labels."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..image import Image
from ..numerics.arrays import inpainted
from .constants import SECOND_VIEW_ZOOM
from .unet import Weights, with_roofs


def _turned(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """A (rows, columns) map, turned by 180 degrees and resampled to `shape`."""
    return ndimage.zoom(values[::-1, ::-1], np.divide(shape, values.shape), order=1, mode="nearest", grid_mode=True)


def with_second_view(image: Image, weights: Weights) -> Image:
    """An image that has the maps of `weights`, with roof and edge averaged with those of a turned, magnified copy."""
    shape = round(image.shape[0] * SECOND_VIEW_ZOOM), round(image.shape[1] * SECOND_VIEW_ZOOM)
    rgb = np.dstack([_turned(band, shape) for band in inpainted(image.rgb, image.valid).transpose(2, 0, 1)])
    other = with_roofs(Image(rgb, np.ones(shape, bool)), weights)
    roof, edge = (
        (own + _turned(seen, image.shape) * image.valid) / 2
        for own, seen in ((image.roof_map, other.roof_map), (image.edge_map, other.edge_map))
    )
    return image.with_maps(roof=roof, edge=edge)
