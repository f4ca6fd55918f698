"""Runs the network once on each image of a series, and keeps only the maps that the point process reads."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ..alignment.registration import estimate_shift
from ..errors import never_cancel
from ..image import Embedding, Image
from ..numerics.arrays import CELL, downsample, pad_to_multiple
from ..regions.maps import Comparison
from .architecture import COARSEST
from .unet import Weights, comparison_of, with_change, with_roofs

KEPT_TYPE = np.float16  # halves the memory of the maps that are kept for every image


def _mosaic(top: Image | None, below: Image | None, where: np.ndarray) -> Image | None:
    """`top` on the pixels of `where`, and `below` on the rest."""
    if top is None or top.embedding is None or (below is not None and where.all()):
        return top
    if below is None or below.embedding is None:
        return top.with_maps(valid=top.valid & where) if not where.all() else top
    on_cells = [downsample(pad_to_multiple(where, COARSEST), CELL << level)[..., None] > 0.5 for level in range(3)]
    embedding = Embedding(*map(np.where, on_cells, top.embedding, below.embedding))
    rows, columns = (-(-size // CELL) for size in where.shape)
    return Image(
        np.where(where[..., None], top.rgb, below.rgb),
        np.where(where, top.valid, below.valid),
        roof=np.where(where, top.roof_map, below.roof_map),
        edge=np.where(where, top.edge_map, below.edge_map),
        descriptors=embedding.fine[:rows, :columns],
        embedding=embedding,
    )


def _compared(image: Image, later: Image | None, weights: Weights) -> Comparison:
    found = later and comparison_of(with_change([image, later], weights))
    found = found or Comparison(np.zeros(image.shape), np.zeros_like(downsample(image.valid)))
    return Comparison(*(one.astype(KEPT_TYPE) for one in found))


def _kept(image: Image) -> Image:
    """Without its colours and the network's features."""
    maps = {"roof": image.roof_map, "edge": image.edge_map, "ndvi": image.ndvi}
    small = {name: None if one is None else one.astype(KEPT_TYPE) for name, one in maps.items()}
    grey = np.broadcast_to(image.grey[..., None], image.rgb.shape)
    return image.with_maps(rgb=grey, descriptors=None, embedding=None, **small)


def read_series(
    latest_first: Iterable[tuple[Image, complex]],
    weights: Weights,
    reach: float,
    checkpoint: Callable[[], None] = never_cancel,
) -> tuple[list[Image], list[Comparison], list[Comparison]]:
    """The images, steps and skips of `Maps`, earliest first and all aligned to the last image.

    Each image comes with its usual shift from the last. That and `reach`, the largest shift, are in pixels. An image
    is compared with mosaics of the next and of the second next that show each pixel, so only three are held whole.
    """
    images, steps, skips = [], [], []
    following: Image | None = None
    second: Image | None = None
    for image, usual_shift in latest_first:
        checkpoint()
        if image.valid.any():
            if following is not None or usual_shift:
                # Without a later image here, there are no votes, and the usual shift is used.
                reference = following or Image(image.rgb, np.zeros(image.shape, bool))
                image = estimate_shift(image, reference, reach, usual_shift).align(image)
            image = with_roofs(image, weights, checkpoint)
        images.append(_kept(image))
        steps.append(_compared(image, following, weights))
        skips.append(_compared(image, second, weights))
        if image.embedding is not None:
            second = _mosaic(following, second, image.valid)
            following = _mosaic(image, following, image.valid)
    return images[::-1], steps[:0:-1], skips[:1:-1]
