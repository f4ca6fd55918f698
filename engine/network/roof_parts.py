"""Cuts a roof map into buildings, for the pseudo-labels of fine-tuning."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from ..image import roof_body
from ..numerics.arrays import dilate

# Cutting a roof map into parts. A roof's body is its probability with the edges removed; see `roof_body`.
ROOF_LEVEL = 0.44  # roof probability at which the outline is drawn; a lower level gives larger outlines
BODY_LEVEL = 0.4  # roof body above which connected pixels form one part
CORE_LEVEL = 0.8  # roof body of the core of a house; a part with several cores is split between them
MIN_BODY_AREA = 30  # pixels; a smaller body is noise
MIN_CORE_AREA = 80  # pixels; a smaller core does not split a part
RIM_WIDTH = 3  # pixels by which a body is dilated to reach the roof's outline

# Two parts are one building if the mean body along their seam is above a threshold. It is high for two parts of the
# size of a house. It is lower for a small part, and beside a part too large for a house.
SEAM_THRESHOLD = 0.1  # roof body, where the smaller part has `SMALL_PART_AREA`
SEAM_THRESHOLD_PER_LOG_AREA = 0.4  # its change per unit of the logarithm of a part's area
MIN_SEAM_THRESHOLD = 0.15  # roof body; the sizes of the parts never lower it further
SMALL_PART_AREA = 180  # pixels
HOUSE_PART_AREA = 500  # pixels of the smaller part, above which the threshold rises no further
LARGE_PART_AREA = 1500  # pixels of the larger part, above which the threshold falls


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


def joined_parts(parts: np.ndarray, body: np.ndarray) -> np.ndarray:
    """Labels of buildings, from the labels of `roof_parts` and the roof body. All arrays are (rows, columns)."""
    first, second, seam = seams(parts, body)
    sizes = np.bincount(parts.ravel())
    smaller, larger = np.sort([sizes[first], sizes[second]], axis=0)
    by_smaller = np.log(np.minimum(smaller, HOUSE_PART_AREA) / SMALL_PART_AREA)
    by_larger = np.log(np.maximum(larger / LARGE_PART_AREA, 1))
    threshold = np.maximum(SEAM_THRESHOLD + SEAM_THRESHOLD_PER_LOG_AREA * (by_smaller - by_larger), MIN_SEAM_THRESHOLD)
    joined = seam > threshold
    return np.take(linked(first[joined], second[joined], len(sizes)), parts)
