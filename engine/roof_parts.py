"""Cuts a roof map into parts, and joins those that the point process finds to be one building."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from .arrays import grow
from .features.roof import roof_body

ROOF, BODY, CORE = 0.45, 0.4, 0.7  # levels of the roof map, of its body, and of the core of a house
LEAST_BODY, LEAST_CORE = 30, 80  # pixels
RIM = 3  # pixels by which a roof's body grows back to its outline
# The body that a seam between two parts needs for them to be one building: under one rectangle, and under two.
SHARED_SEAM, OTHER_SEAM = 0.15, 0.4
HELD = 0.6  # of a part, that must lie in a rectangle for it to be under it


def _without_specks(mask: np.ndarray, least: int) -> tuple[np.ndarray, int]:
    labels, _ = ndimage.label(mask)
    kept = np.bincount(labels.ravel()) >= least
    kept[0] = False
    return np.take((np.cumsum(kept) * kept).astype(np.int32), labels), int(kept.sum())


def roof_parts(roof: np.ndarray, edge: np.ndarray) -> np.ndarray:
    """Labels the parts that seams divide a roof map into. Even a faint seam counts, so a building may have several."""
    body = roof_body(roof, edge)
    labels, count = _without_specks(body > BODY, LEAST_BODY)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        whole = labels[box] == label
        cores, found = _without_specks(whole & (body[box] > CORE), LEAST_CORE)
        if found > 1:
            nearest = ndimage.distance_transform_edt(cores == 0, return_distances=False, return_indices=True)
            labels[box][whole] = count + cores[tuple(nearest)][whole]
            count += found
    is_roof = roof > ROOF
    for _ in range(RIM):
        np.copyto(labels, grow(labels), where=is_roof & (labels == 0))
    return labels


def _seams(parts: np.ndarray, body: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of parts that touch, and the mean body along each seam."""
    keys, values, base = [], [], int(parts.max()) + 1
    for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        meet = (parts[here] != parts[there]) & (parts[here] > 0) & (parts[there] > 0)
        first, second = parts[here][meet].astype(np.int64), parts[there][meet]
        keys.append(np.minimum(first, second) * base + np.maximum(first, second))
        values.append(np.minimum(body[here][meet], body[there][meet]))
    pairs, seam, lengths = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    return pairs // base, pairs % base, np.bincount(seam, np.concatenate(values), len(pairs)) / np.maximum(lengths, 1)


def _holders(parts: np.ndarray, covering: np.ndarray) -> np.ndarray:
    """For each part, the segment that it lies under, or -1."""
    sizes, base = np.bincount(parts.ravel()), int(covering.max()) + 2
    both = (parts > 0) & (covering >= 0)
    pairs, common = np.unique(parts[both].astype(np.int64) * base + covering[both], return_counts=True)
    pairs = pairs[common >= HELD * sizes[pairs // base]]
    holders = np.full(len(sizes), -1)
    holders[pairs // base] = pairs % base
    return holders


def joined_parts(parts: np.ndarray, body: np.ndarray, covering: np.ndarray) -> np.ndarray:
    """Labels buildings. `covering` gives, for each pixel, the segment whose rectangle it lies in, or -1.

    One rectangle over the strips of a hall makes them one. Two rectangles keep neighbours apart that touch.
    """
    first, second, seam = _seams(parts, body)
    holders = _holders(parts, covering)
    is_shared = (holders[first] == holders[second]) & (holders[first] >= 0)
    joined = seam > np.where(is_shared, SHARED_SEAM, OTHER_SEAM)
    links = coo_matrix((np.ones(joined.sum()), (first[joined], second[joined])), (len(holders),) * 2)
    return np.take(connected_components(links, directed=False)[1].astype(np.int32), parts)
