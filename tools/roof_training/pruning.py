"""Removes the encoder's expanded channels that are nearly sums of the others.

Block by block, those go that cost least (Hassibi and Stork 1993). The projection is then fitted again to the features
of the whole network (He, Zhang and Sun 2017).
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...engine.network.architecture import BLOCKS
from ...engine.network.encoder import block_pass, stem
from ...engine.network.layers import Weights
from ...engine.network.pruned import channel_axes
from ...engine.numerics.blas import product

CHANNEL_STEP = 8  # a multiple of this is kept, which suits the processor's vectors
# Share of the channels' mean variance. It keeps a channel that these images seldom use from getting a large weight.
RIDGE = 0.001


def _covariance(batches: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the covariance of the channels of (..., channels) arrays."""
    moments, count = np.zeros((1, 1)), 0
    for batch in batches:
        lines = np.concatenate([batch, np.ones_like(batch[..., :1])], axis=-1).reshape(-1, batch.shape[-1] + 1)
        moments = moments + product(lines.T, lines)
        count += len(lines)
    mean = moments[-1, :-1] / count
    return mean, moments[:-1, :-1] / count - np.outer(mean, mean)


def kept_channels(covariance: np.ndarray, projection: np.ndarray, allowed: float) -> np.ndarray:
    """The mask of the channels that reproduce a (channels, outputs) projection, to an error variance of `allowed`."""
    inverse = np.linalg.inv(covariance)
    projection = projection.astype(float)
    kept = np.ones(len(projection), bool)
    chosen = kept.copy()
    while kept.sum() > CHANNEL_STEP:
        costs = np.where(kept, (projection**2).sum(axis=1) / np.where(kept, np.diag(inverse), 1), np.inf)
        cheapest = costs.argmin()
        if (allowed := allowed - costs[cheapest]) < 0:
            break
        shares = inverse[:, cheapest] / inverse[cheapest, cheapest]
        projection -= np.outer(shares, projection[cheapest])
        inverse -= np.outer(shares, inverse[cheapest])
        kept[cheapest] = False
        if kept.sum() % CHANNEL_STEP == 0:
            chosen = kept.copy()
    return chosen


def _pruned_block(
    weights: Weights, index: int, inputs: list[np.ndarray], goals: list[np.ndarray], error: float
) -> Weights:
    """The arrays that change. The block gets `inputs` from the pruned blocks before it, and should give `goals`."""
    passes = (block_pass(weights, index, x) for x in inputs)
    mean, covariance = _covariance(
        np.concatenate([filtered, goal - y], axis=-1) for (_, filtered, y), goal in zip(passes, goals)
    )
    projection = weights[f"project{index}.kernel"][0, 0]
    wide = len(projection)
    among = covariance[:wide, :wide] + np.eye(wide) * RIDGE * np.diag(covariance)[:wide].mean()
    kept = kept_channels(among, projection, error * np.trace(_covariance(goals)[1]))
    fitted = np.zeros_like(projection)
    fitted[kept] = np.linalg.solve(among[np.ix_(kept, kept)], (among @ projection + covariance[:wide, wide:])[kept])
    bias = weights[f"project{index}.bias"] + mean[wide:] + mean[:wide] @ (projection - fitted)
    # A channel that is always zero gets no gradient, so fine-tuning leaves it pruned.
    zeroed = {name: weights[name] * kept for name, axis in channel_axes(index).items() if axis == -1}
    return zeroed | {f"project{index}.kernel": fitted[None, None], f"project{index}.bias": bias.astype(np.float32)}


def pruned(weights: Weights, batches: list[np.ndarray], error: float) -> Weights:
    """Each block may lose the share `error` of its output's variance on these (n, rows, columns, 3) images."""
    result = dict(weights)
    inputs = goals = [stem(weights, batch) for batch in batches]
    for index in range(len(BLOCKS)):
        goals = [block_pass(weights, index, x)[2] for x in goals]
        result |= _pruned_block(weights, index, inputs, goals, error)
        inputs = [block_pass(result, index, x)[2] for x in inputs]
    return result
