"""The objects of the region process: each is a region, with the span of images in which it stands."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .atoms import Regions

NO_FOOTPRINT = -1
CERTAIN = 1e6  # the worth of a footprint that the images confirm, so that no other region can take its place
MARKS = np.dtype(
    [
        *((name, int) for name in ("first", "last", "previous", "following")),  # as in `Spans`
        ("flag", int),  # a bit for each image; two objects share a date if their flags share a bit
        ("footprint", int),  # the number of the footprint part that it is, or `NO_FOOTPRINT`
        ("area", float),  # pixels
        ("merit", float),  # its probability, times a power of its fit
        ("confidence", float),  # the probability that it is a building with this span
        ("building", float),  # this and the next are as in `Judgement`
        ("altered", float),
        ("roofs", float, 2),  # the mean roof probability in the first and the last image of the window
        ("change", float),  # the highest probability of change in any step
        ("box", np.float32, 5),  # as in `Rectangles`
    ]
)


@dataclass(frozen=True)
class Objects:
    regions: Regions
    marks: np.ndarray  # (n,) of `MARKS`

    @classmethod
    def join(cls, parts: Sequence[Objects]) -> Objects:
        return cls(sparse.vstack([one.regions for one in parts], "csr"), np.concatenate([one.marks for one in parts]))

    def __len__(self) -> int:
        return len(self.marks)

    def __getitem__(self, which: np.ndarray) -> Objects:
        return Objects(self.regions[which], self.marks[which])

    @property
    def worth(self) -> np.ndarray:
        """(n,): minus the energy per pixel, with the register as a prior."""
        return np.where(self.is_footprint, CERTAIN, self.marks["merit"])

    @property
    def energy(self) -> np.ndarray:
        """In proportion to the area, so that a roof gains nothing by being cut up, and loses what stays uncovered."""
        return -self.worth * self.marks["area"]

    @property
    def weakness(self) -> np.ndarray:
        return -self.worth

    @property
    def is_footprint(self) -> np.ndarray:
        return self.marks["footprint"] != NO_FOOTPRINT
