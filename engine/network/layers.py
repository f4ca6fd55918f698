"""Convolution and its gradients, as matrix products.

`x` is a layer's input and `dy` the gradient in its output. Both are float32 (n, rows, columns, channels).
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..numerics.blas import product

Weights = dict[str, np.ndarray]  # "<layer>.kernel" and "<layer>.bias"
STRIP_VALUES = 250_000  # patches are multiplied while they are still in the processor's cache


def _fill(strip: np.ndarray, image: np.ndarray, top: int, margin: int) -> None:
    """Copies an image into a strip from its row `top` on, `margin` columns in. Rows outside the image are zero."""
    above = max(-top, 0)
    inside = image[top + above : top + len(strip)]
    strip[:above] = strip[above + len(inside) :] = 0
    strip[above : above + len(inside), margin : margin + image.shape[1]] = inside


def _patch_strips(x: np.ndarray, size: int, stride: int) -> Iterator[tuple[int, slice, np.ndarray]]:
    """For each strip of output rows: the image, the rows, and a matrix with one patch per row."""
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
        _fill(padded, x[image], part.start * stride - margin, margin)
        yield image, part, np.ascontiguousarray(patches[: part.stop - part.start]).reshape(-1, size * size * channels)


def _convolve_image(x: np.ndarray, kernel: np.ndarray, bias: np.ndarray, relu: bool) -> np.ndarray:
    """`convolve` at stride 1 for one (rows, columns, channels) image, without copying its patches.

    In a padded strip, one row of every `size`-th patch lies end to end, so those rows already are a matrix. The
    patches that wrap around to the next line are computed too, and left out.
    """
    rows, columns, channels = x.shape
    size, outputs = len(kernel), len(bias)
    margin = size // 2
    width = -(-(columns + 2 * margin) // size) * size
    height = min(max(STRIP_VALUES // (width * channels), 1), rows)
    padded = np.zeros((height + size, width, channels), np.float32)
    sums = np.empty((height, width * outputs), np.float32)
    biases, floor = np.tile(bias, width), np.full(columns * outputs, 0 if relu else -np.inf, np.float32)
    y = np.empty((rows, columns * outputs), np.float32)
    for top in range(0, rows, height):
        _fill(padded, x, top - margin, margin)
        strip = sums[: rows - top]
        strip[:] = biases
        groups = strip.reshape(-1, size, outputs)
        for row, column in np.ndindex(size, size):
            patches = padded.reshape(-1, channels)[row * width + column :][: len(groups) * size]
            product(patches.reshape(len(groups), -1), kernel[row].reshape(-1, outputs), add_to=groups[:, column])
        np.maximum(strip[:, : len(floor)], floor, out=y[top : top + height])
    return y.reshape(rows, columns, outputs)


def convolve(x: np.ndarray, kernel: np.ndarray, bias: np.ndarray, stride: int = 1, relu: bool = False) -> np.ndarray:
    """Cross-correlation with a (size, size, inputs, outputs) kernel and zero padding.

    The result is (n, rows / stride, columns / stride, outputs).
    """
    size, _, _, outputs = kernel.shape
    if size > 1 and stride == 1 and len(x) == 1:
        return _convolve_image(x[0], kernel, bias, relu)[None]
    matrix = kernel.reshape(-1, outputs)
    y = np.empty((len(x), x.shape[1] // stride, x.shape[2] // stride, outputs), np.float32)
    biases = np.tile(bias, y.shape[2])  # whole lines keep NumPy's inner loops fast
    zeros = np.zeros_like(biases)
    # Without neighbours to gather, the whole batch is one product.
    strips = _patch_strips(x, size, stride) if size > 1 else [(np.s_[:], np.s_[:], x.reshape(-1, x.shape[3]))]
    for image, rows, patches in strips:
        lines = y[image, rows].reshape(-1, len(biases))
        lines[:] = biases
        product(patches, matrix, add_to=lines.reshape(-1, outputs))
        if relu:
            np.maximum(lines, zeros, out=lines)
    return y


def apply_layer(weights: Weights, name: str, x: np.ndarray, relu: bool, stride: int = 1) -> np.ndarray:
    """`convolve` with the kernel and bias of the named layer."""
    return convolve(x, weights[f"{name}.kernel"], weights[f"{name}.bias"], stride, relu)


def depthwise(padded: np.ndarray, kernel: np.ndarray, stride: int) -> np.ndarray:
    """Filters each channel on its own, with a (size, size, 1, channels) kernel.

    `padded` is (n, rows + size - 1, columns + size - 1, channels), and the result (n, rows / stride, columns / stride,
    channels).
    """
    count, _, _, channels = padded.shape
    image_step, row_step, column_step, value_step = padded.strides
    size = len(kernel)
    rows, columns = ((extent - size) // stride + 1 for extent in padded.shape[1:3])
    if stride == 1:  # columns and channels make one long inner loop
        steps = (image_step, row_step, row_step, column_step, value_step)
        view = as_strided(padded, (count, rows, size, size, columns * channels), steps)
        return np.einsum("nrijx,ijx->nrx", view, np.tile(kernel[:, :, 0], columns)).reshape(count, rows, columns, -1)
    strides = (image_step, row_step * stride, column_step * stride, row_step, column_step, value_step)
    view = as_strided(padded, (count, rows, columns, size, size, channels), strides)
    return np.einsum("nrxijc,ijc->nrxc", view, kernel[:, :, 0])


def spread(x: np.ndarray, margin: int, stride: int = 1) -> np.ndarray:
    """`x` padded with zeros, and with `stride` - 1 zeros between its values.

    The result is (n, rows * stride + 2 * margin, columns * stride + 2 * margin, channels).
    """
    count, rows, columns, channels = x.shape
    padded = np.zeros((count, rows * stride + 2 * margin, columns * stride + 2 * margin, channels), np.float32)
    padded[:, margin:-margin:stride, margin:-margin:stride] = x
    return padded


def depthwise_gradient(dy: np.ndarray, kernel: np.ndarray, stride: int) -> np.ndarray:
    """(n, rows * stride, columns * stride, channels): the gradient in the input of a zero-padded `depthwise`."""
    return depthwise(spread(dy, len(kernel) // 2, stride), kernel[::-1, ::-1], 1)


def kernel_gradient(x: np.ndarray, dy: np.ndarray, size: int) -> np.ndarray:
    """(size, size, inputs, outputs): the gradient in the kernel of a convolution with stride 1."""
    if size == 1:
        return product(x.reshape(-1, x.shape[3]).T, dy.reshape(-1, dy.shape[3]))[None, None]
    total = np.zeros((size * size * x.shape[3], dy.shape[3]), np.float32)
    for image, rows, patches in _patch_strips(x, size, 1):
        product(patches.T, dy[image, rows].reshape(len(patches), -1), add_to=total)
    return total.reshape(size, size, x.shape[3], dy.shape[3])


def layer_gradients(name: str, x: np.ndarray, dy: np.ndarray, size: int) -> Weights:
    """The gradients in a layer's (size, size, inputs, outputs) kernel and (outputs,) bias, by name."""
    lines = dy.reshape(-1, dy.shape[3])
    bias = product(np.ones((1, len(lines)), np.float32), lines)[0]
    return {f"{name}.kernel": kernel_gradient(x, dy, size), f"{name}.bias": bias}


