"""Runs the network on images. `tools/roof_training/torch_network.py` is the same network in PyTorch."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..errors import never_cancel
from ..image import Image
from ..numerics.arrays import CELL, blur, inpainted, logistic, pad_to_multiple, upsample
from ..regions.maps import Comparison
from . import version_one
from .architecture import COARSEST
from .change_head import change_probability, embed
from .decoder import DecoderPass
from .encoder import Levels, encode
from .layers import Weights as Weights


def features_of(image: Image, weights: Weights, checkpoint: Callable[[], None] = never_cancel) -> Levels:
    """The encoder's levels, with a batch size of 1, for the image padded to a multiple of `COARSEST`.

    Gaps are inpainted: beside the sharp edge of flat grey, houses are missed and false changes appear.
    """
    return encode(weights, pad_to_multiple(inpainted(image.rgb, image.valid), COARSEST), checkpoint)


def _with_logits(image: Image, logits: np.ndarray, descriptors: np.ndarray) -> Image:
    rows, columns = image.shape
    roof, edge = (logistic(output[:rows, :columns]) * image.valid for output in logits)
    return image.with_maps(roof=roof, edge=edge, descriptors=descriptors[: -(-rows // CELL), : -(-columns // CELL)])


def decoded(image: Image, levels: Levels, weights: Weights, checkpoint: Callable[[], None] = never_cancel) -> Image:
    """As `with_roofs`, from the result of `features_of`."""
    embedding = embed(weights, levels)
    logits = DecoderPass(weights, checkpoint=checkpoint).forward(levels)
    return _with_logits(image, logits[0], embedding.fine).with_maps(embedding=embedding)


def with_roofs(image: Image, weights: Weights, checkpoint: Callable[[], None] = never_cancel) -> Image:
    """The image with (rows, columns) roof and edge probabilities, and the features for comparing two dates."""
    if version_one.is_version_one(weights):
        return _with_logits(image, *version_one.run(weights, pad_to_multiple(image.rgb, COARSEST), checkpoint))
    return decoded(image, features_of(image, weights, checkpoint), weights, checkpoint)


def with_change(images: Sequence[Image], weights: Weights) -> list[Image]:
    """The same images. The later of a pair gets a (rows, columns) change probability, if both have an embedding."""
    before, after = images[0], images[-1]
    if len(images) != 2 or before.embedding is None or after.embedding is None:
        return list(images)
    cells = change_probability(weights, (before, after), (before.embedding, after.embedding))
    change = blur(upsample(cells, after.shape), 2) * (before.valid & after.valid)
    return [before, after.with_maps(change=change.astype(np.float32, copy=False))]


def comparison_of(images: Sequence[Image]) -> Comparison | None:
    """Of the result of `with_change`; None unless that is a pair which the head has compared."""
    before, after = images[0], images[-1]
    if after.change is None or before.descriptors is None or after.descriptors is None:
        return None
    return Comparison(after.change, np.einsum("ijk,ijk->ij", before.descriptors, after.descriptors))
