"""The head that compares two dates, and finds where a building was built, removed or replaced."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import linalg

from ..image import Embedding, Image
from ..numerics.arrays import downsample, logistic, pad_to_multiple, unit_vectors
from ..numerics.blas import product
from .architecture import CHANGE_HEAD, COARSEST, LEAN
from .encoder import Levels
from .layers import Weights, add_upsampled, apply_layer

REALIGNMENT_RIDGE = 0.003  # as a share of the features' mean variance; higher corrects less
READERS = {1: ("describe4",), 2: ("describe8", "embed8"), 3: ("embed16",)}  # the layers that read each encoder level


def _layer(weights: Weights, name: str, x: np.ndarray) -> np.ndarray:
    return apply_layer(weights, name, x, CHANGE_HEAD[name].relu)


def embed(weights: Weights, levels: Levels) -> Embedding:
    """What the change head reads of one image, from encoder levels with a batch size of 1."""
    descriptors = add_upsampled(_layer(weights, "describe4", levels[1]), _layer(weights, "describe8", levels[2]))
    return Embedding(
        unit_vectors(descriptors[0]), _layer(weights, "embed8", levels[2])[0], _layer(weights, "embed16", levels[3])[0]
    )


def realigned(shipped: Weights, original: Sequence[Levels], tuned: Sequence[Levels]) -> Weights:
    """The head's first layers, refitted to a tuned encoder.

    `original` and `tuned` are the features of the same images before and after tuning. Tuning moves the features away
    from those that the head was trained on. A ridge regression finds the linear map that best restores them, and that
    map is folded into the layers that read them.
    """
    layers = {}
    for level, names in READERS.items():
        old, new = (
            np.concatenate([one[level].reshape(-1, one[level].shape[3]) for one in features])
            for features in (original, tuned)
        )
        centred = new - new.mean(axis=0)
        identity = np.eye(new.shape[1], dtype=np.float32)
        scatter = product(centred.T, centred)
        scatter += identity * (REALIGNMENT_RIDGE * np.trace(scatter) / len(identity) + 1e-6)
        restoring = identity + linalg.solve(scatter.astype(float), product(centred.T, old - new).astype(float))
        offset = old.mean(axis=0) - new.mean(axis=0) @ restoring
        for name in names:
            kernel = shipped[f"{name}.kernel"]
            layers[f"{name}.kernel"] = np.einsum("ab,ijbo->ijao", restoring, kernel).astype(np.float32)
            layers[f"{name}.bias"] = (shipped[f"{name}.bias"] + np.einsum("b,ijbo->o", offset, kernel)).astype(
                np.float32
            )
    return layers


def _compared(first: np.ndarray, second: np.ndarray) -> list[np.ndarray]:
    return [np.abs(first - second), np.maximum(first, second), first * second]


def _block_sums(cells: np.ndarray) -> np.ndarray:
    """The sum over 3 x 3 cells around each cell. SciPy's filter takes several times as long."""
    padded = np.pad(cells, 1)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]


def _likenesses(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(rows, columns, 2): how alike two dates' descriptors are in place, and at the best small shift."""
    rows, columns = second.shape[:2]
    padded = np.pad(first, [(LEAN, LEAN), (LEAN, LEAN), (0, 0)])
    shifts = np.ndindex(2 * LEAN + 1, 2 * LEAN + 1)
    likeness = [np.einsum("ijk,ijk->ij", padded[y : y + rows, x : x + columns], second) for y, x in shifts]
    best = reduce(np.maximum, map(_block_sums, likeness)) / 9
    return np.dstack([likeness[len(likeness) // 2], best])


def _roof_cells(image: Image) -> np.ndarray:
    return np.dstack([downsample(pad_to_multiple(one, COARSEST)) for one in (image.roof_map, image.edge_map)])


def change_probability(
    weights: Weights, images: tuple[Image, Image], embeddings: tuple[Embedding, Embedding]
) -> np.ndarray:
    """(cell rows, cell columns) probability of change, for the images padded to a multiple of `COARSEST`."""

    def layer(name: str, *parts: np.ndarray) -> np.ndarray:
        return _layer(weights, name, np.concatenate(parts, axis=-1)[None])

    first, second = embeddings
    earlier, later = map(_roof_cells, images)
    cues = np.dstack([np.maximum(earlier, later), np.abs(earlier - later), _likenesses(first.fine, second.fine)])
    x = _layer(weights, "change16", layer("compare16", *_compared(first.coarse, second.coarse)))
    x = add_upsampled(layer("compare8", *_compared(first.middle, second.middle), downsample(cues, 2)), x)
    x = _layer(weights, "lift8", _layer(weights, "change8", x))
    x = add_upsampled(layer("compare4", np.abs(first.fine - second.fine), cues), x)
    return logistic(_layer(weights, "change", _layer(weights, "change4", x))[0, :, :, 0])
