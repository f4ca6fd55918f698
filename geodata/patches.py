"""An image in cells, and patches of cells that touch."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..engine.numerics.arrays import dilate

CELL = 8  # pixels, as in a JPEG block
WIDEST_WORDS, FEWEST_CELLS, ROOM = 7, 6, 7  # cells


def cell_extremes(values: np.ndarray, keep: np.ufunc) -> np.ndarray:
    """The highest or the lowest value in each cell."""
    extra = [(0, 0)] * (values.ndim - 2) + [(0, -size % CELL) for size in values.shape[-2:]]
    values = np.pad(values, extra, mode="edge") if extra[-2:] != [(0, 0)] * 2 else values
    for _ in range(CELL.bit_length() - 1):
        values = keep(values[..., ::2, :], values[..., 1::2, :])
    for _ in range(CELL.bit_length() - 1):
        values = keep(values[..., ::2], values[..., 1::2])
    return values


@dataclass(frozen=True)
class Patch:
    """Cells that touch, in a box that leaves some room round them."""

    box: tuple[slice, slice]
    cells: np.ndarray
    is_cut: bool  # by the window's border, so that it may go on beyond it

    @property
    def pixel_box(self) -> tuple[slice, slice]:
        rows, columns = (slice(span.start * CELL, span.stop * CELL) for span in self.box)
        return rows, columns

    @cached_property
    def whole(self) -> np.ndarray:
        """With its narrow holes filled, such as the words on a placeholder; not with an image that it frames."""
        holes, count = ndimage.label(ndimage.binary_fill_holes(self.cells) & ~self.cells)
        is_narrow = np.arange(count + 1) > 0
        is_narrow[holes[ndimage.minimum_filter(holes > 0, WIDEST_WORDS + 1)]] = False
        return self.cells | is_narrow[holes]

    def ring(self, nearest: int, furthest: int) -> np.ndarray:
        return dilate(self.whole, furthest) & ~dilate(self.whole, nearest - 1)

    def closed(self, side: int) -> np.ndarray:
        """With the holes and bays filled that are no wider than `side`."""
        reach = side // 2 + 1
        return ~dilate(~dilate(np.pad(self.cells, reach), reach), reach)[reach:-reach, reach:-reach]

    def has_things_in_it(self, side: int) -> bool:
        """Whether things of a house's `side` stand in it or reach into it, as in snow. Fill hides them all."""
        parts, count = ndimage.label(self.whole & ~self.cells)
        houses = (np.bincount(parts.ravel(), minlength=count + 1)[1:] >= side**2 / 3).sum()
        return bool(self.closed(side).sum() > 1.15 * self.cells.sum() or houses >= 3)


def patches_of(cells: np.ndarray, is_sure: np.ndarray) -> Iterator[Patch]:
    """Those of a few cells are many, and count only if one of them `is_sure`."""
    labels, count = ndimage.label(cells)
    counts = np.bincount(labels.ravel(), minlength=count + 1) >= FEWEST_CELLS
    counts[labels[is_sure]] = True
    for label, spans in enumerate(ndimage.find_objects(labels), 1):
        if counts[label]:
            rows, columns = (slice(max(span.start - ROOM, 0), span.stop + ROOM) for span in spans)
            is_cut = any(span.start == 0 or span.stop == size for span, size in zip(spans, cells.shape))
            yield Patch((rows, columns), labels[rows, columns] == label, is_cut)
