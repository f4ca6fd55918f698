"""Lets the images of a series correct each other, so that one poor image does not make a house vanish and return."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..image import Image
from ..joint_roofs import LENT, decided
from .series import KEPT_TYPE, Epoch

STRIP = 64  # rows worked on at a time, so that the sums over all images stay small


def bridged_changes(epochs: Sequence[Epoch]) -> list[np.ndarray]:
    """Each epoch's (rows, columns) map of change, without what a single image says against both of its neighbours."""
    changes, from_earlier = [], np.zeros(epochs[0].image.shape, np.float32)
    for epoch in epochs:
        bridge = epoch.bridge.astype(np.float32)
        changes.append((epoch.change * (1 - np.maximum(bridge, from_earlier))).astype(KEPT_TYPE))
        from_earlier = np.where(epoch.image.valid, bridge, from_earlier)
    return changes


def _sums_before(values: np.ndarray, into: np.ndarray, out_of: np.ndarray) -> Iterator[np.ndarray]:
    """For each image, the sum of `values` over those before it, which fades by the factors on its way."""
    total = np.zeros_like(values[:, 0])
    for index in range(values.shape[1]):
        total = total * into[index]
        yield total
        total = (total + values[:, index]) * out_of[index]


def _shared(roof: np.ndarray, valid: np.ndarray, change: np.ndarray) -> np.ndarray:
    """All are (images, rows, columns)."""
    same, one = np.where(valid, 1 - decided(change), np.float32(1)), np.ones(len(roof), np.float32)
    values = np.array([roof, valid], np.float32)
    earlier = np.stack(list(_sums_before(values, one, same)), axis=1)
    later = np.stack(list(_sums_before(values[:, ::-1], same[::-1], one))[::-1], axis=1)
    mean = (roof + earlier[0] + later[0]) / (1 + earlier[1] + later[1])
    highest = np.maximum.reduce([roof, *(total / np.maximum(count, 1) for total, count in (earlier, later))])
    return (mean + LENT * np.maximum(highest - mean, 0)) * valid


def shared_roofs(images: Sequence[Image], changes: Sequence[np.ndarray]) -> list[Image]:
    """The images, each with the roofs of all those from which no change parts it. It is `joint_roofs` for a series."""
    roofs = np.empty((len(images), *images[0].shape), KEPT_TYPE)
    for top in range(0, roofs.shape[1], STRIP):
        rows = slice(top, top + STRIP)
        roofs[:, rows] = _shared(
            np.array([image.roof_map[rows] for image in images], np.float32),
            np.array([image.valid[rows] for image in images]),
            np.array([change[rows] for change in changes], np.float32),
        )
    return [image.with_maps(roof=roof) for image, roof in zip(images, roofs)]
