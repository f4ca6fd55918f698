"""A small U-Net that tells roofs from trees and earthworks by their heights alone."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import ndimage

from ..network.architecture import Convolution
from ..network.layers import Weights, add_upsampled, apply_layer, shuffle_pixels
from ..numerics.arrays import logistic, pad_to_multiple

Features = TypeVar("Features")  # NumPy's arrays here, and PyTorch's in training
COARSEST = 8  # pixels on a side of the deepest level's cells
# The number in a name is the stride at which the layer works. Those named "down" halve the size.
LAYERS = {
    "down2": Convolution(6, 24, 3),
    "keep2": Convolution(24, 16, 3),
    "down4": Convolution(16, 32, 3),
    "keep4": Convolution(32, 32, 3),
    "down8": Convolution(32, 48, 3),
    "keep8": Convolution(48, 48, 3),
    "lift8": Convolution(48, 32, 3, relu=False),
    "merge4": Convolution(32, 32, 3),
    "lift4": Convolution(32, 16, 1, relu=False),
    "merge2": Convolution(16, 16, 3),
    "output": Convolution(16, 8, 3, relu=False),
}


def stride_of(name: str) -> int:
    return 2 if name.startswith("down") else 1


def inputs_of(height: np.ndarray) -> np.ndarray:
    """(rows, columns, 6) from (rows, columns) metres above ground: the height, its slope and its roughness."""
    bend = ndimage.laplace(height)
    slopes = map(np.tanh, np.gradient(height))
    sizes = np.log1p(height.clip(0)) / 2, np.tanh(height - 2), np.log(np.abs(bend) + 0.1) / 2
    return np.dstack([*sizes, *slopes, np.tanh(bend / 2)]).astype(np.float32)


def forward(
    x: Features, layer: Callable[[str, Features], Features], joined: Callable[[Features, Features], Features]
) -> Features:
    """Four logits of roof and four of edge for each 2 x 2 pixels. `joined` adds coarse features to finer ones."""
    fine = layer("keep2", layer("down2", x))
    middle = layer("keep4", layer("down4", fine))
    coarse = layer("keep8", layer("down8", middle))
    middle = layer("merge4", joined(middle, layer("lift8", coarse)))
    return layer("output", layer("merge2", joined(fine, layer("lift4", middle))))


def roof_maps(height: np.ndarray, weights: Weights) -> np.ndarray:
    """(2, rows, columns) probabilities of roof and edge, from (rows, columns) metres above ground without gaps."""

    def layer(name: str, x: np.ndarray) -> np.ndarray:
        return apply_layer(weights, name, x, LAYERS[name].relu, stride_of(name))

    logits = shuffle_pixels(forward(inputs_of(pad_to_multiple(height, COARSEST))[None], layer, add_upsampled))
    return logistic(logits[0, :, : height.shape[0], : height.shape[1]])
