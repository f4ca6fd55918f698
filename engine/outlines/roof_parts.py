"""Cuts a roof map into parts, and joins those that the point process finds to be one building."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..features.roof import roof_body
from ..numerics.arrays import dilate

ROOF, BODY, CORE = 0.38, 0.4, 0.8  # levels of the roof map, of its body, and of the core of a house
LEAST_BODY, LEAST_CORE = 30, 80  # pixels
RIM = 3  # pixels by which a roof's body grows back to its outline
# Two parts are one building if the body along their seam passes a bar. Two of a house's size must pass a high one. It
# falls for a smaller part, beside a part too large for a house, and where one rectangle holds both.
USUAL_BAR, BAR_PER_LOG_AREA, ONE_RECTANGLE, LOWEST_BAR = 0.2, 0.4, 0.1, 0.18
SMALL_PART, HOUSE_PART, LARGE_PART = 180, 500, 1500  # pixels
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
        np.copyto(labels, dilate(labels), where=is_roof & (labels == 0))
    return labels


def _holders(parts: np.ndarray, covering: np.ndarray) -> np.ndarray:
    """For each part, the segment that it lies under, or -1."""
    sizes, base = np.bincount(parts.ravel()), int(covering.max()) + 2
    both = (parts > 0) & (covering >= 0)
    pairs, common = np.unique(parts[both].astype(np.int64) * base + covering[both], return_counts=True)
    pairs = pairs[common >= HELD * sizes[pairs // base]]
    found = np.full(len(sizes), -1)
    found[pairs // base] = pairs % base
    return found


def _seams(parts: np.ndarray, body: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of parts that touch, and the mean body along each seam."""
    keys, values, base = [], [], int(parts.max()) + 1
    for here, there in ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:])):
        meet = (parts[here] != parts[there]) & (parts[here] > 0) & (parts[there] > 0)
        one, other = parts[here][meet].astype(np.int64), parts[there][meet]
        keys.append(np.minimum(one, other) * base + np.maximum(one, other))
        values.append(np.minimum(body[here][meet], body[there][meet]))
    pairs, seam, lengths = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    return pairs // base, pairs % base, np.bincount(seam, np.concatenate(values), len(pairs)) / np.maximum(lengths, 1)


def joined_parts(parts: np.ndarray, body: np.ndarray, covering: np.ndarray) -> np.ndarray:
    """Labels buildings. `covering` gives, for each pixel, the segment whose rectangle it lies in, or -1."""
    (first, second, seam), holders, sizes = _seams(parts, body), _holders(parts, covering), np.bincount(parts.ravel())
    smaller, larger = np.sort([sizes[first], sizes[second]], axis=0)
    by_size = np.log(np.minimum(smaller, HOUSE_PART) / SMALL_PART) - np.log(np.maximum(larger / LARGE_PART, 1))
    is_held = (holders[first] == holders[second]) & (holders[first] >= 0)
    joined = seam > np.maximum(USUAL_BAR + BAR_PER_LOG_AREA * by_size, LOWEST_BAR) - ONE_RECTANGLE * is_held
    links = coo_matrix((np.ones(joined.sum()), (first[joined], second[joined])), (len(sizes), len(sizes)))
    return np.take(connected_components(links, directed=False)[1].astype(np.int32), parts)
