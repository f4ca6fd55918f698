"""Runs the network on a batch, and gives its loss or its scores."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ...engine.network.layers import Weights
from .inference import as_input
from .losses import change_loss, descriptor_loss, roof_loss, shift_loss
from .sampler import LARGEST_TWIN_SHIFT, Batch, Sampler
from .sources import FINE_PIXEL_SIZE, PIXEL_SIZE, labelled_only, read_sources
from .teacher_features import FeatureHead
from .torch_network import Network

FEATURE_WEIGHT = 1.0
SHIFT_WEIGHT = 1.5


class Outputs(NamedTuple):
    levels: list[Tensor]
    merged: list[Tensor]
    logits: Tensor  # of roof and edge
    descriptors: Tensor
    change_logits: Tensor


def outputs(network: Network, batch: Batch) -> Outputs:
    paired = 2 * len(batch.change)
    levels = network.encode(as_input(batch.images))
    merged = network.merge(levels)
    logits = network.logits(merged).float()
    of_pairs = [level[:paired] for level in levels]
    descriptors = network.describe(of_pairs)
    seen = logits[:paired].detach()
    if network.training:  # calibration moves the roof maps, and the head must tolerate that
        seen = seen * (0.25 * torch.randn(paired, 1, 1, 1)).exp() + 0.6 * torch.randn(paired, 1, 1, 1)
    return Outputs(levels, merged, logits, descriptors, network.compare(of_pairs, descriptors, seen.sigmoid()).float())


def feature_loss(head: FeatureHead, levels: list[Tensor], merged: list[Tensor], batch: Batch) -> Tensor:
    taught = ([one[-len(batch.features) :] for one in part] for part in (levels, merged))
    return functional.mse_loss(head(*taught, torch.from_numpy(batch.poses)).float(), torch.from_numpy(batch.features))


def total_loss(network: Network, head: FeatureHead, batch: Batch, bfloat16: bool) -> Tensor:
    with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
        levels, merged, logits, descriptors, change_logits = outputs(network, batch)
        unlikeness = feature_loss(head, levels, merged, batch) if len(batch.features) else 0
    targets, known, omissions, change, is_real = map(
        torch.from_numpy, (batch.targets, batch.known * batch.emphasis, batch.omissions, batch.change, batch.is_real)
    )
    paired = 2 * len(change)
    roofs = torch.maximum(logits[:paired, 0].detach().sigmoid(), targets[:paired, 0])
    unsteadiness = 0
    if batch.twin_shift:
        changes = functional.interpolate(change_logits[[0, -1], None], scale_factor=4.0, mode="bilinear")
        unsteadiness = shift_loss(logits[:2], logits[paired - 2 : paired], batch.twin_shift)
        unsteadiness += shift_loss(changes[0], changes[1], batch.twin_shift)
    return (
        roof_loss(logits, targets, known, omissions)
        + 0.7 * change_loss(change_logits, change, torch.maximum(roofs[0::2], roofs[1::2]), is_real)
        + 0.04 * descriptor_loss(descriptors, targets[:paired, 0], change)
        + FEATURE_WEIGHT * unlikeness
        + SHIFT_WEIGHT * unsteadiness
    )


def area_f1(found: np.ndarray, true: np.ndarray) -> float:
    """Of two masks of one shape."""
    return float(2 * (found & true).sum() / (found.sum() + true.sum()))


@torch.no_grad()
def _scores(network: Network, batches: list[Batch], bfloat16: bool) -> str:
    """Area F1 of roofs where they are labelled, and of simulated change; and that between the changes of twins."""
    roofs = []
    changes = []
    twins = []
    for batch in batches:
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            *_, logits, _, change = outputs(network, batch)
        roofs.append(np.array([logits[:, 0].numpy() > 0, batch.targets[:, 0] > 0.5]) & (batch.known == 1))
        changes.append([change.numpy() > 0, batch.change[:, 2::4, 2::4] > 0.5])
        if batch.twin_shift:
            first, twin = functional.interpolate(change[[0, -1], None], scale_factor=4.0, mode="bilinear")[:, 0] > 0
            inner = np.s_[LARGEST_TWIN_SHIFT:-LARGEST_TWIN_SHIFT]
            twins.append([one.numpy()[None, inner, inner] for one in (first.roll(batch.twin_shift, (1, 0)), twin)])
    scores = (area_f1(*np.hstack(one)) for one in (roofs, changes, twins))
    return "F1 of roofs {:.3f}, change {:.3f}, twins {:.3f}".format(*scores)


def validation_batches(folder: Path) -> dict[float, list[Batch]]:
    """Of the held-out places that have labels, by pixel size."""
    sources = labelled_only(read_sources(folder, held_out=True))
    samplers = [Sampler(sources, np.random.default_rng(0), size) for size in (PIXEL_SIZE, FINE_PIXEL_SIZE)]
    return {one.pixel_size: [one.batch(2, 1, 192, with_twin=True) for _ in range(70)] for one in samplers}


def validation_report(weights: Weights, validation: dict[float, list[Batch]], bfloat16: bool) -> str:
    network = Network.from_folded(weights).eval()
    return "; ".join(f"at {size} m, {_scores(network, some, bfloat16)}" for size, some in validation.items())
