"""Finds blank fill and thick cloud: the parts of an image that show no land, though its file marks them as valid.

Both are first looked for in small cells. Each patch of such cells is then classified as a whole.
Fill is a collar, which runs along the image's edge, the border of a scan, or a hole inside the image.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..engine.numerics.arrays import dilate, upsample
from .film_frames import around_picture, border_cells
from .patches import CELL, MAX_TEXT_HEIGHT, Patch, cell_extremes, patches_of

SHOWN, NO_DATA, FILL, CLOUD = range(4)

# Shares of the image's range, where black is 0 and white is 1.
FLAT_TOLERANCE = 1.5 / 255  # the spread of values in a cell of noise-free fill
COLOUR_TOLERANCE = 2.6 / 255  # the difference in colour between the cells of one fill
WHITE_TOLERANCE = 9 / 255  # the spread in a cell of white fill, which may be noisy
DARK = 16 / 255  # a darker cell may be black fill, even if it is noisy
BRIGHT = 0.85  # a brighter flat patch may be a clipped roof or snow, so it needs more evidence
NEAR_WHITE = 247 / 255  # a brighter cell may be white fill
OUTLIER_LOW = -0.5  # anything lower is a fill value, such as -9999
OUTLIER_HIGH = 4  # anything higher is a fill value, such as 65535 in an image of 11 bits
CLOUD_BRIGHTNESS = 0.7  # minimum in every band, since cloud is pale
CLOUD_TINT = 0.1  # maximum difference between the bands, since cloud has no colour
CLOUD_ROUGHNESS = 0.055  # maximum spread in a cell, since cloud is smooth
CLOUD_CONTRAST = 0.15  # minimum by which cloud is brighter than the land around it
SHARP_EDGE = 0.165  # a larger step within 3 pixels is an edge, which roofs have and clouds do not

# Metres. The second of a pair applies to a patch that could also be a clipped white roof or a deep shadow.
COLLAR_LENGTHS = (30, 80)  # minimum length along the image's edge
HOLE_SIDES = (28, 88)  # minimum side of the squares that a hole is made of
LARGE_SIDE = 150  # a flat patch with the area of this square may be a gap, whatever its shape
CLOUD_SIDE = 50  # a cloud has at least the area of this square; smaller pale patches are kept
HOUSE_SIDE = 20  # objects of this size in a white patch show that it is snow, not fill

FILL_FRINGE = 3  # pixels around fill that are left out too, since resampling mixes the fill into them
CLOUD_FRINGE = 4  # cells around a cloud that are left out too, since its edge fades

# Shares, from 0 to 1.
MIN_UNIFORM_SHARE = 0.9  # of a fill's cells, that have its colour; water and snow vary more
MIN_SQUARES_SHARE = 0.85  # of a hole, that lies in whole squares, as missing tiles do
MIN_FLAT_SHARE = 0.55  # of a hole, that is flat; the rest may be a placeholder's text
SHADOW_BRIGHTNESS = 0.6  # of the brightness of the surroundings; a darker pixel counts as shadow
SHADOW_EXCESS = 0.25  # by which the share of shadow is higher at a building's rim than further out
MAX_SHARP_INSIDE = 0.02  # of a cloud's cells, that may hold an edge
MAX_SHARP_RIM = 0.3  # of the cells at a cloud's rim, that may hold an edge; a roof has more
RIM_STEP = 0.4  # of a cloud's contrast; a smaller step at its rim is fading, not an edge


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
        """(bands, rows, columns) values, with black at 0 and white at 1. Extreme values are clipped."""
        black, white = (np.array(levels, np.float32)[:, None, None] for levels in (self.black, self.white))
        return (np.clip(values, black - 9 * (white - black), black + 9 * (white - black)) - black) / (white - black)


class GapFinder:
    """The gaps in one window. `values` are its visible bands, and start at a multiple of `CELL` on the grid."""

    def __init__(self, values: np.ndarray, valid: np.ndarray, levels: Levels, pixel_size: float) -> None:
        self.gaps = np.where(valid, np.uint8(SHOWN), np.uint8(NO_DATA))
        self.undecided = np.zeros(valid.shape, bool)  # patches that a wider window might show to be gaps
        self._values = values
        self._levels = levels
        self._cell_m = CELL * pixel_size
        self._high, self._low = (levels.shades(cell_extremes(values, keep)) for keep in (np.maximum, np.minimum))
        self._spread = (self._high - self._low).max(axis=0)
        self._outside = ~cell_extremes(valid, np.maximum)
        # The corner of a reprojected image, however small, and values such as 65535 in an image of 11 bits.
        is_zero = ~self._high.any(axis=0) & ~self._low.any(axis=0)
        self._is_surely_fill = (is_zero & dilate(self._outside, 2)) | (self._low.min(axis=0) > OUTLIER_HIGH)
        if self._low.min() < OUTLIER_LOW:  # such as -9999
            self.gaps[dilate(levels.shades(values).max(axis=0) < OUTLIER_LOW, FILL_FRINGE) & valid] = FILL
        for patch in patches_of(self._flat_cells() & self._shown_cells(), self._is_surely_fill):
            self._classify_fill(patch)
        shades = self._high / 2 + self._low / 2
        is_shown = self._shown_cells()
        for patch in patches_of(border_cells(shades, is_shown), np.zeros_like(is_shown)):
            self._classify_border(patch, shades[(..., *patch.box)].mean(axis=0), is_shown[patch.box])
        is_pale = (self._low.min(axis=0) >= CLOUD_BRIGHTNESS) & (np.ptp(self._high, axis=0) <= CLOUD_TINT)
        is_shown = self._shown_cells()
        for patch in patches_of(is_shown & is_pale & (self._spread <= CLOUD_ROUGHNESS), np.zeros_like(is_shown)):
            self._classify_cloud(patch, is_shown[patch.box])

    def _shown_cells(self) -> np.ndarray:
        return cell_extremes(self.gaps, np.maximum) == SHOWN

    def _flat_cells(self) -> np.ndarray:
        """Black and white fill may be a little noisy."""
        is_black, is_white = self._high.max(axis=0) <= DARK, self._low.min(axis=0) >= NEAR_WHITE - WHITE_TOLERANCE / 2
        is_flat = is_black | (self._spread <= np.where(is_white, WHITE_TOLERANCE, FLAT_TOLERANCE))
        is_flat |= dilate(is_flat) & (self._spread <= 2 * COLOUR_TOLERANCE)  # JPEG ripples the cells at an edge
        light = np.where(is_flat & ~self._outside, self._high.max(axis=0), -np.inf)
        return is_flat & (dilate(light) <= light + DARK)  # flat cells of two colours are two patches

    def _cells(self, metres: float) -> int:
        return max(round(metres / self._cell_m), 2)

    def _pixels(self, patch: Patch, cells: np.ndarray) -> np.ndarray:
        return upsample(cells, self.gaps[patch.pixel_box].shape, CELL)

    def _mark_undecided(self, patch: Patch) -> None:
        if patch.is_cut:
            self.undecided[patch.pixel_box] |= self._pixels(patch, patch.cells)

    def _mark(self, patch: Patch, pixels: np.ndarray, kind: int) -> None:
        gaps = self.gaps[patch.pixel_box]
        gaps[pixels & (gaps == SHOWN)] = kind

    def _shades(self, patch: Patch) -> np.ndarray:
        """(bands, rows, columns) pixels of a patch's box, from 0 to 1."""
        return self._levels.shades(self._values[(..., *patch.pixel_box)])

    def _has_shadow(self, patch: Patch, pixels: np.ndarray) -> bool:
        """Whether its rim has far more dark pixels than the land further out, as a building with a shadow has."""
        light = self._shades(patch).mean(axis=0)
        is_shown = self.gaps[patch.pixel_box] == SHOWN
        rim = light[dilate(pixels, 5) & ~dilate(pixels) & is_shown]
        surroundings = light[self._pixels(patch, patch.ring(4, 6)) & is_shown]
        dark = SHADOW_BRIGHTNESS * np.median(surroundings) if len(rim) and len(surroundings) else None
        return dark is not None and bool((rim < dark).mean() > (surroundings < dark).mean() + SHADOW_EXCESS)

    def _pixels_of(self, patch: Patch, colour: np.ndarray, noise: float) -> np.ndarray:
        """The pixels of a patch's cells, and the pixels of the same colour in the cells along its edge."""
        tolerance = (noise + 2 * COLOUR_TOLERANCE) * max(1, np.abs(colour).max())
        is_alike = (np.abs(self._shades(patch) - colour[:, None, None]) <= tolerance).all(axis=0)
        return self._pixels(patch, patch.whole) | (is_alike & self._pixels(patch, dilate(patch.whole, 2)))

    def _is_fill(self, patch: Patch, colour: np.ndarray, noise: float) -> bool:
        """A collar runs along the image's edge. A hole is made of squares, like missing tiles, or is very large."""
        if (self._is_surely_fill[patch.box] & patch.cells).any():
            return True
        outside = self._outside[patch.box]
        count = patch.cells.sum()
        edge_length = (dilate(patch.cells, 2) & outside & dilate(~outside)).sum()
        could_be_land = bool(colour.min() >= BRIGHT or noise > FLAT_TOLERANCE)
        collar, side = (self._cells(sizes[could_be_land]) for sizes in (COLLAR_LENGTHS, HOLE_SIDES))
        if edge_length < collar and count < side**2 / 2:
            return False
        if (noise > FLAT_TOLERANCE and np.ptp(colour) > COLOUR_TOLERANCE) or (
            could_be_land and patch.contains_objects(self._cells(HOUSE_SIDE))
        ):
            return False
        solid = patch.whole | patch.closed(MAX_TEXT_HEIGHT // 2)
        in_squares = ndimage.maximum_filter(ndimage.minimum_filter(solid, side, mode="constant"), side)
        is_hole = in_squares.sum() >= MIN_SQUARES_SHARE * solid.sum() and count >= MIN_FLAT_SHARE * solid.sum()
        if not (edge_length >= collar or is_hole or count >= self._cells(LARGE_SIDE) ** 2):
            return False
        cannot_be_roof = colour.max() <= DARK or edge_length >= 2 * self._cells(COLLAR_LENGTHS[1])
        return cannot_be_roof or not self._has_shadow(patch, self._pixels_of(patch, colour, noise))

    def _classify_fill(self, patch: Patch) -> None:
        high, low = (cells[(..., *patch.box)][:, patch.cells] for cells in (self._high, self._low))
        shades = high / 2 + low / 2
        noise = float(np.median(high - low))
        colour = np.median(shades, axis=1)
        # Water, snow and roofs may be flat in each cell, but they are not from one cell to the next.
        is_alike = np.abs(shades - colour[:, None]).max(axis=0) <= COLOUR_TOLERANCE * max(1, np.abs(colour).max())
        if is_alike.mean() < MIN_UNIFORM_SHARE:
            return
        if self._is_fill(patch, colour, noise):
            self._mark(patch, dilate(self._pixels_of(patch, colour, noise), FILL_FRINGE), FILL)
        else:
            self._mark_undecided(patch)

    def _classify_border(self, patch: Patch, light: np.ndarray, is_shown: np.ndarray) -> None:
        """A scan's border is a long collar with a straight inner edge."""
        length = self._cells(COLLAR_LENGTHS[1])
        outside = self._outside[patch.box]
        is_collar = (dilate(patch.cells, 2) & outside & dilate(~outside)).sum() >= length
        if patch.cells.sum() < length or not (is_collar or patch.is_cut):
            return
        border = around_picture(patch.cells, light, is_shown, length)
        if border is not None and is_collar:
            self._mark(patch, self._pixels(patch, dilate(border, 2)), FILL)
        elif border is not None:
            self._mark_undecided(patch)

    def _is_cloud(self, patch: Patch, is_shown: np.ndarray) -> bool:
        """A roof, a yard or a field ends at a sharp edge. A cloud fades into darker land."""
        steps = ndimage.morphological_gradient(self._shades(patch).mean(axis=0), 3)
        steps = cell_extremes(steps, np.maximum)
        rim = patch.ring(1, 1) & is_shown
        beyond = patch.ring(CLOUD_FRINGE, CLOUD_FRINGE + 2) & is_shown
        if (steps[patch.whole] > SHARP_EDGE).mean() > MAX_SHARP_INSIDE:
            return False
        if not (rim.any() and beyond.any()):
            return bool(patch.cells.sum() >= self._cells(LARGE_SIDE) ** 2)
        light = self._low[(..., *patch.box)].mean(axis=0)
        fading = np.median(light[patch.cells]) - np.median(light[beyond])
        return bool(
            (steps[rim] > max(SHARP_EDGE, RIM_STEP * fading)).mean() < MAX_SHARP_RIM and fading > CLOUD_CONTRAST
        )

    def _classify_cloud(self, patch: Patch, is_shown: np.ndarray) -> None:
        if patch.cells.sum() >= self._cells(CLOUD_SIDE) ** 2 and self._is_cloud(patch, is_shown):
            self._mark(patch, self._pixels(patch, dilate(patch.whole, CLOUD_FRINGE)), CLOUD)
        else:
            self._mark_undecided(patch)
