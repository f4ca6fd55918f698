"""Adam (Kingma and Ba 2015), with each layer's rate in proportion to the size of its weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..network.layers import Weights

MEAN_DECAY, SQUARE_DECAY = 0.9, 0.999  # their values


class Adam:
    """Optimises a copy of the weights, which it keeps in `weights`."""

    def __init__(self, weights: Weights) -> None:
        self.weights = {name: array.copy() for name, array in weights.items()}
        self.steps = 0
        self._sizes = {name: float(array.std()) for name, array in weights.items()}
        self._means = {name: np.zeros_like(array) for name, array in weights.items()}
        self._squares = {name: np.zeros_like(array) for name, array in weights.items()}

    def step(self, gradients: Sequence[Weights], rate: float) -> None:
        """One step down the sum of `gradients`, shaped like the weights. `rate` is relative to each layer's size."""
        self.steps += 1
        rate *= (1 - SQUARE_DECAY**self.steps) ** 0.5 / (1 - MEAN_DECAY**self.steps)
        for name, first in gradients[0].items():
            gradient = sum((part[name] for part in gradients[1:]), first)
            mean = self._means[name]
            square = self._squares[name]
            mean += (1 - MEAN_DECAY) * (gradient - mean)
            square += (1 - SQUARE_DECAY) * (gradient * gradient - square)
            self.weights[name] -= mean * (rate * self._sizes[name]) / (np.sqrt(square) + 1e-8)
