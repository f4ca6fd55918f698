"""Fits one perceptron of the energy."""

from __future__ import annotations

import numpy as np
import torch
from scipy.linalg import block_diag
from torch import nn

from ...engine.network.layers import Weights
from ...engine.regions.energy import LAYERS
from .examples import Examples

HIDDEN_UNITS = 96
DROPOUT = 0.15
BATCH = 1024
LEARNING_RATE = 0.005
WEIGHT_DECAY = 0.05
INPUT_NOISE = 0.1  # standard deviations, so that it does not learn details of the simulation


def averaged(members: list[Weights]) -> Weights:
    """One wider perceptron whose log odds are the mean of theirs. It depends less on chance than each of them."""
    joined = {}
    for key in members[0]:
        arrays = [one[key] for one in members]
        layer, kind = key.split(".")
        if layer.endswith(str(LAYERS - 1)):
            joined[key] = np.vstack(arrays) / len(members) if kind == "kernel" else np.mean(arrays, axis=0)
        else:
            joined[key] = np.hstack(arrays) if kind == "bias" or layer.endswith("0") else block_diag(*arrays)
    return joined


def fitted(name: str, examples: Examples, steps: int, seed: int = 0) -> Weights:
    """As `engine.regions.energy.perceptron` reads them. The scaling of the inputs is merged into the first layer."""
    torch.manual_seed(seed)
    mean, deviation = examples.inputs.mean(axis=0, dtype=float), examples.inputs.std(axis=0, dtype=float) + 1e-3
    scaled = (examples.inputs - np.float32(mean)) / np.float32(deviation)
    inputs, targets, weights = (torch.tensor(np.asarray(one, np.float32)) for one in (scaled, *examples[1:]))
    widths = [inputs.shape[1], *[HIDDEN_UNITS] * (LAYERS - 1), targets.shape[1]]
    layers = [nn.Linear(*pair) for pair in zip(widths, widths[1:])]
    network = nn.Sequential(*[part for layer in layers for part in (nn.ReLU(), nn.Dropout(DROPOUT), layer)][2:])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=steps)
    for _ in range(steps):
        chosen = torch.randint(len(inputs), (BATCH,))
        logits = network(inputs[chosen] + INPUT_NOISE * torch.randn(BATCH, widths[0]))
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(logits, targets[chosen], weights[chosen]).backward()
        optimiser.step()
        schedule.step()
    kernels = [layer.weight.detach().numpy().T for layer in layers]
    biases = [layer.bias.detach().numpy() for layer in layers]
    kernels[0] = kernels[0] / deviation[:, None]
    biases[0] = biases[0] - mean @ kernels[0]
    named = {"kernel": kernels, "bias": biases}
    return {
        f"{name}{index}.{kind}": np.ascontiguousarray(one, np.float32)
        for kind, arrays in named.items()
        for index, one in enumerate(arrays)
    }
