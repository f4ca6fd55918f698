"""From the encoder's features to roofs and edges, and the gradients that calibration follows."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import never_cancel
from .architecture import DECODER
from .encoder import Levels
from .layers import (
    Weights,
    add_upsampled,
    apply_layer,
    input_gradient,
    layer_gradients,
    shuffle_pixels,
    sum_blocks,
    unshuffle_pixels,
)

STRIDES = (16, 8, 4, 2)


class DecoderPass:
    """One run over a batch. With `learning`, it keeps what `backward` needs."""

    def __init__(self, weights: Weights, learning: bool = False, checkpoint: Callable[[], None] = never_cancel) -> None:
        self._weights = weights
        self._learning = learning
        self._checkpoint = checkpoint
        self._tape: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._gradients: Weights = {}

    def _layer(self, name: str, x: np.ndarray) -> np.ndarray:
        self._checkpoint()
        y = apply_layer(self._weights, name, x, DECODER[name].relu)
        if self._learning:
            self._tape[name] = x, y
        return y

    def forward(self, levels: Levels) -> np.ndarray:
        """Logits (n, 2, rows, columns) of roof and edge, at the resolution of the images."""
        x = self._layer("lift32", levels[4])
        for stride, level in zip(STRIDES, levels[3::-1]):
            x = self._layer("lift4", x) if stride == 2 else x
            x = self._layer(f"merge{stride}", add_upsampled(self._layer(f"skip{stride}", level), x))
        return shuffle_pixels(self._layer("output", x))

    def _back(self, name: str, dy: np.ndarray) -> np.ndarray:
        x, y = self._tape.pop(name)
        dy = dy * (y > 0) if DECODER[name].relu else np.ascontiguousarray(dy)
        self._gradients |= layer_gradients(name, x, dy, DECODER[name].kernel)
        return input_gradient(dy, self._weights[f"{name}.kernel"])

    def backward(self, logit_gradient: np.ndarray) -> tuple[Weights, Levels]:
        """The gradients in the weights and in the levels, from the (n, 2, rows, columns) gradient in the logits."""
        d = self._back("output", unshuffle_pixels(logit_gradient))
        levels = []
        for stride in STRIDES[::-1]:
            d = self._back(f"merge{stride}", d)
            levels.append(self._back(f"skip{stride}", d))
            d = self._back("lift4", sum_blocks(d)) if stride == 2 else sum_blocks(d)
        levels.append(self._back("lift32", d))
        return self._gradients, levels
