"""Adjusts the change head's map, and gives two dates the same roof map where nothing changed."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..image import Image
from ..numerics.arrays import dilate, downsample, logistic, logit, with_margin
from .constants import (
    BEST_SIMILARITY,
    CHANGE_SHARPENING,
    HALL_AREAS,
    HALL_DIFFERENCES,
    HALL_LOG_ODDS,
    HALL_MARGIN,
    MIN_HEAD_THRESHOLD,
    MIN_STANDING_CELLS,
    ROOF_MAXIMUM_WEIGHT,
    STANDING_ROOF_LEVEL,
    USUAL_HEAD_THRESHOLD,
    USUAL_SIMILARITY,
)


def sharpened(change: np.ndarray) -> np.ndarray:
    """Probabilities of change, of any shape, pushed towards 0 or 1.

    A value near 0.5 would penalise a building under every date flag, so that even a clear one would be dropped.
    """
    return logistic(np.float32(CHANGE_SHARPENING) * logit(change))


def head_threshold(before: Image, after: Image) -> float:
    """The head's output at which a change is as likely as none, in this window."""
    standing = downsample(np.minimum(before.roof_map, after.roof_map)) > STANDING_ROOF_LEVEL
    if before.descriptors is None or after.descriptors is None or standing.sum() < MIN_STANDING_CELLS:
        return USUAL_HEAD_THRESHOLD
    similarity = np.median(np.einsum("ij,ij->i", before.descriptors[standing], after.descriptors[standing]))
    return float(np.interp(similarity, (USUAL_SIMILARITY, BEST_SIMILARITY), (USUAL_HEAD_THRESHOLD, MIN_HEAD_THRESHOLD)))


def with_hall_changes(before: Image, after: Image) -> Image:
    """The later image, with its change map raised under each large roof that the other date clearly lacks."""
    if after.change is None:
        return after
    difference = (after.roof_map - before.roof_map) * (before.valid & after.valid)
    change = after.change.copy()
    for one_sided in (difference, -difference):
        blobs = ndimage.label(one_sided > 0.5)[0]
        for label, box in enumerate(ndimage.find_objects(blobs), 1):
            part = with_margin(box, HALL_MARGIN)
            blob = blobs[part] == label
            if (area := blob.sum()) > HALL_AREAS[0]:
                clarity = np.interp(one_sided[part][blob].mean(), HALL_DIFFERENCES, (0, 1))
                gain = HALL_LOG_ODDS * clarity * np.interp(np.log(area), np.log(HALL_AREAS), (0, 1))
                near = dilate(blob, HALL_MARGIN)
                change[part][near] = logistic(logit(after.change[part][near]) + gain)
    return after.with_maps(change=change)


def with_change_level(after: Image, threshold: float, leniency: float) -> Image:
    """The image with its change map shifted so that `threshold` becomes 0.5, and then by `leniency` in log odds."""
    if after.change is None:
        return after
    return after.with_maps(change=logistic(logit(after.change) + np.float32(leniency - logit(np.array(threshold)))))


def joint_roofs(before: Image, after: Image) -> list[Image]:
    """Where the change head sees no change, both dates get the same roof map.

    A roof that shade, haze or a tree hides on one date then stands on both, and is no change.
    """
    if after.change is None:
        return [before, after]
    same = (1 - sharpened(after.change)) * (before.valid & after.valid)
    difference = np.abs(before.roof_map - after.roof_map)
    shared = (before.roof_map + after.roof_map + ROOF_MAXIMUM_WEIGHT * difference) * np.float32(0.5)
    return [image.with_maps(roof=image.roof_map + same * (shared - image.roof_map)) for image in (before, after)]
