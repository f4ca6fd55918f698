"""AdamW for the weights of the network, or Muon (Jordan and others 2024) for its kernels."""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor, nn

from ...engine.network.architecture import CHANGE_HEAD, DECODER
from .torch_network import Network

ENCODER_RATE = 8e-4
DECODER_RATE = 2.5e-3
HEAD_RATE = 8e-3  # of the head that predicts the teacher's features; it starts from nothing
WEIGHT_DECAY = 0.03
OUTPUT_LAYERS = ("output", "change")  # Muon is meant for hidden layers


def _matrix(kernel: Tensor) -> Tensor:
    """A channels-last kernel as (outputs, the rest), in the same memory. Muon takes matrices only."""
    return kernel.detach().permute(0, 2, 3, 1).view(len(kernel), -1)


class Optimiser:
    """Muon makes a kernel's step equally long in all directions. It takes the same rates as AdamW."""

    def __init__(self, network: Network, head: nn.Module, with_muon: bool) -> None:
        self._kernels: list[tuple[Tensor, Tensor]] = []
        matrices = []
        others = [{"params": list(head.parameters()), "peak": HEAD_RATE}]
        for name, layer in network.layers.items():
            peak = DECODER_RATE if name in DECODER | CHANGE_HEAD else ENCODER_RATE
            for values in (values for values in layer.parameters() if values.requires_grad):
                if with_muon and values.ndim == 4 and name not in OUTPUT_LAYERS:
                    self._kernels.append((values, _matrix(values)))
                    matrices.append({"params": [self._kernels[-1][1]], "peak": peak})
                else:
                    others.append({"params": [values], "peak": peak})
        self._parts = [torch.optim.AdamW(others, weight_decay=WEIGHT_DECAY, fused=True)]
        if matrices:
            self._parts.append(torch.optim.Muon(matrices, weight_decay=WEIGHT_DECAY, adjust_lr_fn="match_rms_adamw"))

    def step(self, rate_share: float) -> None:
        """Follows the network's gradients, at this share of the peak rates."""
        for kernel, matrix in self._kernels:
            matrix.grad = kernel.grad.permute(0, 2, 3, 1).reshape(matrix.shape)
        for part in self._parts:
            for group in part.param_groups:
                group["lr"] = rate_share * group["peak"]
            part.step()

    def state_dict(self) -> list[dict[str, Any]]:
        return [part.state_dict() for part in self._parts]

    def load_state_dict(self, states: list[dict[str, Any]]) -> None:
        for part, state in zip(self._parts, states):
            part.load_state_dict(state)
