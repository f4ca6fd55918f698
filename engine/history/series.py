"""Runs the network once on each image of a series, and keeps only the maps that the point process reads."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..alignment.registration import estimate_shift
from ..change.joint_roofs import head_threshold, with_change_level, with_hall_changes
from ..errors import never_cancel
from ..image import Embedding, Image
from ..network.architecture import COARSEST
from ..network.roof_level import lifted
from ..network.unet import Weights, with_change, with_roofs
from ..numerics.arrays import CELL, dilate, downsample, pad_to_multiple
from .constants import FAR_ROOF_RANGE

KEPT_TYPE = np.float16  # halves the memory of the maps that are kept for every image


@dataclass
class Epoch:
    """What is kept of one image. All maps are (rows, columns), and 0 where the image has no data."""

    image: Image  # with its roof and edge maps, and without its colours
    change: np.ndarray  # the probability of change between it and the next image that shows each pixel
    far_change: np.ndarray  # the same for the second such image
    far_roof: np.ndarray  # from 0 to 1, how clearly both it and that second image show a roof


@dataclass(frozen=True)
class Source:
    """One image as it was read, with what is known of it from the whole scene."""

    image: Image
    usual_shift: complex = 0j  # in pixels, from the last image
    roof_lift: float = 0.0  # log odds to add to its roof map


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


def _change(image: Image, later: Image | None, weights: Weights, leniency: float) -> np.ndarray:
    if later is None or not (image.valid & later.valid).any():
        return np.zeros(image.shape, np.float32)
    compared = with_change_level(
        with_hall_changes(*with_change([image, later], weights)), head_threshold(image, later), leniency
    )
    return np.where(image.valid & later.valid, compared.change, np.float32(0))  # type: ignore[arg-type]


def _standing(image: Image, second: Image | None) -> np.ndarray:
    if second is None:
        return np.zeros(image.shape, np.float32)
    roof = dilate(np.minimum(image.roof_map, second.roof_map * second.valid), 2)
    faint, clear = FAR_ROOF_RANGE
    return np.clip((roof - faint) / (clear - faint), 0, 1) * (image.valid & second.valid)


def _kept(image: Image, lift: float) -> Image:
    maps = {"roof": lifted(image, lift).roof_map, "edge": image.edge_map, "ndvi": image.ndvi}
    small = {name: None if one is None else one.astype(KEPT_TYPE) for name, one in maps.items()}
    return Image(np.broadcast_to(np.float32(0), image.rgb.shape), image.valid, **small)  # type: ignore[arg-type]


def read_series(
    latest_first: Iterable[Source],
    weights: Weights,
    reach: float,
    leniency: float = 0.0,
    checkpoint: Callable[[], None] = never_cancel,
) -> list[Epoch]:
    """The epochs of one window, earliest first and all aligned to the last image.

    Each image is compared with mosaics of the next and of the second next image that show each pixel. So only three
    are held whole at a time. `reach` is the largest shift in pixels, and `leniency` adds to the log odds of change.
    """
    epochs: list[Epoch] = []
    following: Image | None = None
    second: Image | None = None
    for source in latest_first:
        checkpoint()
        image = source.image
        if not image.valid.any():
            nothing = np.broadcast_to(KEPT_TYPE(0), image.shape)
            epochs.append(Epoch(_kept(image, 0), nothing, nothing, nothing))
            continue
        if following is not None or source.usual_shift:
            # Without a later image here, there are no votes, and the usual shift is used.
            reference = following or Image(image.rgb, np.zeros(image.shape, bool))
            image = estimate_shift(image, reference, reach, source.usual_shift).align(image)
        image = with_roofs(image, weights, checkpoint)
        maps = *(_change(image, later, weights, leniency) for later in (following, second)), _standing(image, second)
        epochs.append(Epoch(_kept(image, source.roof_lift), *(one.astype(KEPT_TYPE) for one in maps)))
        second = _mosaic(following, second, image.valid)
        following = _mosaic(image, following, image.valid)
    return epochs[::-1]
