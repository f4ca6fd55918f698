"""Finds the ground that an image does not show, though its file says that it does: blank fill and thick cloud.

Both are first looked for in cells, and each patch of such cells is then judged as a whole.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..engine.arrays import enlarge, grow

SHOWN, NO_DATA, FILL, CLOUD = range(4)
CELL = 8  # pixels, as in a JPEG block
# These are shares of the image's range, from black to white.
EXACT, NEARLY, DARK, BRIGHT = 1.5 / 255, 9 / 255, 16 / 255, 0.85
CLOUD_BRIGHTNESS, CLOUD_TINT, CLOUD_ROUGHNESS, SHARP = 0.7, 0.1, 0.055, 0.11
# These are metres. White needs more, since a hall's roof may be clipped to pure white.
COLLAR_LENGTH, WHITE_COLLAR_LENGTH, HOLE_SIDE, WHITE_HOLE_SIDE, VAST_SIDE, CLOUD_SIDE = 30, 80, 28, 88, 150, 50
FILL_FRINGE, CLOUD_FRINGE = 3, 4  # pixels, cells
ALL_ROUND = np.ones((3, 3), bool)


@dataclass(frozen=True)
class Levels:
    """The value of white in each visible band. Black is zero."""

    white: tuple[float, ...]

    @classmethod
    def fit(cls, reads: list[tuple[np.ndarray, np.ndarray]], is_byte: bool) -> Levels:
        """From the visible bands of some windows, and where they are valid."""
        textured = []
        for values, valid in [] if is_byte else reads:
            high, low = _extremes(values, np.maximum), _extremes(values, np.minimum)
            is_flat = (high - low <= 1e-3 * np.abs(high)).all(axis=0) | ~_extremes(valid, np.minimum)
            textured.append(high[:, ~grow(is_flat)])
        peaks = np.concatenate(textured, axis=1) if textured else np.empty(0)
        if not peaks.size:
            return cls((255.0,) * len(reads[0][0]))
        return cls(tuple(np.maximum(np.percentile(peaks, 98, axis=1), 1e-6).tolist()))


def _extremes(values: np.ndarray, keep: np.ufunc) -> np.ndarray:
    """The highest or the lowest value in each cell."""
    extra = [(0, 0)] * (values.ndim - 2) + [(0, -size % CELL) for size in values.shape[-2:]]
    values = np.pad(values, extra, mode="edge") if extra[-2:] != [(0, 0)] * 2 else values
    for _ in range(CELL.bit_length() - 1):
        values = keep(values[..., ::2, :], values[..., 1::2, :])
    for _ in range(CELL.bit_length() - 1):
        values = keep(values[..., ::2], values[..., 1::2])
    return values


@dataclass(frozen=True)
class _Patch:
    """Cells that touch, in a box that leaves some room round them."""

    box: tuple[slice, slice]
    cells: np.ndarray
    is_cut: bool  # by the window's border, so that it may go on beyond it

    @property
    def pixel_box(self) -> tuple[slice, slice]:
        rows, columns = (slice(span.start * CELL, span.stop * CELL) for span in self.box)
        return rows, columns

    def ring(self, nearest: int, furthest: int) -> np.ndarray:
        whole = ndimage.binary_fill_holes(self.cells)
        return grow(whole, furthest) & ~grow(whole, nearest - 1)

    def islands(self) -> int:
        """How many things of a house's size stand in it. Fill and cloud hide all; a snowy field does not."""
        parts, count = ndimage.label(ndimage.binary_fill_holes(self.cells) & ~self.cells)
        sizes = np.bincount(parts.ravel(), minlength=count + 1)[1:]
        return int(((sizes >= 6) & (sizes < 300)).sum())


def _patches(cells: np.ndarray) -> Iterator[_Patch]:
    labels, _ = ndimage.label(cells)
    room = CLOUD_FRINGE + 3
    for label, spans in enumerate(ndimage.find_objects(labels), 1):
        rows, columns = (slice(max(span.start - room, 0), span.stop + room) for span in spans)
        is_cut = any(span.start == 0 or span.stop == size for span, size in zip(spans, cells.shape))
        yield _Patch((rows, columns), labels[rows, columns] == label, is_cut)


