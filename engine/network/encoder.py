"""The pretrained encoder: on a whole image in strips, and on a batch of crops with its gradients."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import never_cancel
from ..image import NO_DATA_GREY
from ..numerics.blas import product
from .architecture import BLOCKS, FROZEN_BLOCKS, LEVEL_ENDS, Block
from .layers import Weights, apply_layer, depthwise, depthwise_gradient, input_gradient, layer_gradients, spread

Levels = list[np.ndarray]  # (n, rows, columns, channels) features at strides 2, 4, 8, 16 and 32
STRIP_VALUES = 200_000  # a block has six times its input's channels, so it works on strips that fit the cache
CEILING = 6  # the upper limit of the encoder's ReLUs


def _capped(x: np.ndarray) -> np.ndarray:
    return np.minimum(x, CEILING, out=x)


def _stem(weights: Weights, images: np.ndarray) -> np.ndarray:
    return _capped(apply_layer(weights, "stem", (images - NO_DATA_GREY) * 4, relu=True, stride=2))


def _block(weights: Weights, index: int, block: Block, x: np.ndarray) -> np.ndarray:
    """One block on one (rows, columns, channels) array."""
    rows, columns = x.shape[:2]
    stride = block.stride
    margin = block.kernel // 2
    wide = block.inputs * block.expansion
    overlap = block.kernel - block.stride
    strip = min(max(STRIP_VALUES // (columns * wide * stride), 2), rows // stride)
    padded = np.zeros((strip * stride + overlap, columns + 2 * margin, wide), np.float32)
    # Whole lines of constants keep NumPy's inner loops fast.
    floor = np.zeros(columns * wide, np.float32)
    ceiling = np.full(columns * wide, CEILING, np.float32)
    biases = {
        part: np.tile(weights[f"{part}{index}.bias"], width)
        for part, width in (("expand", columns), ("depthwise", columns // stride), ("project", columns // stride))
        if f"{part}{index}.bias" in weights
    }

    def activated(values: np.ndarray, part: str) -> np.ndarray:
        lines = values.reshape(-1, len(biases[part]))
        lines += biases[part]
        np.maximum(lines, floor[: lines.shape[1]], out=lines)
        return np.minimum(lines, ceiling[: lines.shape[1]], out=lines)

    def load(first: int, place: int) -> None:
        """Fills the strip from row `place` on with the expanded rows of `x` from `first` on."""
        part = x[first : first + len(padded) - place]
        if block.expansion > 1 and len(part):
            part = activated(product(part.reshape(-1, block.inputs), weights[f"expand{index}.kernel"][0, 0]), "expand")
        padded[place : place + len(part), margin:-margin] = part.reshape(len(part), columns, -1) if len(part) else 0
        padded[place + len(part) :] = 0

    y = np.empty((rows // stride, columns // stride, block.outputs), np.float32)
    y.reshape(len(y), -1)[:] = biases["project"]
    for top in range(0, len(y), strip):
        if top:
            padded[:overlap] = padded[-overlap:]
            load(top * stride - margin + overlap, overlap)
        else:
            load(0, margin)
        out = y[top : top + strip]
        filtered = depthwise(padded[None, : len(out) * stride + overlap], weights[f"depthwise{index}.kernel"], stride)
        filtered = activated(filtered, "depthwise").reshape(-1, wide)
        product(filtered, weights[f"project{index}.kernel"][0, 0], add_to=out.reshape(-1, block.outputs))
    if block.inputs == block.outputs:
        y += x
    return y


def encode(weights: Weights, rgb: np.ndarray, checkpoint: Callable[[], None] = never_cancel) -> Levels:
    """The features of one (rows, columns, 3) image from 0 to 1, whose sides divide by `COARSEST`."""
    x = _stem(weights, rgb[None])[0]
    levels = []
    for index, block in enumerate(BLOCKS):
        checkpoint()
        x = _block(weights, index, block, x)
        if index in LEVEL_ENDS:
            levels.append(x[None])
    return levels


class EncoderPass:
    """One run over a batch of crops, which keeps what `backward` needs."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._tape: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def forward(self, images: np.ndarray) -> Levels:
        """The features of (n, rows, columns, 3) images from 0 to 1, whose sides divide by `COARSEST`."""
        weights = self._weights
        x = _stem(weights, images)
        levels = []
        for index, block in enumerate(BLOCKS):
            wide = _capped(apply_layer(weights, f"expand{index}", x, relu=True)) if block.expansion > 1 else x
            filtered = depthwise(spread(wide, block.kernel // 2), weights[f"depthwise{index}.kernel"], block.stride)
            filtered += weights[f"depthwise{index}.bias"]
            _capped(np.maximum(filtered, 0, out=filtered))
            self._tape.append((x, wide, filtered))
            y = apply_layer(weights, f"project{index}", filtered, relu=False)
            x = x + y if block.inputs == block.outputs else y
            if index in LEVEL_ENDS:
                levels.append(x)
        return levels

    def backward(self, level_gradients: Levels) -> Weights:
        """The gradients in the pointwise layers of the blocks that are not frozen, given those in the levels.

        `level_gradients` has the shapes of the result of `forward`.
        """
        weights = self._weights
        d = np.zeros_like(level_gradients[-1])
        gradients: Weights = {}
        for index in range(len(BLOCKS) - 1, FROZEN_BLOCKS - 1, -1):
            block = BLOCKS[index]
            x, wide, filtered = self._tape.pop()
            if index in LEVEL_ENDS:
                d = d + level_gradients[LEVEL_ENDS.index(index)]
            gradients |= layer_gradients(f"project{index}", filtered, d, 1)
            inner = input_gradient(d, weights[f"project{index}.kernel"])
            inner *= (filtered > 0) & (filtered < CEILING)
            inner = depthwise_gradient(inner, weights[f"depthwise{index}.kernel"], block.stride)
            inner *= (wide > 0) & (wide < CEILING)
            gradients |= layer_gradients(f"expand{index}", x, inner, 1)
            inner = input_gradient(inner, weights[f"expand{index}.kernel"])
            d = d + inner if block.inputs == block.outputs else inner
        return gradients
