"""Convolution and its gradients on (images, rows, columns, channels), as matrix products."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

STRIP_VALUES = 120_000  # patches are multiplied while they are still in the processor's cache


def _patch_strips(x: np.ndarray, size: int, stride: int) -> Iterator[tuple[int, slice, np.ndarray]]:
    """For each strip of output rows: the image, the rows, and a matrix with one patch a line."""
    count, rows, columns, channels = x.shape
    margin = (size - 1) // 2
    padded = np.zeros((count, rows + 2 * margin, columns + 2 * margin, channels), x.dtype)
    padded[:, margin : margin + rows, margin : margin + columns] = x
    image_step, row_step, column_step, value_step = padded.strides
    patches = as_strided(
        padded,
        (count, rows // stride, columns // stride, size, size * channels),
        (image_step, row_step * stride, column_step * stride, row_step, value_step),
        writeable=False,
    )
    strip = max(1, STRIP_VALUES // (columns // stride * size * size * channels))
    for image in range(count):
        for top in range(0, rows // stride, strip):
            part = slice(top, top + strip)
            yield image, part, np.ascontiguousarray(patches[image, part]).reshape(-1, size * size * channels)


def convolve(x: np.ndarray, kernel: np.ndarray, stride: int = 1) -> np.ndarray:
    """Cross-correlation with a (size, size, inputs, outputs) kernel and zero padding."""
    size, _, inputs, outputs = kernel.shape
    matrix = kernel.reshape(-1, outputs)
    if size == 1:
        return (x.reshape(-1, inputs) @ matrix).reshape(*x.shape[:3], outputs)
    y = np.empty((len(x), x.shape[1] // stride, x.shape[2] // stride, outputs), x.dtype)
    for image, rows, patches in _patch_strips(x, size, stride):
        np.matmul(patches, matrix, out=y[image, rows].reshape(-1, outputs))
    return y


def kernel_gradient(x: np.ndarray, dy: np.ndarray, size: int, stride: int) -> np.ndarray:
    total = np.zeros((size * size * x.shape[3], dy.shape[3]), x.dtype)
    for image, rows, patches in _patch_strips(x, size, stride):
        total += patches.T @ dy[image, rows].reshape(len(patches), -1)
    return total.reshape(size, size, x.shape[3], dy.shape[3])


def input_gradient(dy: np.ndarray, kernel: np.ndarray, stride: int) -> np.ndarray:
    if stride == 1:
        return convolve(dy, np.ascontiguousarray(kernel[::-1, ::-1].transpose(0, 1, 3, 2)))
    count, rows, columns, outputs = dy.shape
    size, margin = len(kernel), (len(kernel) - 1) // 2
    dx = np.zeros((count, rows * stride + size, columns * stride + size, kernel.shape[2]), dy.dtype)
    for i, j in np.ndindex(size, size):
        share = (dy.reshape(-1, outputs) @ kernel[i, j].T).reshape(count, rows, columns, -1)
        dx[:, i : i + rows * stride : stride, j : j + columns * stride : stride] += share
    return dx[:, margin : margin + rows * stride, margin : margin + columns * stride]


def add_enlarged(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """`fine` plus each value of `coarse` on its four pixels."""
    count, rows, columns, channels = coarse.shape
    return (fine.reshape(count, rows, 2, 2 * columns, channels) + coarse.repeat(2, axis=2)[:, :, None]).reshape(
        fine.shape
    )


def sum_blocks(fine: np.ndarray) -> np.ndarray:
    """The gradient of enlarging."""
    rows = fine[:, 0::2] + fine[:, 1::2]
    return rows[:, :, 0::2] + rows[:, :, 1::2]
