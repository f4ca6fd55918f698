"""The pretrained encoder: on a whole image, and on a batch of crops with its gradients."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import never_cancel
from ..image import NO_DATA_GREY
from .architecture import BLOCKS, CEILING, FROZEN_BLOCKS, LEVEL_ENDS
from .layers import Weights, apply_layer, depthwise, depthwise_gradient, input_gradient, layer_gradients, spread
from .pruned import without_pruned_channels
from .strip_block import run_block

Levels = list[np.ndarray]  # (n, rows, columns, channels) features at strides 2, 4, 8, 16 and 32


def _capped(x: np.ndarray) -> np.ndarray:
    return np.minimum(x, CEILING, out=x)


def stem(weights: Weights, images: np.ndarray) -> np.ndarray:
    """The first block's input, for (n, rows, columns, 3) images from 0 to 1."""
    return _capped(apply_layer(weights, "stem", (images - NO_DATA_GREY) * 4, relu=True, stride=2))


def block_pass(weights: Weights, index: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For a batch of inputs, a block's expanded channels, those channels once filtered, and its output."""
    block = BLOCKS[index]
    wide = _capped(apply_layer(weights, f"expand{index}", x, relu=True)) if block.expansion > 1 else x
    filtered = depthwise(spread(wide, block.kernel // 2), weights[f"depthwise{index}.kernel"], block.stride)
    filtered += weights[f"depthwise{index}.bias"]
    _capped(np.maximum(filtered, 0, out=filtered))
    y = apply_layer(weights, f"project{index}", filtered, relu=False)
    return wide, filtered, x + y if block.inputs == block.outputs else y


def encode(weights: Weights, rgb: np.ndarray, checkpoint: Callable[[], None] = never_cancel) -> Levels:
    """The features of one (rows, columns, 3) image from 0 to 1, whose sides divide by `COARSEST`."""
    weights = without_pruned_channels(weights)
    x = stem(weights, rgb[None])[0]
    levels = []
    for index in range(len(BLOCKS)):
        checkpoint()
        x = run_block(weights, index, x)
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
        x = stem(weights, images)
        levels = []
        for index in range(len(BLOCKS)):
            wide, filtered, y = block_pass(weights, index, x)
            self._tape.append((x, wide, filtered))
            x = y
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
