"""The roof network in PyTorch; `engine/network/unet.py` is its NumPy twin."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

# name: (input channels, output channels, kernel, stride)
LAYERS = {
    "stem": (3, 32, 4, 2),
    "down2": (32, 48, 3, 2), "block2": (48, 48, 3, 1),
    "down3": (48, 80, 3, 2), "block3a": (80, 80, 3, 1), "block3b": (80, 80, 3, 1),
    "down4": (80, 112, 3, 2), "block4a": (112, 112, 3, 1), "block4b": (112, 112, 3, 1),
    "lift3": (112, 80, 1, 1), "up3": (80, 64, 3, 1),
    "lift2": (64, 48, 1, 1), "up2": (48, 48, 3, 1),
    "lift1": (48, 32, 1, 1), "up1": (32, 16, 3, 1),
    "head": (16, 8, 3, 1), "describe": (48, 16, 3, 1),
}  # fmt: skip
LINEAR = ("head", "describe", "lift1", "lift2", "lift3")


class RoofNetwork(nn.Module):
    """A U-Net that gives roof and outline logits a pixel, and a descriptor every four pixels."""

    def __init__(self, batch_norm: bool = True) -> None:
        super().__init__()
        self.convolutions, self.norms = nn.ModuleDict(), nn.ModuleDict()
        for name, (inputs, outputs, kernel, stride) in LAYERS.items():
            normed = batch_norm and name not in LINEAR
            self.convolutions[name] = nn.Conv2d(inputs, outputs, kernel, stride, (kernel - 1) // 2, bias=not normed)
            if normed:
                self.norms[name] = nn.BatchNorm2d(outputs, momentum=0.03)

    def _layer(self, name: str, x: Tensor) -> Tensor:
        x = self.convolutions[name](x)
        if name in self.norms:
            x = self.norms[name](x)
        return x if name in LINEAR else functional.relu(x, inplace=True)

    def forward(self, images: Tensor) -> tuple[Tensor, Tensor]:
        layer = self._layer
        level1 = layer("stem", (images - 0.45) * 4)
        level2 = layer("block2", layer("down2", level1))
        level3 = layer("down3", level2)
        level3 = level3 + layer("block3b", layer("block3a", level3))
        x = layer("down4", level3)
        x = x + layer("block4b", layer("block4a", x))
        for level, skip in ((3, level3), (2, level2), (1, level1)):
            x = layer(f"up{level}", skip + functional.interpolate(layer(f"lift{level}", x), scale_factor=2.0))
        return functional.pixel_shuffle(layer("head", x), 2), layer("describe", level2)

    def folded_weights(self) -> dict[str, np.ndarray]:
        """Kernels as (rows, columns, inputs, outputs) and biases, with the batch norms folded in."""
        weights = {}
        for name, convolution in self.convolutions.items():
            folded = convolution
            if name in self.norms:
                folded = nn.utils.fuse_conv_bn_eval(convolution.eval(), self.norms[name].eval())
            weights[f"{name}.kernel"] = folded.weight.detach().permute(2, 3, 1, 0).contiguous().numpy()
            weights[f"{name}.bias"] = folded.bias.detach().numpy()
        return weights

    @classmethod
    def from_folded(cls, weights: dict[str, np.ndarray]) -> RoofNetwork:
        network = cls(batch_norm=False)
        for name, convolution in network.convolutions.items():
            convolution.weight.data = torch.tensor(weights[f"{name}.kernel"]).permute(3, 2, 0, 1).contiguous()
            convolution.bias.data = torch.tensor(weights[f"{name}.bias"])
        return network
