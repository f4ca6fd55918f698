"""Pruned channels of the encoder's blocks. Files hold them as zeros, so that all networks have the same shapes."""

from __future__ import annotations

from .architecture import BLOCKS
from .layers import Weights


def channel_axes(index: int) -> dict[str, int]:
    """The arrays that hold a block's expanded channels, and the axis along which they do."""
    layers = (f"expand{index}" if BLOCKS[index].expansion > 1 else "stem", f"depthwise{index}")
    return {f"{layer}.{part}": -1 for layer in layers for part in ("kernel", "bias")} | {f"project{index}.kernel": -2}


def without_pruned_channels(weights: Weights) -> Weights:
    """Smaller arrays that give the same features, since no projection reads the channels that they lack."""
    smaller = dict(weights)
    for index in range(len(BLOCKS)):
        is_read = weights[f"project{index}.kernel"][0, 0].any(axis=1)
        if is_read.any():
            smaller |= {name: weights[name].compress(is_read, axis) for name, axis in channel_axes(index).items()}
    return smaller
