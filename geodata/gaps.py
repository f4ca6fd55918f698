"""Finds the ground that an image does not show, though its file says that it does: blank fill and thick cloud.

Both are first looked for in cells, and each patch of such cells is then judged as a whole.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..engine.numerics.arrays import dilate, upsample
from .patches import CELL, WIDEST_WORDS, Patch, cell_extremes, patches_of

SHOWN, NO_DATA, FILL, CLOUD = range(4)
# These are shares of the image's range, from black to white.
EXACT, EVEN, NEARLY, DARK, BRIGHT, NEAR_WHITE = 1.5 / 255, 2.6 / 255, 9 / 255, 16 / 255, 0.85, 247 / 255
WILDLY_LOW, WILDLY_HIGH = -0.5, 4
CLOUD_BRIGHTNESS, CLOUD_TINT, CLOUD_ROUGHNESS, CLOUD_CONTRAST, SHARP = 0.7, 0.1, 0.055, 0.15, 0.165
# These are metres. The second of a pair is for what a clipped white roof, or a deep shadow, could also be.
COLLAR_LENGTHS, HOLE_SIDES, VAST_SIDE, CLOUD_SIDE, HOUSE_SIDE = (30, 80), (28, 88), 150, 50, 20
FILL_FRINGE, CLOUD_FRINGE = 3, 4  # pixels, cells


@dataclass(frozen=True)
class Levels:
    """The values of black and white in each visible band."""

    black: tuple[float, ...]
    white: tuple[float, ...]

    @classmethod
    def fit(cls, reads: list[tuple[np.ndarray, np.ndarray]], is_byte: bool) -> Levels:
        """From the visible bands of some windows, and where they are valid."""
        textured = []
        for values, valid in [] if is_byte else reads:
            high, low = cell_extremes(values, np.maximum), cell_extremes(values, np.minimum)
            is_flat = (high - low <= 1e-3 * np.abs(high)).all(axis=0) | ~cell_extremes(valid, np.minimum)
            textured.append(high[:, ~dilate(is_flat)])
        peaks = np.concatenate(textured, axis=1) if textured else np.empty(0)
        if not peaks.size:
            return cls((0.0,) * len(reads[0][0]), (255.0,) * len(reads[0][0]))
        low, high = np.percentile(peaks, [2, 98], axis=1)
        black = np.where(low < 0, low - (high - low) / 4, 0)  # some products have a mean of zero
        return cls(tuple(black.tolist()), tuple(np.maximum(high, black + 1e-6).tolist()))

    def shades(self, values: np.ndarray) -> np.ndarray:
        """(bands, rows, columns) values, with black at 0 and white at 1. Wild ones are held within reason."""
        black, white = (np.array(levels, np.float32)[:, None, None] for levels in (self.black, self.white))
        return (np.clip(values, black - 9 * (white - black), black + 9 * (white - black)) - black) / (white - black)


class Survey:
    """The gaps in one window. `values` are its visible bands, and start at a multiple of `CELL` on the grid."""

    def __init__(self, values: np.ndarray, valid: np.ndarray, levels: Levels, pixel_size: float) -> None:
        self.gaps = np.where(valid, np.uint8(SHOWN), np.uint8(NO_DATA))
        self.doubts = np.zeros(valid.shape, bool)  # patches that a wider window might show to be gaps
        self._values, self._levels, self._cell_m = values, levels, CELL * pixel_size
        self._high, self._low = (levels.shades(cell_extremes(values, keep)) for keep in (np.maximum, np.minimum))
        self._spread, self._outside = (self._high - self._low).max(axis=0), ~cell_extremes(valid, np.maximum)
        # The corner of a reprojected image, however small, and values such as 65535 in an image of 11 bits.
        is_zero = ~self._high.any(axis=0) & ~self._low.any(axis=0)
        self._is_surely_fill = (is_zero & dilate(self._outside, 2)) | (self._low.min(axis=0) > WILDLY_HIGH)
        if self._low.min() < WILDLY_LOW:  # such as -9999
            self.gaps[dilate(levels.shades(values).max(axis=0) < WILDLY_LOW, FILL_FRINGE) & valid] = FILL
        for patch in patches_of(self._flat_cells() & self._shown_cells(), self._is_surely_fill):
            self._classify_fill(patch)
        is_pale = (self._low.min(axis=0) >= CLOUD_BRIGHTNESS) & (np.ptp(self._high, axis=0) <= CLOUD_TINT)
        is_shown = self._shown_cells()
        for patch in patches_of(is_shown & is_pale & (self._spread <= CLOUD_ROUGHNESS), np.zeros_like(is_shown)):
            self._classify_cloud(patch, is_shown[patch.box])

    def _shown_cells(self) -> np.ndarray:
        return cell_extremes(self.gaps, np.maximum) == SHOWN

    def _flat_cells(self) -> np.ndarray:
        """Black and white fill may be a little noisy."""
        is_black, is_white = self._high.max(axis=0) <= DARK, self._low.min(axis=0) >= NEAR_WHITE - NEARLY / 2
        is_flat = is_black | (self._spread <= np.where(is_white, NEARLY, EXACT))
        is_flat |= dilate(is_flat) & (self._spread <= 2 * EVEN)  # JPEG ripples the cells at an edge
        light = np.where(is_flat & ~self._outside, self._high.max(axis=0), -np.inf)
        return is_flat & (dilate(light) <= light + DARK)  # flat cells of two colours are two patches

    def _cells(self, metres: float) -> int:
        return max(round(metres / self._cell_m), 2)

    def _pixels(self, patch: Patch, cells: np.ndarray) -> np.ndarray:
        return upsample(cells, self.gaps[patch.pixel_box].shape, CELL)

    def _doubt(self, patch: Patch) -> None:
        if patch.is_cut:
            self.doubts[patch.pixel_box] |= self._pixels(patch, patch.cells)

    def _mark(self, patch: Patch, pixels: np.ndarray, kind: int) -> None:
        gaps = self.gaps[patch.pixel_box]
        gaps[pixels & (gaps == SHOWN)] = kind

    def _shades(self, patch: Patch) -> np.ndarray:
        """(bands, rows, columns) pixels of a patch's box, from 0 to 1."""
        return self._levels.shades(self._values[(..., *patch.pixel_box)])

    def _has_shadow(self, patch: Patch, pixels: np.ndarray) -> bool:
        """Whether much more of its rim is dark than of the ground further out, as beside a building."""
        light, is_shown = self._shades(patch).mean(axis=0), self.gaps[patch.pixel_box] == SHOWN
        rim = light[dilate(pixels, 5) & ~dilate(pixels) & is_shown]
        ground = light[self._pixels(patch, patch.ring(4, 6)) & is_shown]
        dark = 0.6 * np.median(ground) if len(rim) and len(ground) else None
        return dark is not None and bool((rim < dark).mean() > (ground < dark).mean() + 0.25)

    def _pixels_of(self, patch: Patch, colour: np.ndarray, noise: float) -> np.ndarray:
        """Those of its cells, and those of its colour in the cells that its edge runs through."""
        tolerance = (noise + 2 * EVEN) * max(1, np.abs(colour).max())
        is_alike = (np.abs(self._shades(patch) - colour[:, None, None]) <= tolerance).all(axis=0)
        return self._pixels(patch, patch.whole) | (is_alike & self._pixels(patch, dilate(patch.whole, 2)))

    def _is_fill(self, patch: Patch, colour: np.ndarray, noise: float) -> bool:
        """A collar runs along the image's edge. A hole is made of squares, as tiles are, or it is vast."""
        if (self._is_surely_fill[patch.box] & patch.cells).any():
            return True
        outside, count = self._outside[patch.box], patch.cells.sum()
        edge_length = (dilate(patch.cells, 2) & outside & dilate(~outside)).sum()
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

    def _classify_fill(self, patch: Patch) -> None:
        high, low = (cells[(..., *patch.box)][:, patch.cells] for cells in (self._high, self._low))
        shades, noise = high / 2 + low / 2, float(np.median(high - low))
        colour = np.median(shades, axis=1)
        # Water, snow and roofs may be flat in each cell, but they are not from one cell to the next.
        if (np.abs(shades - colour[:, None]).max(axis=0) <= EVEN * max(1, np.abs(colour).max())).mean() < 0.9:
            return
        if self._is_fill(patch, colour, noise):
            self._mark(patch, dilate(self._pixels_of(patch, colour, noise), FILL_FRINGE), FILL)
        else:
            self._doubt(patch)

    def _is_cloud(self, patch: Patch, is_shown: np.ndarray) -> bool:
        """A roof, a yard or a field ends at a sharp edge. A cloud fades into darker ground."""
        steps = ndimage.morphological_gradient(self._shades(patch).mean(axis=0), 3)
        steps = cell_extremes(steps, np.maximum)
        rim, beyond = patch.ring(1, 1) & is_shown, patch.ring(CLOUD_FRINGE, CLOUD_FRINGE + 2) & is_shown
        if (steps[patch.whole] > SHARP).mean() > 0.02:
            return False
        if not (rim.any() and beyond.any()):
            return bool(patch.cells.sum() >= self._cells(VAST_SIDE) ** 2)
        light = self._low[(..., *patch.box)].mean(axis=0)
        fading = np.median(light[patch.cells]) - np.median(light[beyond])
        return bool((steps[rim] > max(SHARP, 0.4 * fading)).mean() < 0.3 and fading > CLOUD_CONTRAST)

    def _classify_cloud(self, patch: Patch, is_shown: np.ndarray) -> None:
        if patch.cells.sum() >= self._cells(CLOUD_SIDE) ** 2 and self._is_cloud(patch, is_shown):
            self._mark(patch, self._pixels(patch, dilate(patch.whole, CLOUD_FRINGE)), CLOUD)
        else:
            self._doubt(patch)
