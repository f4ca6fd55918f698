"""Runs the networks on whole training images."""

from __future__ import annotations

from itertools import product

import numpy as np
import torch
from torch import Tensor

from ...engine.image import Image
from ...engine.network.architecture import COARSEST
from ...engine.network.unet import Weights, with_roofs
from ...engine.numerics.arrays import CELL, pad_to_multiple
from .teacher import Teacher
from .torch_network import Network

WINDOW = 176  # pixels; the teacher knows only the sizes that it was trained on
MIN_OVERLAP = 32


def as_input(images: np.ndarray) -> Tensor:
    return torch.from_numpy(images).permute(0, 3, 1, 2)


def stretched(image: np.ndarray) -> np.ndarray:
    low, high = np.percentile(image[::4, ::4], [0.5, 99.7])
    return ((pad_to_multiple(image, COARSEST) - low) / max(high - low, 100)).clip(0, 1).astype(np.float32)


def stored_network_maps(weights: Weights, image: np.ndarray) -> np.ndarray:
    """As `network_maps`, for stored weights of any version."""
    rgb = stretched(image)
    seen = with_roofs(Image(rgb, np.ones(rgb.shape[:2], bool)), weights)
    return np.array([seen.roof_map, seen.edge_map])[:, : len(image), : image.shape[1]]


@torch.no_grad()
def network_maps(network: Network, bfloat16: bool, image: np.ndarray) -> np.ndarray:
    """(2, rows, columns) roof and edge probabilities of an 8-bit image."""
    with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
        logits = network.decode(network.encode(as_input(stretched(image)[None])))
    return logits[0, :, : image.shape[0], : image.shape[1]].float().sigmoid().numpy()


def _window_starts(length: int) -> np.ndarray:
    count = -(-(length - MIN_OVERLAP) // (WINDOW - MIN_OVERLAP))
    return np.linspace(0, length - WINDOW, count).astype(int)


@torch.no_grad()
def teacher_maps(teacher: Teacher, bfloat16: bool, image: np.ndarray) -> np.ndarray:
    """As `network_maps`, from windows that fade into each other."""
    lacking = [(0, max(WINDOW - side, 0)) for side in image.shape[:2]]
    padded = np.pad(stretched(image)[: len(image), : image.shape[1]], [*lacking, (0, 0)], "reflect")
    ramp = np.minimum(np.arange(WINDOW, 0, -1), np.arange(1, WINDOW + 1)).clip(max=MIN_OVERLAP) ** 2
    fade = np.outer(ramp, ramp).astype(np.float32)
    sums = np.zeros((3, *padded.shape[:2]), np.float32)
    for top, left in product(*map(_window_starts, padded.shape[:2])):
        rows, columns = slice(top, top + WINDOW), slice(left, left + WINDOW)
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            logits = teacher(as_input(padded[None, rows, columns]))
        sums[:, rows, columns] += [*logits[0].float().sigmoid().numpy() * fade, fade]
    return (sums[:2] / sums[2])[:, : len(image), : image.shape[1]]


@torch.no_grad()
def change_map(network: Network, bfloat16: bool, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
        levels = network.encode(as_input(np.array([stretched(before), stretched(after)])))
        cells = network.compare(levels, network.describe(levels), network.decode(levels).float().sigmoid())
    return cells[0, : len(before) // CELL, : before.shape[1] // CELL].float().sigmoid().numpy()
