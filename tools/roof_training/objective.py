"""Runs the network on a batch, and gives its loss or its scores."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from .inference import as_input
from .losses import change_loss, descriptor_loss, roof_loss
from .sampler import Batch
from .teacher_features import FeatureHead
from .torch_network import Network

FEATURE_WEIGHT = 1.0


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
    return (
        roof_loss(logits, targets, known, omissions)
        + 0.7 * change_loss(change_logits, change, torch.maximum(roofs[0::2], roofs[1::2]), is_real)
        + 0.04 * descriptor_loss(descriptors, targets[:paired, 0], change)
        + FEATURE_WEIGHT * unlikeness
    )


def area_f1(found: np.ndarray, true: np.ndarray) -> float:
    """Of two masks of one shape."""
    return float(2 * (found & true).sum() / (found.sum() + true.sum()))


@torch.no_grad()
def validation_scores(network: Network, batches: list[Batch], bfloat16: bool) -> str:
    """Area F1 of roofs where they are labelled, and of simulated change."""
    roofs = []
    changes = []
    for batch in batches:
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            *_, logits, _, change = outputs(network, batch)
        roofs.append(np.array([logits[:, 0].numpy() > 0, batch.targets[:, 0] > 0.5]) & (batch.known == 1))
        changes.append([change.numpy() > 0, batch.change[:, 2::4, 2::4] > 0.5])
    return "validation F1: roofs {:.3f}, change {:.3f}".format(*(area_f1(*np.hstack(one)) for one in (roofs, changes)))
