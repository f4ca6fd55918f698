"""Cuts a roof map into parts, and joins those that the point process finds to be one building."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..features.roof import roof_body
from ..numerics.arrays import dilate
from .constants import (
    BODY_LEVEL,
    CORE_LEVEL,
    HOUSE_PART_AREA,
    LARGE_PART_AREA,
    MIN_BODY_AREA,
    MIN_CORE_AREA,
    MIN_SEAM_THRESHOLD,
    MIN_SHARE_IN_RECTANGLE,
    RIM_WIDTH,
    ROOF_LEVEL,
    SAME_RECTANGLE_REDUCTION,
    SEAM_THRESHOLD,
    SEAM_THRESHOLD_PER_LOG_AREA,
    SMALL_PART_AREA,
)


def _without_specks(mask: np.ndarray, min_size: int) -> tuple[np.ndarray, int]:
    labels, _ = ndimage.label(mask)
    kept = np.bincount(labels.ravel()) >= min_size
    kept[0] = False
    return np.take((np.cumsum(kept) * kept).astype(np.int32), labels), int(kept.sum())


def roof_parts(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """(rows, columns) labels of the parts of a roof map, with 0 for ground. Both maps are probabilities.

    Parts meet at seams: lines of high edge probability. Even a faint seam counts, so a building may have several
    parts.
    """
    body = roof_body(roof, edge)
    labels, count = _without_specks(body > BODY_LEVEL, MIN_BODY_AREA)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        whole = labels[box] == label
        cores, found = _without_specks(whole & (body[box] > CORE_LEVEL), MIN_CORE_AREA)
        if found > 1:
            nearest = ndimage.distance_transform_edt(cores == 0, return_distances=False, return_indices=True)
            labels[box][whole] = count + cores[tuple(nearest)][whole]
            count += found
    is_roof = roof > ROOF_LEVEL
    for _ in range(RIM_WIDTH):
        np.copyto(labels, dilate(labels), where=is_roof & (labels == 0))
    return labels


def _holders(parts: np.ndarray, covering: np.ndarray) -> np.ndarray:
    """For each part, the segment that it lies under, or -1."""
    sizes = np.bincount(parts.ravel())
    base = int(covering.max()) + 2
    both = (parts > 0) & (covering >= 0)
    pairs, common = np.unique(parts[both].astype(np.int64) * base + covering[both], return_counts=True)
    pairs = pairs[common >= MIN_SHARE_IN_RECTANGLE * sizes[pairs // base]]
    found = np.full(len(sizes), -1)
    found[pairs // base] = pairs % base
    return found


def seams(parts: np.ndarray, level: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of parts that touch, and the mean of the (rows, columns) map `level` along each seam."""
    keys = []
    values = []
    base = int(parts.max()) + 1
    for here, there in ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:])):
        meet = (parts[here] != parts[there]) & (parts[here] > 0) & (parts[there] > 0)
        one, other = parts[here][meet].astype(np.int64), parts[there][meet]
        keys.append(np.minimum(one, other) * base + np.maximum(one, other))
        values.append(np.minimum(level[here][meet], level[there][meet]))
    pairs, seam, lengths = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    return pairs // base, pairs % base, np.bincount(seam, np.concatenate(values), len(pairs)) / np.maximum(lengths, 1)


def linked(first: np.ndarray, second: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` labels, the number of its group, given the pairs that are linked. Label 0 is in group 0."""
    links = coo_matrix((np.ones(len(first)), (first, second)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.int32)


def joined_parts(parts: np.ndarray, body: np.ndarray, covering: np.ndarray) -> np.ndarray:
    """Labels of buildings, from the labels of `roof_parts` and the roof body. All arrays are (rows, columns).

    `covering` gives, for each pixel, the segment whose rectangle it lies in, or -1.
    """
    first, second, seam = seams(parts, body)
    holders = _holders(parts, covering)
    sizes = np.bincount(parts.ravel())
    smaller, larger = np.sort([sizes[first], sizes[second]], axis=0)
    by_smaller = np.log(np.minimum(smaller, HOUSE_PART_AREA) / SMALL_PART_AREA)
    by_larger = np.log(np.maximum(larger / LARGE_PART_AREA, 1))
    threshold = np.maximum(SEAM_THRESHOLD + SEAM_THRESHOLD_PER_LOG_AREA * (by_smaller - by_larger), MIN_SEAM_THRESHOLD)
    is_held = (holders[first] == holders[second]) & (holders[first] >= 0)
    joined = seam > threshold - SAME_RECTANGLE_REDUCTION * is_held
    return np.take(linked(first[joined], second[joined], len(sizes)), parts)
