"""What the region process reads of one window."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..image import Image


class Comparison(NamedTuple):
    """An image compared with a later one."""

    change: np.ndarray  # (rows, columns): the probability that a building changed here
    similarity: np.ndarray  # on cells: about 0 for unrelated places, and 1 for the same


@dataclass(frozen=True)
class Maps:
    """Aligned images with their roof and edge maps, the earliest first."""

    images: Sequence[Image]
    steps: Sequence[Comparison]  # of each image but the last, with the next image that shows each pixel
    pixel_m: float  # the side of a pixel, in metres
    skips: Sequence[Comparison] = ()  # of each image but the last two, with the second such image
    lead: int = -1  # the index of the image whose edges an unchanged outline follows: 0 or -1
    relief: Maps | None = None  # those of the heights that go with the images
    is_relief: bool = False  # whether these are such maps

    @property
    def shape(self) -> tuple[int, int]:
        return self.images[0].shape

    @property
    def heights(self) -> Maps | None:
        """The maps whose images hold heights, if there are any."""
        return self if self.is_relief else self.relief

    def pixels(self, metres: float) -> int:
        """A length in whole pixels; at least 1."""
        return max(round(metres / self.pixel_m), 1)
