"""The network that model files of version 1 hold: a plain U-Net without a change head. It is run, never tuned."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..image import NO_DATA_GREY
from ..numerics.arrays import unit_vectors
from .architecture import Convolution, Shapes, shapes_of
from .layers import Weights, add_upsampled, apply_layer, shuffle_pixels

LAYERS = {
    "stem": Convolution(3, 32, 4),
    "down2": Convolution(32, 48, 3), "block2": Convolution(48, 48, 3),
    "down3": Convolution(48, 80, 3), "block3a": Convolution(80, 80, 3), "block3b": Convolution(80, 80, 3),
    "down4": Convolution(80, 112, 3), "block4a": Convolution(112, 112, 3), "block4b": Convolution(112, 112, 3),
    "lift3": Convolution(112, 80, 1, False), "up3": Convolution(80, 64, 3),
    "lift2": Convolution(64, 48, 1, False), "up2": Convolution(48, 48, 3),
    "lift1": Convolution(48, 32, 1, False), "up1": Convolution(32, 16, 3),
    "head": Convolution(16, 8, 3, False), "describe": Convolution(48, 16, 3, False),
}  # fmt: skip
STRIDED = ("stem", "down2", "down3", "down4")


def weight_shapes() -> Shapes:
    """The shape of every array of this network, by name."""
    return shapes_of(LAYERS)


def is_version_one(weights: Weights) -> bool:
    return "down2.kernel" in weights


def run(weights: Weights, rgb: np.ndarray, checkpoint: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
    """Logits (2, rows, columns) of roof and edge, and (cell rows, cell columns, 16) descriptors.

    `rgb` is (rows, columns, 3) from 0 to 1, and its sides divide by 16.
    """

    def layer(name: str, x: np.ndarray) -> np.ndarray:
        checkpoint()
        return apply_layer(weights, name, x, LAYERS[name].relu, 2 if name in STRIDED else 1)

    skips = [layer("stem", (rgb[None] - NO_DATA_GREY) * 4)]
    skips.append(layer("block2", layer("down2", skips[0])))
    descriptors = layer("describe", skips[1])
    x = layer("down3", skips[1])
    skips.append(x + layer("block3b", layer("block3a", x)))
    x = layer("down4", skips[2])
    x = x + layer("block4b", layer("block4a", x))
    for level in (3, 2, 1):
        x = layer(f"up{level}", add_upsampled(skips.pop(), layer(f"lift{level}", x)))
    return shuffle_pixels(layer("head", x))[0], unit_vectors(descriptors[0])
