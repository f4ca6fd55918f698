"""Lets two dates lend each other the roofs that did not change."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..image import Image
from ..numerics.arrays import dilate, downsample, logistic, logit

# What the change head must say for even odds. It was trained on pairs that hold far more change than a town does, so
# this is high. It falls where standing roofs are very alike on both dates, since little else then moves the head.
USUAL_THRESHOLD, LOWEST_THRESHOLD = 0.75, 0.3
USUAL_LIKENESS, BEST_LIKENESS = 0.76, 0.88  # of the descriptors of standing roofs
STANDING, FEWEST_CELLS = 0.85, 150
DECISIVENESS = 2.0
LENT = 0.5  # of the way from the mean of two roof maps to the higher one
# A tree or a shadow can hide a house, but not a hall. The head sees too little of a hall at once to know that.
HALL_LOG_ODDS = 1.5  # added to the change map under a large roof that only one date clearly has
HALL_AREAS = (500, 2000)  # pixels, between which that sets in
HALL_DIFFERENCES = (0.7, 0.95)  # of the two roof maps, likewise


def decided(change: np.ndarray) -> np.ndarray:
    """Change pushed towards 0 or 1. Even odds would cost a building under every flag, and so drop a plain one."""
    return logistic(np.float32(DECISIVENESS) * logit(change))


def even_odds(before: Image, after: Image) -> float:
    """The head's output at which a change is as likely as none, in this window."""
    standing = downsample(np.minimum(before.roof_map, after.roof_map)) > STANDING
    if before.descriptors is None or after.descriptors is None or standing.sum() < FEWEST_CELLS:
        return USUAL_THRESHOLD
    likeness = np.median(np.einsum("ij,ij->i", before.descriptors[standing], after.descriptors[standing]))
    return float(np.interp(likeness, (USUAL_LIKENESS, BEST_LIKENESS), (USUAL_THRESHOLD, LOWEST_THRESHOLD)))


def with_hall_changes(before: Image, after: Image) -> Image:
    """The later image, with its change map raised under each large roof that the other date clearly lacks."""
    if after.change is None:
        return after
    difference = (after.roof_map - before.roof_map) * (before.valid & after.valid)
    log_odds = logit(after.change)
    for one_sided in (difference, -difference):
        blobs = ndimage.label(one_sided > 0.5)[0]
        areas = np.maximum(np.bincount(blobs.ravel()), 1)
        clarity = np.interp(np.bincount(blobs.ravel(), one_sided.ravel()) / areas, HALL_DIFFERENCES, (0, 1))
        gain = HALL_LOG_ODDS * clarity * np.interp(np.log(areas), np.log(HALL_AREAS), (0, 1))
        log_odds += dilate(np.take(gain.astype(np.float32), blobs), 2)
    return after.with_maps(change=logistic(log_odds))


def with_change_level(after: Image, threshold: float, leniency: float) -> Image:
    """The image with its change map moved, so that even odds lie where it gave `threshold`, and then by `leniency`."""
    if after.change is None:
        return after
    return after.with_maps(change=logistic(logit(after.change) + np.float32(leniency - logit(np.array(threshold)))))


def joint_roofs(before: Image, after: Image) -> list[Image]:
    """Where the change head sees no change, both dates get the same roof map.

    A roof that shade, haze or a tree hides on one date then stands on both, and is no change.
    """
    if after.change is None:
        return [before, after]
    same = (1 - decided(after.change)) * (before.valid & after.valid)
    shared = (before.roof_map + after.roof_map + LENT * np.abs(before.roof_map - after.roof_map)) * np.float32(0.5)
    return [image.with_maps(roof=image.roof_map + same * (shared - image.roof_map)) for image in (before, after)]
