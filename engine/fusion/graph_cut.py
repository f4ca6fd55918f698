"""The exact minimum of a two-label energy on a grid, by maximum flow."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse import csgraph

from ..errors import never_cancel

RESOLUTION = 20  # steps per unit of energy, since flows are integers
SETTLING_ROUNDS = 6  # of `_settled`; they affect only the speed
BATCH = 20_000  # pixels in one flow problem, unless a single connected part has more
RIGHT_PAIRS = (np.s_[:, :-1], np.s_[:, 1:])
DOWN_PAIRS = (np.s_[:-1], np.s_[1:])


def _neighbour_sum(values: np.ndarray, right: np.ndarray, down: np.ndarray) -> np.ndarray:
    """For each pixel, its four neighbours' values, each times the weight of the link to it."""
    total = np.zeros(values.shape, np.int32)
    for (first, second), weights in ((RIGHT_PAIRS, right), (DOWN_PAIRS, down)):
        total[first] += weights * values[second]
        total[second] += weights * values[first]
    return total


def _settled(gain: np.ndarray, right: np.ndarray, down: np.ndarray) -> np.ndarray:
    """1 or -1 for each pixel whose gain outweighs all links to its undecided neighbours, and 0 for the rest.

    Some optimum agrees with these labels, so fixing them keeps the cut exact and leaves a small graph.
    """
    side = np.zeros(gain.shape, np.int8)
    for _ in range(SETTLING_ROUNDS):
        net_gain = gain + _neighbour_sum(side, right, down)
        undecided_weight = _neighbour_sum(side == 0, right, down)
        side = np.where((side == 0) & (np.abs(net_gain) > undecided_weight), np.sign(net_gain), side).astype(np.int8)
    return side


def _source_side(gain: np.ndarray, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The nodes that a minimum cut leaves with the source."""
    source = len(gain)
    sink = len(gain) + 1
    nodes = np.arange(len(gain))
    tails = np.concatenate([first, second, np.where(gain > 0, source, nodes)]).astype(np.int32)
    heads = np.concatenate([second, first, np.where(gain > 0, nodes, sink)]).astype(np.int32)
    capacities = np.concatenate([weights, weights, np.abs(gain)]).astype(np.int32)
    graph = sparse.csr_matrix((capacities, (tails, heads)), shape=(sink + 1, sink + 1))
    result = csgraph.maximum_flow(graph, source, sink)
    flow = result.flow if hasattr(result, "flow") else result.residual  # its name before SciPy 1.8
    unsaturated = graph - sparse.csr_matrix(flow) > 0
    reached = np.zeros(sink + 1, bool)
    reached[csgraph.breadth_first_order(unsaturated, source, return_predecessors=False)] = True
    return reached[:source]


def minimum_cut(
    gain: np.ndarray, right: np.ndarray, down: np.ndarray, checkpoint: Callable[[], None] = never_cancel
) -> np.ndarray:
    """The mask that maximises the `gain` inside it minus the weights of the links that its outline cuts.

    `gain` and the mask are (rows, columns). The weights `right` are (rows, columns - 1) and `down` (rows - 1, columns).
    All three arrays are integers, and no weight is negative.
    """
    side = _settled(gain, right, down)
    net_gain = gain + _neighbour_sum(side, right, down)
    mask = side > 0
    # Undecided parts do not touch, so they are solved a few at a time: that is faster, and can be cancelled.
    parts, count = ndimage.label(side == 0)
    sizes = np.bincount(parts.ravel(), minlength=count + 1)[1:]
    batches = np.append(-1, (np.cumsum(sizes) - sizes) // BATCH)[parts].ravel()
    index = np.arange(gain.size).reshape(gain.shape)
    links = []
    for (one, other), weights in ((RIGHT_PAIRS, right), (DOWN_PAIRS, down)):
        both_undecided = (side[one] == 0) & (side[other] == 0)
        links.append([index[one][both_undecided], index[other][both_undecided], weights[both_undecided]])
    first, second, weights = np.concatenate(links, axis=1)
    for batch in np.unique(batches[batches >= 0]):
        checkpoint()
        pixels = np.flatnonzero(batches == batch)
        in_batch = batches[first] == batch
        ends = np.searchsorted(pixels, first[in_batch]), np.searchsorted(pixels, second[in_batch])
        mask.flat[pixels] = _source_side(net_gain.flat[pixels], *ends, weights[in_batch])
    return mask


def segment(
    gain: np.ndarray, guide: np.ndarray, smoothness: float, checkpoint: Callable[[], None] = never_cancel
) -> np.ndarray:
    """`minimum_cut` for a (rows, columns) `gain` of floats. Separating two neighbours costs `smoothness`.

    It costs much less where `guide`, which is (rows, columns, layers), changes by 1 or more between them.
    """
    right, down = (smoothness * np.exp(-(np.diff(guide, axis=axis) ** 2).sum(axis=2)) for axis in (1, 0))
    gain, right, down = (np.rint(RESOLUTION * values).astype(np.int32) for values in (gain, right, down))
    return minimum_cut(gain, right, down, checkpoint)
