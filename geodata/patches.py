"""Divides an image into square cells, and groups connected cells into patches."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..engine.numerics.arrays import dilate

CELL = 8  # pixels, as in a JPEG block
MAX_TEXT_HEIGHT = 7  # cells; a hole in a patch up to this size may be the text on a placeholder tile
MIN_CELLS = 6  # smaller patches are very common, and are skipped
BOX_MARGIN = 7  # cells around a patch, so that its surroundings can be measured
MAX_CLOSING_GROWTH = 1.15  # factor of area; a patch that grows more by closing has objects in it
MIN_HOUSES = 3  # so many holes of a house's size also show that a patch is land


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
    """Connected cells, in a box with a margin around them."""

    box: tuple[slice, slice]
    cells: np.ndarray
    is_cut: bool  # by the window's border, so it may continue outside the window

    @property
    def pixel_box(self) -> tuple[slice, slice]:
        rows, columns = (slice(span.start * CELL, span.stop * CELL) for span in self.box)
        return rows, columns

    @cached_property
    def whole(self) -> np.ndarray:
        """The cells with narrow holes filled, such as the text on a placeholder. An image inside a collar stays."""
        holes, count = ndimage.label(ndimage.binary_fill_holes(self.cells) & ~self.cells)
        is_narrow = np.arange(count + 1) > 0
        is_narrow[holes[ndimage.minimum_filter(holes > 0, MAX_TEXT_HEIGHT + 1)]] = False
        return self.cells | is_narrow[holes]

    def ring(self, nearest: int, furthest: int) -> np.ndarray:
        return dilate(self.whole, furthest) & ~dilate(self.whole, nearest - 1)

    def closed(self, side: int) -> np.ndarray:
        """Morphological closing: it fills the holes and bays that are no wider than `side` cells."""
        reach = side // 2 + 1
        return ~dilate(~dilate(np.pad(self.cells, reach), reach), reach)[reach:-reach, reach:-reach]

    def contains_objects(self, side: int) -> bool:
        """Whether objects about `side` cells wide lie in it or reach into it. Snow has such houses; fill has none."""
        parts, count = ndimage.label(self.whole & ~self.cells)
        houses = (np.bincount(parts.ravel(), minlength=count + 1)[1:] >= side**2 / 3).sum()
        return bool(self.closed(side).sum() > MAX_CLOSING_GROWTH * self.cells.sum() or houses >= MIN_HOUSES)


def patches_of(cells: np.ndarray, is_sure: np.ndarray) -> Iterator[Patch]:
    """The connected patches of `cells`. A small one is kept only if one of its cells `is_sure`."""
    labels, count = ndimage.label(cells)
    counts = np.bincount(labels.ravel(), minlength=count + 1) >= MIN_CELLS
    counts[labels[is_sure]] = True
    for label, spans in enumerate(ndimage.find_objects(labels), 1):
        if counts[label]:
            rows, columns = (slice(max(span.start - BOX_MARGIN, 0), span.stop + BOX_MARGIN) for span in spans)
            is_cut = any(span.start == 0 or span.stop == size for span, size in zip(spans, cells.shape))
            yield Patch((rows, columns), labels[rows, columns] == label, is_cut)
