"""Convolution and its gradients on (images, rows, columns, channels), as matrix products."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..blas import product

STRIP_VALUES = 250_000  # patches are multiplied while they are still in the processor's cache


def _patch_strips(x: np.ndarray, size: int, stride: int) -> Iterator[tuple[int, slice, np.ndarray]]:
    """For each strip of output rows: the image, the rows, and a matrix with one patch a line."""
    count, rows, columns, channels = x.shape
    margin = (size - 1) // 2
    strip = min(max(1, STRIP_VALUES // (columns // stride * size * size * channels)), rows // stride)
    padded = np.zeros(((strip - 1) * stride + size, columns + 2 * margin, channels), np.float32)
    row_step, column_step, value_step = padded.strides
    patches = as_strided(
        padded,
        (strip, columns // stride, size, size * channels),
        (row_step * stride, column_step * stride, row_step, value_step),
        writeable=False,
    )
    for image, top in np.ndindex(count, -(-(rows // stride) // strip)):
        part = slice(top * strip, min((top + 1) * strip, rows // stride))
        first = part.start * stride - margin
        inside = x[image, max(first, 0) : first + len(padded)]
        above = max(-first, 0)
        padded[:above] = padded[above + len(inside) :] = 0
        padded[above : above + len(inside), margin : margin + columns] = inside
        yield image, part, np.ascontiguousarray(patches[: part.stop - part.start]).reshape(-1, size * size * channels)


def convolve(x: np.ndarray, kernel: np.ndarray, bias: np.ndarray, stride: int = 1, relu: bool = False) -> np.ndarray:
    """Cross-correlation with a (size, size, inputs, outputs) kernel and zero padding."""
    size, _, _, outputs = kernel.shape
    matrix = kernel.reshape(-1, outputs)
    y = np.empty((len(x), x.shape[1] // stride, x.shape[2] // stride, outputs), np.float32)
    biases = np.tile(bias, y.shape[2])  # whole lines keep NumPy's inner loops busy
    zeros = np.zeros_like(biases)
    for image, rows, patches in _patch_strips(x, size, stride):
        lines = y[image, rows].reshape(-1, len(biases))
        lines[:] = biases
        product(patches, matrix, add_to=lines.reshape(-1, outputs))
        if relu:
            np.maximum(lines, zeros, out=lines)
    return y


def kernel_gradient(x: np.ndarray, dy: np.ndarray, size: int, stride: int) -> np.ndarray:
    total = np.zeros((size * size * x.shape[3], dy.shape[3]), np.float32)
    for image, rows, patches in _patch_strips(x, size, stride):
        product(patches.T, dy[image, rows].reshape(len(patches), -1), add_to=total)
    return total.reshape(size, size, x.shape[3], dy.shape[3])


def input_gradient(dy: np.ndarray, kernel: np.ndarray, stride: int) -> np.ndarray:
    if stride == 1:
        return convolve(dy, kernel[::-1, ::-1].transpose(0, 1, 3, 2), np.zeros(kernel.shape[2], np.float32))
    count, rows, columns, outputs = dy.shape
    size, margin = len(kernel), (len(kernel) - 1) // 2
    dx = np.zeros((count, rows * stride + size, columns * stride + size, kernel.shape[2]), dy.dtype)
    for i, j in np.ndindex(size, size):
        share = product(dy.reshape(-1, outputs), kernel[i, j].T).reshape(count, rows, columns, -1)
        dx[:, i : i + rows * stride : stride, j : j + columns * stride : stride] += share
    return dx[:, margin : margin + rows * stride, margin : margin + columns * stride]


def add_enlarged(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """Adds each value of `coarse` to its four pixels of `fine`, in place."""
    count, rows, columns, channels = coarse.shape
    blocks = fine.reshape(count, rows, 2, columns, 2, channels)
    blocks += coarse[:, :, None, :, None]
    return fine


def sum_blocks(fine: np.ndarray) -> np.ndarray:
    """The gradient of enlarging."""
    rows = fine[:, 0::2] + fine[:, 1::2]
    return rows[:, :, 0::2] + rows[:, :, 1::2]
