"""Adam (Kingma and Ba 2015), with each layer's rate in proportion to the size of its weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .layers import Weights

MEAN_MEMORY, SQUARE_MEMORY = 0.8, 0.99
BIAS_SIZE = 0.1


class Adam:
    def __init__(self, weights: Weights) -> None:
        self.weights = {name: array.copy() for name, array in weights.items()}
        self.steps = 0
        self._sizes = {name: float(array.std()) if array.ndim > 1 else BIAS_SIZE for name, array in weights.items()}
        self._means = {name: np.zeros_like(array) for name, array in weights.items()}
        self._squares = {name: np.zeros_like(array) for name, array in weights.items()}

    def step(self, gradients: Sequence[Weights], rate: float) -> None:
        """Moves along the sum of `gradients`."""
        self.steps += 1
        rate *= (1 - SQUARE_MEMORY**self.steps) ** 0.5 / (1 - MEAN_MEMORY**self.steps)
        for name, first in gradients[0].items():
            gradient, mean, square = (
                sum((part[name] for part in gradients[1:]), first),
                self._means[name],
                self._squares[name],
            )
            mean += (1 - MEAN_MEMORY) * (gradient - mean)
            square += (1 - SQUARE_MEMORY) * (gradient * gradient - square)
            self.weights[name] -= mean * (rate * self._sizes[name]) / (np.sqrt(square) + 1e-8)
