"""The teacher's features as a further target (Romero and others 2015).

A roof map only says that a pool, a tree and a court are not roofs. The features also say what each of them is.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...engine.network.architecture import BLOCKS, DECODER, LEVEL_ENDS
from ...engine.numerics.arrays import pad_to_multiple
from .crops import POSE_TERMS
from .inference import as_input, stretched
from .sources import Scene, Sources, enlarged
from .teacher import Teacher

COMPONENTS = 48
WINDOW = 160  # pixels
FITTED_IMAGES = 6  # of each source, for the principal components
HIDDEN_CHANNELS = 128


@torch.no_grad()
def _token_rows(teacher: Teacher, bfloat16: bool, image: np.ndarray) -> Iterable[Tensor]:
    """The (rows, columns, channels) tokens of an 8-bit image, for one row of windows at a time."""
    padded = pad_to_multiple(stretched(image)[: len(image), : image.shape[1]], WINDOW)
    for strip in np.split(padded, len(padded) // WINDOW):
        with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
            tokens = teacher.tokens(as_input(np.array(np.split(strip, strip.shape[1] // WINDOW, 1))))
        yield tokens.float().permute(2, 0, 3, 1).flatten(1, 2)


def _projection(teacher: Teacher, bfloat16: bool, sources: Sources) -> tuple[Tensor, Tensor]:
    """The mean token, and its main components. They are half whitened, so that the first few do not dominate."""
    scenes = [scene for scenes in sources.values() for scene in scenes[:: len(scenes) // FITTED_IMAGES + 1]]
    corners = (enlarged(scene, 0)[: 2 * WINDOW, : 2 * WINDOW] for scene in scenes)
    tokens = torch.cat([row.flatten(0, 1) for corner in corners for row in _token_rows(teacher, bfloat16, corner)])
    variances, axes = (one[..., -COMPONENTS:] for one in torch.linalg.eigh(tokens.T.cov()))
    return tokens.mean(0), axes / variances**0.25 / variances.sqrt().mean().sqrt()


def with_features(sources: Sources, teacher: Teacher, bfloat16: bool) -> Sources:
    """The sources, with the teacher's features of each image."""
    mean, axes = _projection(teacher, bfloat16, sources)

    def described(scene: Scene) -> Scene:
        dates = (_token_rows(teacher, bfloat16, enlarged(scene, date)) for date in range(len(scene.images)))
        return replace(scene, features=[torch.cat([(row - mean) @ axes for row in rows]).numpy() for rows in dates])

    return {name: [described(scene) for scene in scenes] for name, scenes in sources.items()}


class FeatureHead(nn.Module):
    """Predicts the teacher's features from the network's. It is not shipped.

    Some features say on which side of a roof a place lies. The teacher saw the image upright, so the last layer
    depends on the crop's pose.
    """

    def __init__(self) -> None:
        super().__init__()
        self.coarse = nn.Conv2d(BLOCKS[LEVEL_ENDS[3]].outputs + DECODER["merge16"].outputs, HIDDEN_CHANNELS, 1)
        self.fine = nn.Conv2d(BLOCKS[LEVEL_ENDS[2]].outputs + DECODER["merge8"].outputs, HIDDEN_CHANNELS, 1)
        self.output = nn.Parameter(torch.zeros(POSE_TERMS, HIDDEN_CHANNELS, COMPONENTS))

    def forward(self, levels: list[Tensor], merged: list[Tensor], poses: Tensor) -> Tensor:
        """(n, rows, columns, COMPONENTS), from the encoder's and the decoder's features, which start at stride 2."""
        fine, coarse = (torch.cat([levels[index], merged[index]], 1) for index in (2, 3))
        fine, coarse = (functional.layer_norm(x.movedim(1, 3), x.shape[1:2]).movedim(3, 1) for x in (fine, coarse))
        coarse = functional.interpolate(self.coarse(coarse), scale_factor=2.0, mode="bilinear")
        hidden = functional.relu(coarse + self.fine(fine))
        return torch.einsum("nhyx,nhc->nyxc", hidden, torch.tensordot(poses, self.output, 1))
