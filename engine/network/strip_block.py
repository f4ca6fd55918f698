"""One block of the encoder on a whole image. It has six times its input's channels, so it works in strips."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..numerics.blas import product
from .architecture import BLOCKS, CEILING
from .layers import Weights

STRIP_VALUES = 200_000  # a strip and its result fit the processor's cache
LOOP_VALUES = 4096  # an inner loop of NumPy is fast from this length, and its factors still fit the cache


def _load(strip: np.ndarray, x: np.ndarray, top: int, margin: int) -> None:
    """Fills a (rows, stride, columns / stride, channels) strip with `x` from row `top` on, padded with zeros.

    At stride 2, even and odd columns lie apart, so that each tap of a filter reads one unbroken line. A further
    channel is filled with ones. It lets a matrix product add a bias, and leave the padding at zero.
    """
    stride = strip.shape[1]
    above = max(-top, 0)
    inside = x[top + above : top + len(strip)]
    strip[:above] = strip[above + len(inside) :] = 0
    for first in range(stride):
        start, phase = divmod(first + margin, stride)
        part = strip[above : above + len(inside), phase, start : start + x.shape[1] // stride]
        part[..., : x.shape[2]] = inside[:, first::stride]
        part[..., x.shape[2] :] = 1


def _strips(weights: Weights, index: int, x: np.ndarray, height: int) -> Iterator[np.ndarray]:
    """The expanded input for each `height` rows of the output, laid out as by `_load`. The array is reused."""
    block = BLOCKS[index]
    margin = block.kernel // 2
    step = height * block.stride
    overlap = block.kernel - block.stride
    shape = (step + overlap, block.stride, (x.shape[1] + 2 * margin) // block.stride)
    strip = np.zeros((*shape, len(weights[f"depthwise{index}.bias"])), np.float32)
    if block.expansion == 1:
        for top in range(0, len(x), step):
            _load(strip, x, top - margin, margin)
            yield strip
        return
    narrow = np.zeros((*shape, block.inputs + 1), np.float32)
    expansion = np.vstack([weights[f"expand{index}.kernel"][0, 0], weights[f"expand{index}.bias"]])
    floor, ceiling = (np.full(strip[0, 0].size, limit, np.float32) for limit in (0, CEILING))
    for top in range(0, len(x), step):
        kept = overlap if top else 0
        strip[:kept] = strip[len(strip) - kept :]
        _load(narrow[kept:], x, top - margin + kept, margin)
        product(narrow[kept:].reshape(-1, len(expansion)), expansion, into=strip[kept:].reshape(-1, strip.shape[3]))
        _clip(strip[kept:], floor, ceiling)
        yield strip


def _clip(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """In place, with limits that are as long as a line of the values. That is far faster than `np.clip`."""
    lines = values.reshape(-1, len(low))
    np.minimum(np.maximum(lines, low, out=lines), high, out=lines)


def _filtered(strip: np.ndarray, kernel: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The depthwise convolution of a strip from `_strips`. `kernel` is (size, size, channels of several columns)."""
    stride, _, channels = strip.shape[1:]
    row_step, _, column_step, value_step = strip.strides
    group = kernel.shape[2] // channels
    steps = (row_step * stride, column_step * group, row_step, column_step, value_step)

    def of_phase(phase: int) -> np.ndarray:
        taps = kernel[:, phase::stride]
        view = as_strided(strip[:, phase], (rows, columns // group, *taps.shape), steps, writeable=False)
        return np.einsum("rgijx,ijx->rgx", view, taps)

    total = of_phase(0)
    for phase in range(1, stride):
        total += of_phase(phase)
    return total


def run_block(weights: Weights, index: int, x: np.ndarray) -> np.ndarray:
    """The block's output for one (rows, columns, channels) array."""
    block = BLOCKS[index]
    stride = block.stride
    rows, columns = (side // stride for side in x.shape[:2])
    wide = len(weights[f"depthwise{index}.bias"])
    height = min(max(STRIP_VALUES // (columns * wide * stride**2), 2), rows)
    group = math.gcd(columns, 2 ** math.ceil(math.log2(LOOP_VALUES / wide)))
    kernel = np.tile(weights[f"depthwise{index}.kernel"][:, :, 0], group)
    projection = weights[f"project{index}.kernel"][0, 0]
    # The filter's bias moves into the limits of its ReLU and into the projection's bias, which saves a pass.
    bias = weights[f"depthwise{index}.bias"]
    limits = np.tile(-bias, columns), np.tile(CEILING - bias, columns)
    y = np.empty((rows, columns, block.outputs), np.float32)
    y.reshape(rows, -1)[:] = np.tile(weights[f"project{index}.bias"] + product(bias[None], projection)[0], columns)
    for top, strip in zip(range(0, rows, height), _strips(weights, index, x, height)):
        out = y[top : top + height]
        filtered = _filtered(strip, kernel, len(out), columns)
        _clip(filtered, *limits)
        product(filtered.reshape(-1, wide), projection, add_to=out.reshape(-1, block.outputs))
    if block.inputs == block.outputs:
        y += x
    return y
