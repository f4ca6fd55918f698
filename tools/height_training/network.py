"""Trains the network of `engine.heights.network` in PyTorch."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...engine.heights.network import LAYERS, forward, inputs_of, stride_of
from ...engine.network.layers import Weights
from ..roof_training.losses import roof_loss
from ..roof_training.targets import edges_of, emphasis_of
from .surfaces import Surfaces

SIDE, BATCH = 64, 16  # pixels and crops
LEARNING_RATE = 0.004


def _layers(scene: Surfaces, date: int) -> np.ndarray:
    """(side, side, 4): height, roof, edge and the weight of each pixel."""
    roof = scene.roofs[date]
    return np.dstack([scene.heights[date], roof, edges_of(scene.built[date]), emphasis_of(roof)])


def _crop(rng: np.random.Generator, layers: np.ndarray) -> np.ndarray:
    top, left = rng.integers(len(layers) - SIDE + 1, size=2)
    crop = np.rot90(layers[top : top + SIDE, left : left + SIDE], rng.integers(4))[:: rng.choice([1, -1])]
    return np.dstack([inputs_of(np.ascontiguousarray(crop[..., 0])), crop[..., 1:]])


def trained_network(scenes: list[Surfaces], steps: int, bfloat16: bool) -> Weights:
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    images = [_layers(scene, date) for scene in scenes for date in (0, 1)]
    layers = nn.ModuleDict(
        {name: nn.Conv2d(*one[:3], stride_of(name), one.kernel // 2) for name, one in LAYERS.items()}
    ).to(memory_format=torch.channels_last)
    for convolution in layers.values():
        nn.init.kaiming_normal_(convolution.weight, a=0.7)

    def layer(name: str, x: Tensor) -> Tensor:
        return layers[name](x).relu() if LAYERS[name].relu else layers[name](x)

    def joined(fine: Tensor, coarse: Tensor) -> Tensor:
        return fine + functional.interpolate(coarse, scale_factor=2.0)

    optimiser = torch.optim.AdamW(layers.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.1)
    for _ in range(steps):
        crops = np.array([_crop(rng, images[index]) for index in rng.integers(len(images), size=BATCH)])
        inputs, targets, weights = torch.from_numpy(crops).permute(0, 3, 1, 2).split([6, 2, 1], 1)
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            logits = functional.pixel_shuffle(forward(inputs, layer, joined), 2)
        optimiser.zero_grad()
        roof_loss(logits.float(), targets, weights[:, 0], torch.zeros(BATCH)).backward()
        nn.utils.clip_grad_norm_(layers.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    arrays = {f"{name}.kernel": one.weight.permute(2, 3, 1, 0) for name, one in layers.items()}
    arrays |= {f"{name}.bias": one.bias for name, one in layers.items()}
    return {name: array.detach().contiguous().numpy() for name, array in arrays.items()}
