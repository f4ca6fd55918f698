"""Finds the ground that an image does not show, though its file says that it does: blank fill and thick cloud.

Both are first looked for in cells, and each patch of such cells is then judged as a whole.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..engine.arrays import enlarge, grow

SHOWN, NO_DATA, FILL, CLOUD = range(4)
CELL = 8  # pixels, as in a JPEG block
# These are shares of the image's range, from black to white.
EXACT, EVEN, NEARLY, DARK, BRIGHT, NEAR_WHITE = 1.5 / 255, 2.6 / 255, 9 / 255, 16 / 255, 0.85, 247 / 255
CLOUD_BRIGHTNESS, CLOUD_TINT, CLOUD_ROUGHNESS, CLOUD_CONTRAST, SHARP = 0.7, 0.1, 0.055, 0.15, 0.165
# These are metres. The second of a pair is for what a clipped white roof, or a deep shadow, could also be.
COLLAR_LENGTHS, HOLE_SIDES, VAST_SIDE, CLOUD_SIDE, HOUSE_SIDE = (30, 80), (28, 88), 150, 50, 20
FILL_FRINGE, CLOUD_FRINGE = 3, 4  # pixels, cells
WIDEST_WORDS, FEWEST_CELLS = 7, 6  # cells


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

    @cached_property
    def whole(self) -> np.ndarray:
        """With its narrow holes filled, such as the words on a placeholder; not with an image that it frames."""
        holes, count = ndimage.label(ndimage.binary_fill_holes(self.cells) & ~self.cells)
        is_narrow = np.arange(count + 1) > 0
        is_narrow[holes[ndimage.minimum_filter(holes > 0, WIDEST_WORDS + 1)]] = False
        return self.cells | is_narrow[holes]

    def ring(self, nearest: int, furthest: int) -> np.ndarray:
        return grow(self.whole, furthest) & ~grow(self.whole, nearest - 1)

    def closed(self, side: int) -> np.ndarray:
        """With the holes and bays filled that are no wider than `side`."""
        reach = side // 2 + 1
        return ~grow(~grow(np.pad(self.cells, reach), reach), reach)[reach:-reach, reach:-reach]

    def has_things_in_it(self, side: int) -> bool:
        """Whether things of a house's `side` stand in it or reach into it, as in snow. Fill hides them all."""
        parts, count = ndimage.label(self.whole & ~self.cells)
        houses = (np.bincount(parts.ravel(), minlength=count + 1)[1:] >= side**2 / 3).sum()
        return bool(self.closed(side).sum() > 1.15 * self.cells.sum() or houses >= 3)


