"""Small array operations that several parts of the engine share."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

CELL = 4  # pixels on a side of the cells on which birth and change maps are computed
WIDER_BLUR_WEIGHT = 0.2  # in inpainting, of a blur against that of half its width


def pad_to_multiple(array: np.ndarray, step: int) -> np.ndarray:
    """Mirrors the last rows and columns until both counts divide by `step`.

    A repeated row would be stripes, which the network has never seen. It then overlooks changes near them.
    """
    extra = [(0, -size % step) for size in array.shape[:2]]
    return np.pad(array, extra + [(0, 0)] * (array.ndim - 2), mode="symmetric") if extra != [(0, 0)] * 2 else array


def downsample(array: np.ndarray, step: int = CELL) -> np.ndarray:
    """Float means of blocks of `step` x `step`: (rows, columns, ...) becomes (rows / step, columns / step, ...)."""
    array = pad_to_multiple(array.astype(np.result_type(array, np.float32), copy=False), step)
    rows = sum((array[k::step] for k in range(1, step)), array[::step])
    return sum((rows[:, k::step] for k in range(1, step)), rows[:, ::step]) * (1 / step**2)


def upsample(cells: np.ndarray, shape: tuple[int, ...], step: int = CELL) -> np.ndarray:
    """Repeats each cell over its `step` x `step` pixels, and crops the result to the rows and columns of `shape`."""
    return cells.repeat(step, axis=1).repeat(step, axis=0)[: shape[0], : shape[1]]


def with_margin(box: tuple[slice, slice], margin: int) -> tuple[slice, slice]:
    """The rows and columns of a box, and up to `margin` more on each side."""
    rows, columns = (slice(max(side.start - margin, 0), side.stop + margin) for side in box)
    return rows, columns


def window_mean(cells: np.ndarray, side: float) -> np.ndarray:
    """For a (cell rows, cell columns, ...) array, the mean over a square of about `side` pixels around each cell."""
    size = 2 * int(side / CELL / 2) + 1
    return np.maximum(ndimage.uniform_filter(cells, (size, size, *[1] * (cells.ndim - 2))), 0)


def blur(array: np.ndarray, times: int = 1) -> np.ndarray:
    """The 1-2-1 filter on the first two axes, `times` over: a fast Gaussian of variance `times` / 2 pixels squared."""
    rows, columns = array.shape[:2]
    out = np.empty((rows + 2 * times, columns + 2 * times, *array.shape[2:]), array.dtype)
    out[times:-times, times:-times] = array  # np.pad does this too, but its overhead matters for small arrays
    out[times:-times, :times], out[times:-times, -times:] = array[:, :1], array[:, -1:]
    out[:times], out[-times:] = out[times], out[-times - 1]
    for _ in range(2 * times):
        out = out[1:] + out[:-1]
    for _ in range(2 * times):
        out = out[:, 1:] + out[:, :-1]
    return out * (1 / 16**times)


def _spread(weighted: np.ndarray) -> np.ndarray:
    """The sum of ever wider blurs of a (rows, columns) map, each of which counts less."""
    if max(weighted.shape[:2]) == 1:
        return weighted
    return blur(weighted + WIDER_BLUR_WEIGHT * upsample(_spread(downsample(weighted, 2)), weighted.shape, 2))


def inpainted(array: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """A (rows, columns, channels) array, continued smoothly into the pixels outside the mask `valid`."""
    if valid.all() or not valid.any():
        return array
    rows, columns = np.nonzero(~valid)
    filled = array.copy()
    filled[rows, columns] = 0
    # One channel at a time, since NumPy is slow on short lines.
    weights = _spread(downsample(valid, 2))[rows // 2, columns // 2]
    for channel in filled.transpose(2, 0, 1):
        channel[rows, columns] = _spread(downsample(channel, 2))[rows // 2, columns // 2] / weights
    return filled


def dilate(array: np.ndarray, times: int = 1) -> np.ndarray:
    """For a (rows, columns) map or mask, the maximum over a square of 2 * `times` + 1 pixels on a side."""
    out = array.copy()
    reached = 0
    while reached < times:
        step = min(reached + 1, times - reached)
        for view in (out, out.T):
            before = view.copy(order="K")
            np.maximum(view[step:], before[:-step], out=view[step:])
            np.maximum(view[:-step], before[step:], out=view[:-step])
        reached += step
    return out


def seams(labels: np.ndarray) -> np.ndarray:
    """The mask of the pixels that touch two of the (rows, columns) labels. Label 0 does not count."""
    return dilate(labels) > -dilate(-np.where(labels > 0, labels, labels.max() + 1))


def unit_vectors(vectors: np.ndarray) -> np.ndarray:
    """Each vector along the last axis, scaled to length 1."""
    return vectors / np.sqrt(np.einsum("...k,...k->...", vectors, vectors) + 1e-12)[..., None]


def logistic(x: np.ndarray) -> np.ndarray:
    """Probabilities from log odds, of any shape."""
    return (np.tanh(0.5 * x) + 1) * 0.5


def logit(probability: np.ndarray, margin: float = 0.002) -> np.ndarray:
    """The inverse of `logistic`, for a probability kept `margin` away from 0 and 1."""
    held = np.clip(probability, margin, 1 - margin)
    return np.log(held / (1 - held))


def otsu_threshold(values: np.ndarray) -> float:
    """The value that best splits a sample in two (Otsu 1979)."""
    counts, edges = np.histogram(values, 128)
    centres = (edges[1:] + edges[:-1]) / 2
    below = np.cumsum(counts)[:-1].astype(float)
    mass = np.cumsum(counts * centres)
    above = counts.sum() - below
    spread = (mass[-1] * below - mass[:-1] * counts.sum()) ** 2 / np.maximum(below * above, 1)
    best = np.flatnonzero(spread >= spread.max() * (1 - 1e-9))
    return float(edges[1 + best[len(best) // 2]])
