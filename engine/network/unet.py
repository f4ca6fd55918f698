"""The roof network's forward and backward passes. `tools/roof_training/torch_network.py` is its PyTorch twin."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import CELL, logistic, pad_to_multiple
from ..blas import product
from ..errors import carry_on
from ..image import NO_DATA_GREY, Image
from .layers import add_enlarged, convolve, input_gradient, kernel_gradient, sum_blocks

Weights = dict[str, np.ndarray]  # "<layer>.kernel" and "<layer>.bias"
STRIDED = ("stem", "down2", "down3", "down4")
LINEAR = ("head", "describe", "lift1", "lift2", "lift3")
COARSEST = 16  # pixels on a side of the deepest level's cells


class Pass:
    """One run over a batch. With `learning`, it keeps what `backward` needs."""

    def __init__(self, weights: Weights, learning: bool = False, checkpoint: Callable[[], None] = carry_on) -> None:
        self._weights, self._learning, self._checkpoint = weights, learning, checkpoint
        self._tape: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._gradients: Weights = {}

    def _layer(self, name: str, x: np.ndarray) -> np.ndarray:
        self._checkpoint()
        kernel, bias = self._weights[f"{name}.kernel"], self._weights[f"{name}.bias"]
        y = convolve(x, kernel, bias, 2 if name in STRIDED else 1, relu=name not in LINEAR)
        if self._learning:
            self._tape[name] = x, y
        return y

    def forward(self, images: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """Logits (n, 2, rows, columns) of roof and edge, and, unless learning, descriptors on cells.

        `images` is (n, rows, columns, 3), with sides that divide by `COARSEST`.
        """
        layer = self._layer
        skips = [layer("stem", (images - NO_DATA_GREY) * 4)]
        skips.append(layer("block2", layer("down2", skips[0])))
        descriptors = None if self._learning else layer("describe", skips[1])
        x = layer("down3", skips[1])
        skips.append(x + layer("block3b", layer("block3a", x)))
        x = layer("down4", skips[2])
        x = x + layer("block4b", layer("block4a", x))
        for level in (3, 2, 1):
            x = add_enlarged(skips.pop().copy() if self._learning else skips.pop(), layer(f"lift{level}", x))
            x = layer(f"up{level}", x)
        count, rows, columns = x.shape[:3]
        x = layer("head", x)
        quarters = x.reshape(count, rows, columns, 2, 2, 2)
        logits = np.empty((count, 2, 2 * rows, 2 * columns), x.dtype)
        for output, i, j in np.ndindex(2, 2, 2):
            logits[:, output, i::2, j::2] = quarters[..., output, i, j]
        return logits, descriptors

    def _back(self, name: str, dy: np.ndarray) -> np.ndarray:
        x, y = self._tape.pop(name)
        kernel, stride = self._weights[f"{name}.kernel"], 2 if name in STRIDED else 1
        dy = np.ascontiguousarray(dy) if name in LINEAR else dy * (y > 0)
        lines = dy.reshape(-1, dy.shape[3])
        self._gradients[f"{name}.kernel"] = kernel_gradient(x, dy, len(kernel), stride)
        self._gradients[f"{name}.bias"] = product(np.ones((1, len(lines)), np.float32), lines)[0]
        return dy if name == "stem" else input_gradient(dy, kernel, stride)

    def backward(self, logit_gradient: np.ndarray) -> Weights:
        """The gradient of a loss in each weight that the logits depend on, given its gradient in them."""
        back = self._back
        count, _, rows, columns = logit_gradient.shape
        quarters = logit_gradient.reshape(count, 2, rows // 2, 2, columns // 2, 2).transpose(0, 2, 4, 1, 3, 5)
        d, skips = back("head", quarters.reshape(count, rows // 2, columns // 2, 8)), []
        for level in (1, 2, 3):
            skips.append(back(f"up{level}", d))
            d = back(f"lift{level}", sum_blocks(skips[-1]))
        d = skips[2] + back("down4", d + back("block4a", back("block4b", d)))
        d = skips[1] + back("down3", d + back("block3a", back("block3b", d)))
        back("stem", skips[0] + back("down2", back("block2", d)))
        return self._gradients


def with_roofs(image: Image, weights: Weights, checkpoint: Callable[[], None] = carry_on) -> Image:
    """The image with the network's roof, edge and descriptor maps."""
    rows, columns = image.shape
    logits, descriptors = Pass(weights, checkpoint=checkpoint).forward(pad_to_multiple(image.rgb, COARSEST)[None])
    roof, edge = (logistic(output[:rows, :columns]) * image.valid for output in logits[0])
    if descriptors is not None:
        descriptors = descriptors[0, : -(-rows // CELL), : -(-columns // CELL)]
        descriptors = descriptors / np.sqrt(np.einsum("ijk,ijk->ij", descriptors, descriptors) + 1e-12)[..., None]
    return image.with_maps(roof, edge, descriptors)