def _patches(cells: np.ndarray, is_surely_fill: np.ndarray) -> Iterator[_Patch]:
    """Those of a few cells are many, and count only if a cell of theirs `is_surely_fill`."""
    labels, count = ndimage.label(cells)
    counts = np.bincount(labels.ravel(), minlength=count + 1) >= FEWEST_CELLS
    counts[labels[is_surely_fill]] = True
    room = CLOUD_FRINGE + 3
    for label, spans in enumerate(ndimage.find_objects(labels), 1):
        if counts[label]:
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
        is_black, is_white = self._high.max(axis=0) <= DARK, self._low.min(axis=0) >= NEAR_WHITE - NEARLY / 2
        # Values such as -9999, or 65535 in an image of 11 bits; and the corner of a reprojected image, however small.
        is_wild = (self._high.max(axis=0) < -0.5) | (self._low.min(axis=0) > 4)
        is_corner = ~self._high.any(axis=0) & ~self._low.any(axis=0) & grow(self._outside, 2)
        self._is_surely_fill = is_wild | is_corner
        is_flat = is_wild | is_black | (spread <= np.where(is_white, NEARLY, EXACT))
        is_flat = whole & (is_flat | (grow(is_flat) & (spread <= 2 * EVEN)))  # JPEG ripples the cells at an edge
        light = np.where(is_flat, self._high.max(axis=0), -np.inf)
        is_flat &= grow(light) <= light + DARK  # flat cells of two colours are two patches
        for patch in _patches(is_flat, self._is_surely_fill):
            self._judge_fill(patch)
        is_pale = (self._low.min(axis=0) >= CLOUD_BRIGHTNESS) & (np.ptp(self._high, axis=0) <= CLOUD_TINT)
        is_shown = _extremes(self.gaps, np.maximum) == SHOWN
        for patch in _patches(is_shown & is_pale & (spread <= CLOUD_ROUGHNESS), np.zeros_like(is_shown)):
            self._judge_cloud(patch, is_shown[patch.box])

    def _cells(self, metres: float) -> int:
        return max(round(metres / self._cell_m), 2)

    def _pixels(self, patch: _Patch, cells: np.ndarray) -> np.ndarray:
        return enlarge(cells, self.gaps[patch.pixel_box].shape, CELL)

    def _doubt(self, patch: _Patch) -> None:
        if patch.is_cut:
            self.doubts[patch.pixel_box] |= self._pixels(patch, patch.cells)

    def _mark(self, patch: _Patch, pixels: np.ndarray, kind: int) -> None:
        gaps = self.gaps[patch.pixel_box]
        gaps[pixels & (gaps == SHOWN)] = kind

    def _shades(self, patch: _Patch) -> np.ndarray:
        """(bands, rows, columns) pixels of a patch's box, from 0 to 1."""
        return self._values[(..., *patch.pixel_box)] / self._white

    def _has_shadow(self, patch: _Patch, pixels: np.ndarray) -> bool:
        """Whether much more of its rim is dark than of the ground further out, as beside a building."""
        light, is_shown = self._shades(patch).mean(axis=0), self.gaps[patch.pixel_box] == SHOWN
        rim = light[grow(pixels, 5) & ~grow(pixels) & is_shown]
        ground = light[self._pixels(patch, patch.ring(4, 6)) & is_shown]
        dark = 0.6 * np.median(ground) if len(rim) and len(ground) else None
        return dark is not None and bool((rim < dark).mean() > (ground < dark).mean() + 0.25)

    def _pixels_of(self, patch: _Patch, colour: np.ndarray, noise: float) -> np.ndarray:
        """Those of its cells, and those of its colour in the cells that its edge runs through."""
        tolerance = (noise + 2 * EVEN) * max(1, np.abs(colour).max())
        is_alike = (np.abs(self._shades(patch) - colour[:, None, None]) <= tolerance).all(axis=0)
        return self._pixels(patch, patch.whole) | (is_alike & self._pixels(patch, grow(patch.whole, 2)))

    def _is_fill(self, patch: _Patch, colour: np.ndarray, noise: float) -> bool:
        """A collar runs along the image's edge. A hole is made of squares, as tiles are, or it is vast."""
        if (self._is_surely_fill[patch.box] & patch.cells).any():
            return True
        outside, count = self._outside[patch.box], patch.cells.sum()
        edge_length = (grow(patch.cells, 2) & outside & grow(~outside)).sum()
        could_be_ground = bool(colour.min() >= BRIGHT or noise > EXACT)
        collar, side = (self._cells(sizes[could_be_ground]) for sizes in (COLLAR_LENGTHS, HOLE_SIDES))
        if edge_length < collar and count < side**2 / 2:
            return False
        if (noise > EXACT and np.ptp(colour) > EVEN) or (
            could_be_ground and patch.has_things_in_it(self._cells(HOUSE_SIDE))
        ):
            return False
        solid = patch.whole | patch.closed(WIDEST_WORDS // 2)
        in_squares = ndimage.maximum_filter(ndimage.minimum_filter(solid, side, mode="constant"), side)
        is_hole = in_squares.sum() >= 0.85 * solid.sum() and count >= 0.55 * solid.sum()
        if not (edge_length >= collar or is_hole or count >= self._cells(VAST_SIDE) ** 2):
            return False
        is_no_roof = colour.max() <= DARK or edge_length >= 2 * self._cells(COLLAR_LENGTHS[1])
        return is_no_roof or not self._has_shadow(patch, self._pixels_of(patch, colour, noise))

    def _judge_fill(self, patch: _Patch) -> None:
        high, low = (cells[(..., *patch.box)][:, patch.cells] for cells in (self._high, self._low))
        shades, noise = high / 2 + low / 2, float(np.median(high - low))
        colour = np.median(shades, axis=1)
        # Water, snow and roofs may be flat in each cell, but they are not from one cell to the next.
        if (np.abs(shades - colour[:, None]).max(axis=0) <= EVEN * max(1, np.abs(colour).max())).mean() < 0.9:
            return
        if self._is_fill(patch, colour, noise):
            self._mark(patch, grow(self._pixels_of(patch, colour, noise), FILL_FRINGE), FILL)
        else:
            self._doubt(patch)

    def _is_cloud(self, patch: _Patch, is_shown: np.ndarray) -> bool:
        """A roof, a yard or a field ends at a sharp edge. A cloud fades into darker ground."""
        steps = ndimage.morphological_gradient(self._shades(patch).mean(axis=0), 3)
        steps = _extremes(steps, np.maximum)
        rim, beyond = patch.ring(1, 1) & is_shown, patch.ring(CLOUD_FRINGE, CLOUD_FRINGE + 2) & is_shown
        if (steps[patch.whole] > SHARP).mean() > 0.02:
            return False
        if not (rim.any() and beyond.any()):
            return bool(patch.cells.sum() >= self._cells(VAST_SIDE) ** 2)
        light = self._low[(..., *patch.box)].mean(axis=0)
        fading = np.median(light[patch.cells]) - np.median(light[beyond])
        return bool((steps[rim] > max(SHARP, 0.4 * fading)).mean() < 0.3 and fading > CLOUD_CONTRAST)

    def _judge_cloud(self, patch: _Patch, is_shown: np.ndarray) -> None:
        if patch.cells.sum() >= self._cells(CLOUD_SIDE) ** 2 and self._is_cloud(patch, is_shown):
            self._mark(patch, self._pixels(patch, grow(patch.whole, CLOUD_FRINGE)), CLOUD)
        else:
            self._doubt(patch)
