"""A large network that labels training images for the shipped one. It is far too slow to ship."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from .sources import TOKEN
from .torch_network import Network

PRETRAINED = "facebook/dinov2-small"  # Oquab and others 2023
PATCH = 14  # pixels on a side of the transformer's tokens; the image is magnified until `TOKEN` fills one
READ_LAYERS = (2, 5, 8)  # later layers are left out; they cost time, and describe the image more than the place
FROZEN_LAYERS = 2
IMAGENET_MEAN = (0.485, 0.456, 0.406)
IMAGENET_DEVIATION = (0.229, 0.224, 0.225)


def _convolution(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Conv2d(inputs, outputs, 3, padding=1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU())


class Teacher(nn.Module):
    """A vision transformer says what a thing is. The first levels of a trained `Network` give its exact outline."""

    def __init__(self, transformer: nn.Module, network: Network) -> None:
        super().__init__()
        self.embeddings = transformer.embeddings.requires_grad_(False)
        self.layers = transformer.encoder.layer[: READ_LAYERS[-1] + 1]
        self.layers[:FROZEN_LAYERS].requires_grad_(False)
        self.network = network.requires_grad_(False)
        self.decoder = nn.ModuleDict(
            {
                "tokens": nn.Conv2d(len(READ_LAYERS) * transformer.config.hidden_size, 4 * 64, 1),
                "merge4": nn.Sequential(_convolution(64 + 24, 64), _convolution(64, 32)),
                "merge2": _convolution(32 + 16, 24),
                "output": nn.Conv2d(24, 8, 3, padding=1),
            }
        )

    def tokens(self, images: Tensor) -> Tensor:
        rows, columns = (side // TOKEN for side in images.shape[2:])
        mean, deviation = (torch.tensor(one)[:, None, None] for one in (IMAGENET_MEAN, IMAGENET_DEVIATION))
        x = functional.interpolate((images - mean) / deviation, (rows * PATCH, columns * PATCH), mode="bilinear")
        x = self.embeddings(x)
        read = []
        for index, layer in enumerate(self.layers):
            x = layer(x)
            if index in READ_LAYERS:
                read.append(functional.layer_norm(x[:, 1:], x.shape[2:]))
        return torch.cat(read, 2).unflatten(1, (rows, columns)).permute(0, 3, 1, 2)

    def forward(self, images: Tensor) -> Tensor:
        """Logits (n, 2, rows, columns) of roof and edge."""
        stride2, stride4 = self.network.encode(images, level_count=2)
        x = functional.pixel_shuffle(self.decoder["tokens"](self.tokens(images)), 2)
        x = self.decoder["merge4"](torch.cat([x, stride4], 1))
        x = self.decoder["merge2"](torch.cat([functional.interpolate(x, scale_factor=2.0), stride2], 1))
        return functional.pixel_shuffle(self.decoder["output"](x), 2)


def untrained_teacher(weights: dict[str, np.ndarray]) -> Teacher:
    """Downloads the transformer from Hugging Face, unless it is in the cache."""
    from transformers import AutoModel

    teacher = Teacher(AutoModel.from_pretrained(PRETRAINED), Network.from_folded(weights))
    return teacher.to(memory_format=torch.channels_last)
