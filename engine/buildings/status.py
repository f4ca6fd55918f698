"""What the engine says of a building."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon

NEW, DEMOLISHED, MODIFIED, UNCHANGED = STATUSES = ("new", "demolished", "modified", "unchanged")
ABSENT = "absent"  # of a known footprint that no date shows
CHANGES = (NEW, DEMOLISHED, MODIFIED)
GAINED, LOST = PART_KINDS = ("gained", "lost")
PART_STATUSES = {GAINED: NEW, LOST: DEMOLISHED}  # that a part would have as a building of its own


class Part(NamedTuple):
    """A piece of a building that was added or removed, or whose roof rose or fell."""

    kind: str  # one of `PART_KINDS`
    outline: Polygon


class BuildingHeights(NamedTuple):
    """Metres above ground, and cubic metres; NaN where unknown."""

    before: float
    after: float
    change: float
    volume_change: float


@dataclass(frozen=True)
class Building:
    """Shapes are in the window's pixels."""

    outline: Polygon  # empty for a footprint, which has its own
    status: str  # in one image, all that stands is unchanged unless it differs from its footprint
    confidence: float  # from 0 to 1
    main: np.ndarray  # one record of `regions.objects.MARKS`: the object that gives its span and its footprint
    segments: np.ndarray  # (n,) such records: all the objects or rectangles that it is made of
    parts: Sequence[Part] = ()
    heights: BuildingHeights | None = None

    @property
    def span(self) -> tuple[int, ...]:
        """The indices of its first and its last image, and of those before and after it; -1 where there is none."""
        if self.status == ABSENT:
            return -1, -1, -1, -1
        is_replaced = self.status == MODIFIED and self.main["previous"] != self.main["following"]
        return (0, 1, -1, -1) if is_replaced else self.main[["first", "last", "previous", "following"]].item()