def input_gradient(dy: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """(n, rows, columns, inputs): the gradient in the input of a convolution with stride 1."""
    if len(kernel) == 1:
        return product(dy.reshape(-1, dy.shape[3]), kernel[0, 0].T).reshape(*dy.shape[:3], -1)
    return convolve(dy, kernel[::-1, ::-1].transpose(0, 1, 3, 2), np.zeros(kernel.shape[2], np.float32))


def add_upsampled(fine: np.ndarray, coarse: np.ndarray) -> np.ndarray:
    """Adds (n, rows, columns, channels) `coarse` to `fine`, which has twice the rows and columns, in place."""
    count, rows, columns, channels = coarse.shape
    blocks = fine.reshape(count, rows, 2, columns, 2, channels)
    blocks += coarse[:, :, None, :, None]
    return fine


def sum_blocks(fine: np.ndarray) -> np.ndarray:
    """(n, rows / 2, columns / 2, channels) sums of 2 x 2 blocks: the gradient of upsampling."""
    rows = fine[:, 0::2] + fine[:, 1::2]
    return rows[:, :, 0::2] + rows[:, :, 1::2]


def shuffle_pixels(x: np.ndarray) -> np.ndarray:
    """(n, 2, rows, columns) from (n, rows / 2, columns / 2, 8), where each cell holds its four pixels."""
    count, rows, columns = x.shape[:3]
    quarters = x.reshape(count, rows, columns, 2, 2, 2)
    maps = np.empty((count, 2, 2 * rows, 2 * columns), x.dtype)
    for output, i, j in np.ndindex(2, 2, 2):
        maps[:, output, i::2, j::2] = quarters[..., output, i, j]
    return maps


def unshuffle_pixels(maps: np.ndarray) -> np.ndarray:
    """The inverse of `shuffle_pixels`, which is also its gradient."""
    count, _, rows, columns = maps.shape
    quarters = maps.reshape(count, 2, rows // 2, 2, columns // 2, 2).transpose(0, 2, 4, 1, 3, 5)
    return quarters.reshape(count, rows // 2, columns // 2, 8)
