"""Building segments: rectangles with a date flag and their energies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.rectangles import Rectangles

# The paper's flags 1, 2 and *, as bits: two segments share a date if their flags share a bit.
FLAG_BEFORE = 1
FLAG_AFTER = 2
FLAG_BOTH = 3


@dataclass(frozen=True)
class Population:
    """n segments."""

    rectangles: Rectangles
    flag: np.ndarray  # (n,) date flags
    energy: np.ndarray  # (n,): the unary potential (eq. 15)
    terms: np.ndarray  # (n, 3): the building energy before and after, and the share of change; NaN if absent

    @classmethod
    def join(cls, parts: Sequence[Population]) -> Population:
        return cls(
            Rectangles.join([part.rectangles for part in parts]),
            np.concatenate([np.zeros(0, np.int8), *(part.flag for part in parts)]),
            np.concatenate([np.zeros(0, np.float32), *(part.energy for part in parts)]),
            np.concatenate([np.zeros((0, 3), np.float32), *(part.terms for part in parts)]),
        )

    @property
    def weakness(self) -> np.ndarray:
        return self.energy

    def __len__(self) -> int:
        return len(self.flag)

    def __getitem__(self, which: np.ndarray | slice | list[int]) -> Population:
        return Population(self.rectangles[which], self.flag[which], self.energy[which], self.terms[which])
