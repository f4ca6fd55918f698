"""Over-segmentation into superpixels: small regions of one colour."""

from __future__ import annotations

import numpy as np

from ..features.colour import OPPONENT
from ..image import Image
from ..numerics.arrays import downsample, upsample
from ..optional import require
from .constants import SUPERPIXEL_AREA, SUPERPIXEL_COMPACTNESS

STEP = 2  # pixels between samples; exact edges come from line segments instead


def superpixel_labels(image: Image) -> np.ndarray:
    """(rows, columns) labels from 0, by SLIC."""
    colours = np.einsum("ijk,kl->ijl", downsample(image.rgb, STEP), OPPONENT)
    # Newer versions of SLIC stretch their input to 0..1, which would make a tile's regions depend on its extremes.
    span = max(float(np.ptp(colours)), 1e-3)
    if min(colours.shape[:2]) < 4 or span <= 1e-3:
        return np.zeros(image.shape, np.int32)
    labels = require("skimage.segmentation").slic(
        (colours - colours.min()) / span,
        n_segments=max(image.valid.size // SUPERPIXEL_AREA, 1),
        compactness=SUPERPIXEL_COMPACTNESS / span,
        max_num_iter=4,
        convert2lab=False,
        min_size_factor=0.25,
        start_label=0,
        channel_axis=-1,
    )
    return upsample(labels.astype(np.int32), image.shape, STEP)


def region_means(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(regions,) means of `values` under each label. Both arrays are (rows, columns)."""
    return np.bincount(labels.ravel(), values.ravel()) / np.maximum(np.bincount(labels.ravel()), 1)
