"""Lets the images of a series correct each other, so that one poor image does not make a house vanish and return."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..change.constants import ROOF_MAXIMUM_WEIGHT
from ..change.joint_roofs import sharpened
from ..image import Image
from .constants import FAR_CHANGE_WEIGHT
from .series import KEPT_TYPE, Epoch

STRIP = 64  # rows worked on at a time, so that the sums over all images stay small


def _last_valid(maps: np.ndarray, valid: Sequence[np.ndarray]) -> Iterator[np.ndarray]:
    """For each image, the maps of the last one before it that shows each pixel."""
    last = np.zeros_like(maps[0])
    for own, where in zip(maps, valid):
        yield last
        last = np.where(where, own, last)


def _correction(change: np.ndarray, other: np.ndarray, far_change: np.ndarray, far_roof: np.ndarray) -> np.ndarray:
    """What to add to the change of one step, given that of the `other` step beside it, and that over both steps."""
    surplus = far_change - change
    lead = np.maximum(change - other, 0) / (change + other + 1e-6)
    # A poor image shows equal change in both steps. That is reduced where the same roof stands before and after it.
    # Further change over both steps is added to the step that shows more.
    return np.where(surplus < 0, surplus * far_roof * (1 - lead), FAR_CHANGE_WEIGHT * surplus * lead)


def agreed_changes(epochs: Sequence[Epoch]) -> list[np.ndarray]:
    """Each epoch's (rows, columns) map of change, checked against the comparisons that skip an image."""
    changes = np.empty((len(epochs), *epochs[0].image.shape), KEPT_TYPE)
    for top in range(0, changes.shape[1], STRIP):
        rows = slice(top, top + STRIP)
        maps = np.array([[one[rows] for one in (e.change, e.far_change, e.far_roof)] for e in epochs], np.float32)
        valid = [epoch.image.valid[rows] for epoch in epochs]
        nexts = list(_last_valid(maps[::-1, 0], valid[::-1]))[::-1]
        for index, (own, earlier, later) in enumerate(zip(maps, _last_valid(maps, valid), nexts)):
            corrections = _correction(own[0], later, *own[1:]), _correction(own[0], *earlier)
            lowest, highest = np.minimum(*corrections), np.maximum(*corrections)
            changes[index, rows] = own[0] + lowest.clip(None, 0) + highest.clip(0)
    return list(changes)


def _sums_before(values: np.ndarray, into: np.ndarray, out_of: np.ndarray) -> Iterator[np.ndarray]:
    """For each image, the sum of `values` over those before it, multiplied by the factors of each step between."""
    total = np.zeros_like(values[:, 0])
    for index in range(values.shape[1]):
        total = total * into[index]
        yield total
        total = (total + values[:, index]) * out_of[index]


def _shared(roof: np.ndarray, valid: np.ndarray, change: np.ndarray) -> np.ndarray:
    """All are (images, rows, columns)."""
    same = np.where(valid, 1 - sharpened(change), np.float32(1))
    one = np.ones(len(roof), np.float32)
    values = np.array([roof, valid], np.float32)
    earlier = np.stack(list(_sums_before(values, one, same)), axis=1)
    later = np.stack(list(_sums_before(values[:, ::-1], same[::-1], one))[::-1], axis=1)
    mean = (roof + earlier[0] + later[0]) / (1 + earlier[1] + later[1])
    highest = np.maximum.reduce([roof, *(total / np.maximum(count, 1) for total, count in (earlier, later))])
    return (mean + ROOF_MAXIMUM_WEIGHT * np.maximum(highest - mean, 0)) * valid


def shared_roofs(images: Sequence[Image], changes: Sequence[np.ndarray]) -> list[Image]:
    """`joint_roofs` for a series: each image shares its roof map with those that no change separates from it.

    `changes` has one (rows, columns) map of probability per image.
    """
    roofs = np.empty((len(images), *images[0].shape), KEPT_TYPE)
    for top in range(0, roofs.shape[1], STRIP):
        rows = slice(top, top + STRIP)
        roofs[:, rows] = _shared(
            np.array([image.roof_map[rows] for image in images], np.float32),
            np.array([image.valid[rows] for image in images]),
            np.array([change[rows] for change in changes], np.float32),
        )
    return [image.with_maps(roof=roof) for image, roof in zip(images, roofs)]
