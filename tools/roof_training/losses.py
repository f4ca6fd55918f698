"""What the network is trained to minimise."""

from __future__ import annotations

import torch
from torch import Tensor
from torch.nn import functional

ROOF_WEIGHT = 1.3  # labels omit roofs far more often than they invent them


def _dice(found: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    return 1 - (2 * (found * target * weight).sum() + 20) / (((found + target) * weight).sum() + 20)


def roof_loss(logits: Tensor, targets: Tensor, known: Tensor, omissions: Tensor) -> Tensor:
    """Where labels omit buildings, ground counts for less if the network is sure of a roof far from any label."""
    roof = targets[:, 0]
    edge = targets[:, 1]
    found = logits.sigmoid()
    far = functional.max_pool2d(functional.avg_pool2d(roof[:, None], 4), 3, 1, 1) == 0
    far = functional.interpolate(far.float(), scale_factor=4.0)[:, 0]
    known = known * (1 - 0.4 * omissions[:, None, None] * far * found[:, 0].detach() ** 2)
    weight = known * (1 + 0.7 * edge) * (1 + (ROOF_WEIGHT - 1) * roof)
    loss = functional.binary_cross_entropy_with_logits(logits[:, 0], roof, weight)
    loss = loss + 0.7 * functional.binary_cross_entropy_with_logits(logits[:, 1], edge, known)
    return loss + 0.5 * _dice(found[:, 0], roof, known) + 0.3 * _dice(found[:, 1], edge, known)


def change_loss(logits: Tensor, change: Tensor, roofs: Tensor, is_real: Tensor) -> Tensor:
    """On cells. `roofs` is the larger of the two dates' roof maps: that is where the head's answer matters."""
    target = functional.avg_pool2d(change[:, None], 4)[:, 0]
    found = logits.sigmoid()
    near = functional.max_pool2d(target[:, None], 3, 1, 1)[:, 0] > 0
    weight = (0.4 + 1.6 * torch.maximum(functional.avg_pool2d(roofs[:, None], 4)[:, 0], target)) * (
        1 - 0.7 * (near & (target < 0.5))
    )
    # A wing has far fewer cells than a hall, so a changed cell counts for more where few around it changed.
    weight = weight * (1 + 1.5 * target * (1 - functional.avg_pool2d(target[:, None], 9, 1, 4)[:, 0]) ** 2)
    weight = weight * (1 - 0.8 * is_real[:, None, None] * ~near * found.detach() ** 8)
    return functional.binary_cross_entropy_with_logits(logits, target, weight) + 0.3 * _dice(found, target, weight)


def shift_loss(logits: Tensor, twin: Tensor, shift: tuple[int, int]) -> Tensor:
    """The symmetric divergence between (..., side, side) logits and those of the same images, moved by x and y."""
    margin = max(map(abs, shift)) + 4
    first, second = (one[..., margin:-margin, margin:-margin] for one in (logits.roll(shift, (-1, -2)), twin))
    return ((first - second) * (first.sigmoid() - second.sigmoid())).mean()


def descriptor_loss(descriptors: Tensor, roofs: Tensor, change: Tensor) -> Tensor:
    """A place must match itself in the other view better than any other place, unless its building changed."""
    side = descriptors.shape[-1]
    unit = descriptors.flatten(2)
    asked = torch.randperm(side * side)[:96]
    places = torch.arange(side * side)
    cover, changed = (functional.avg_pool2d(one[:, None], 4).flatten(1)[:, asked] for one in (roofs[0::2], change))
    similarity = unit[0::2, :, asked].transpose(1, 2) @ unit[1::2]
    apart = torch.maximum(
        (asked[:, None] // side - places // side).abs(), (asked[:, None] % side - places % side).abs()
    )
    own = similarity[:, torch.arange(len(asked)), asked]
    matching = (similarity * 8).masked_fill(apart == 1, -30).logsumexp(2) - own * 8
    weight = (0.15 + cover) * (1 - changed)
    return (matching * weight).sum() / (weight.sum() + 1) + 4 * (own.relu() * changed).sum() / (changed.sum() + 20)