class Survey:
    """The gaps in one window. `values` are its visible bands, and start at a multiple of `CELL` on the grid."""

    def __init__(self, values: np.ndarray, valid: np.ndarray, levels: Levels, pixel_size: float) -> None:
        self.gaps = np.where(valid, np.uint8(SHOWN), np.uint8(NO_DATA))
        self.doubts = np.zeros(valid.shape, bool)  # patches that a wider window might show to be gaps
        self._values, self._cell_m = values, CELL * pixel_size
        self._white = np.array(levels.white, np.float32)[:, None, None]
        self._high, self._low = (_extremes(values, keep) / self._white for keep in (np.maximum, np.minimum))
        self._outside = ~_extremes(valid, np.maximum)
        whole, spread = _extremes(valid, np.minimum), (self._high - self._low).max(axis=0)
        is_extreme = (self._high.max(axis=0) <= DARK) | (self._low.min(axis=0) >= 1 - DARK)
        for patch in _patches(whole & (spread <= np.where(is_extreme, NEARLY, EXACT))):
            self._judge_fill(patch)
        is_pale = (self._low.min(axis=0) >= CLOUD_BRIGHTNESS) & (np.ptp(self._high, axis=0) <= CLOUD_TINT)
        is_shown = _extremes(self.gaps, np.maximum) == SHOWN
        for patch in _patches(is_shown & is_pale & (spread <= CLOUD_ROUGHNESS)):
            self._judge_cloud(patch, is_shown[patch.box])

    def _cells(self, metres: float) -> int:
        return max(round(metres / self._cell_m), 2)

    def _pixels(self, patch: _Patch, cells: np.ndarray) -> np.ndarray:
        return enlarge(cells, self.gaps[patch.pixel_box].shape, CELL)

    def _doubt(self, patch: _Patch) -> None:
        if patch.is_cut and patch.cells.sum() >= 4:
            self.doubts[patch.pixel_box] |= self._pixels(patch, patch.cells)

    def _mark(self, patch: _Patch, pixels: np.ndarray, kind: int) -> None:
        gaps = self.gaps[patch.pixel_box]
        gaps[pixels & (gaps == SHOWN)] = kind

    def _has_shadow(self, patch: _Patch) -> bool:
        """Whether a good part of its rim is much darker than the ground further out, as beside a building."""
        light, inside = self._low[(..., *patch.box)].mean(axis=0), ~self._outside[patch.box]
        rim, ground = light[patch.ring(1, 1) & inside], light[patch.ring(4, 6) & inside]
        return bool(len(rim) and len(ground)) and (rim < 0.6 * np.percentile(ground, 25)).mean() > 0.22

    def _is_fill(self, patch: _Patch, colour: np.ndarray) -> bool:
        if colour.min() < -0.5 or colour.min() > 4:  # such as -9999, or 65535 in an image of 11 bits
            return True
        is_black, is_white = colour.max() <= DARK, colour.min() >= BRIGHT
        if is_white and patch.islands() >= 3:
            return False
        outside = self._outside[patch.box]
        edge_length = (grow(patch.cells, 2) & outside & grow(~outside)).sum()
        if not colour.any() and edge_length:  # the corner of a reprojected image, however small
            return True
        whole = ndimage.binary_fill_holes(patch.cells)  # a placeholder may have words on it
        if patch.cells.sum() < 0.25 * whole.sum():
            whole = patch.cells  # it is a frame round the image
        side = self._cells(WHITE_HOLE_SIDE if is_white else HOLE_SIDE)
        in_squares = ndimage.maximum_filter(ndimage.minimum_filter(whole, side, mode="constant"), side)
        is_collar = edge_length >= self._cells(WHITE_COLLAR_LENGTH if is_white else COLLAR_LENGTH)
        is_hole = in_squares.sum() >= 0.85 * whole.sum() and patch.cells.sum() >= 0.7 * whole.sum()
        is_vast = patch.cells.sum() >= self._cells(VAST_SIDE) ** 2
        return bool(is_collar or is_hole or is_vast) and (is_black or not self._has_shadow(patch))

    def _judge_fill(self, patch: _Patch) -> None:
        shades = self._high[(..., *patch.box)][:, patch.cells]
        colour = np.median(shades, axis=1)
        is_extreme = colour.max() <= DARK or colour.min() >= 1 - DARK
        tolerance = (NEARLY if is_extreme else EXACT) * max(1, np.abs(colour).max())
        # Water and roofs that JPEG has smoothed are flat in each cell, but not from one to the next.
        is_even = (np.abs(shades - colour[:, None]).max(axis=0) <= tolerance).mean() > 0.9
        if not (is_even and self._is_fill(patch, colour)):
            return self._doubt(patch) if is_even else None
        values = self._values[(..., *patch.pixel_box)] / self._white
        alike = (np.abs(values - colour[:, None, None]) <= 2 * tolerance + DARK).all(axis=0)
        labels, count = ndimage.label(~patch.cells, ALL_ROUND)
        is_small = np.bincount(labels.ravel(), minlength=count + 1) < 0.1 * patch.cells.sum()
        cells = patch.cells | (is_small[labels] & ndimage.binary_fill_holes(patch.cells))
        pixels = self._pixels(patch, cells) | (alike & self._pixels(patch, grow(cells, 3)))
        return self._mark(patch, grow(pixels, FILL_FRINGE), FILL)

    def _sharp_cells(self, patch: _Patch) -> np.ndarray:
        grey = (self._values[(..., *patch.pixel_box)] / self._white).mean(axis=0)
        return _extremes(ndimage.morphological_gradient(grey, 3), np.maximum) > 1.5 * SHARP

    def _judge_cloud(self, patch: _Patch, is_shown: np.ndarray) -> None:
        """A roof, a yard or a field ends at a sharp edge. A cloud fades into darker ground."""
        if patch.cells.sum() < self._cells(CLOUD_SIDE) ** 2:
            return self._doubt(patch)
        sharp, light = self._sharp_cells(patch), self._high[(..., *patch.box)].mean(axis=0)
        rim, beyond = patch.ring(1, 1) & is_shown, patch.ring(CLOUD_FRINGE, CLOUD_FRINGE + 2) & is_shown
        whole = ndimage.binary_fill_holes(patch.cells)
        if not beyond.any():
            is_cloud = patch.cells.sum() >= self._cells(VAST_SIDE) ** 2
        else:
            fading = np.median(light[patch.cells]) - np.median(self._low[(..., *patch.box)].mean(axis=0)[beyond])
            is_cloud = sharp[rim].mean() < 0.3 and fading > 0.15
        if is_cloud and sharp[whole].mean() < 0.02:
            return self._mark(patch, self._pixels(patch, grow(whole, CLOUD_FRINGE)), CLOUD)
        return None
