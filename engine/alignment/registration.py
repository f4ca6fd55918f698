"""The shift between two dates, from the correlation of their edge directions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ..image import Image, gradient_of
from ..numerics.arrays import CELL, blur, downsample, upsample

STEP = 2  # pixels on a side of one value of an edge field
BLOCK = 64  # field values on a side of the blocks that vote for a shift: about 64 m
MIN_PEAK_DEVIATIONS = 4.5  # standard deviations of the votes; a lower peak may be chance
CONTRAST_FLOOR = 0.004  # brightness per pixel, added to the local contrast so that noise in flat areas stays weak
PEAK_WINDOW = 7  # field values; the mean vote over this width is subtracted, which leaves only sharp peaks
POOLING_SPREADS = (2.5, 1.0)  # blocks; the Gaussians that pool the votes of neighbours, coarse and then fine
SEARCH_PER_SPREAD = 5  # pixels that a pass may move a block's shift, per block of its spread
MAD_TO_DEVIATION = 1.48  # turns a median absolute deviation into the standard deviation of a Gaussian


def edge_field(image: Image) -> np.ndarray:
    """Complex gradients with their angle doubled, so that a dark-to-light edge equals a light-to-dark one.

    The shape is (rows / STEP, columns / STEP). Contrast is normalised, so light and haze change the field little.
    """

    def compute() -> np.ndarray:
        gradient = gradient_of(image)  # not `image.gradient`, which would stay in memory
        magnitude = np.abs(gradient)
        gradient *= gradient
        gradient *= 1 / (magnitude + 1e-6)
        return downsample(gradient, STEP) * (1 / (blur(downsample(magnitude, STEP), 3) + CONTRAST_FLOOR))

    return image.derived("edge field", compute)


@dataclass(frozen=True)
class ShiftField:
    """A point p of a common frame lies at p + shift(p) in an image.

    `blocks` is (block rows, block columns) shifts in pixels, as x + iy.
    """

    blocks: np.ndarray
    is_halved: bool = False  # whether the image moves by only half of that

    def halves(self) -> tuple[ShiftField, ShiftField]:
        """From the field of an earlier image in the frame of a later, the fields of both in a frame midway between.

        The network's maps depend on how an image falls on its cells. Midway, the order of the dates cannot alter that.
        """
        return ShiftField(self.blocks, True), ShiftField(-self.blocks, True)

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The interpolated shifts at points in pixels. `x`, `y` and the result have the same shape."""
        places = [np.asarray(value) / (BLOCK * STEP) - 0.5 for value in (y, x)]
        real, imaginary = (
            ndimage.map_coordinates(part, places, order=1, mode="nearest")
            for part in (self.blocks.real, self.blocks.imag)
        )
        if self.is_halved:  # in whole pixels, so that the two halves add up
            real, imaginary = (np.ceil(np.rint(part) / 2) for part in (real, imaginary))
        return real + 1j * imaginary

    def of(self, shape: BaseGeometry) -> complex:
        """The shift at the centre of a shape's bounding box."""
        left, top, right, bottom = shape.bounds
        return complex(self.at(np.array([(left + right) / 2]), np.array([(top + bottom) / 2]))[0])

    def to_frame(self, shape: BaseGeometry) -> BaseGeometry:
        """Where a shape that was drawn on the image lies in the frame."""
        shift = self.of(shape)
        return affinity.translate(shape, -shift.real, -shift.imag)

    def align(self, image: Image) -> Image:
        """The image moved into the frame, by whole pixels so that it stays sharp."""
        if np.abs(self.blocks).max() < 0.5:
            return image
        rows, columns = image.shape
        y, x = np.mgrid[0:rows:CELL, 0:columns:CELL] + CELL / 2
        shift = self.at(x, y)
        dy, dx = (upsample(np.rint(part).astype(np.int32), image.shape) for part in (shift.imag, shift.real))
        return image.resampled(dy + np.arange(rows, dtype=np.int32)[:, None], dx + np.arange(columns, dtype=np.int32))


NO_SHIFT = ShiftField(np.zeros((1, 1), complex))


def shift_votes(before: Image, after: Image, reach: float) -> np.ndarray:
    """(block rows, block columns, dy, dx) correlations for shifts of up to `reach` pixels."""
    radius = int(np.ceil(reach / STEP)) + 1
    first, second = edge_field(before), edge_field(after)
    extra = [-size % BLOCK for size in first.shape]
    first = np.pad(first, [(radius, radius + more) for more in extra])
    second = np.pad(second, [(0, more) for more in extra])
    side = fft.next_fast_len(BLOCK + 2 * radius)
    votes = np.zeros((second.shape[0] // BLOCK, second.shape[1] // BLOCK, 2 * radius + 1, 2 * radius + 1), np.float32)
    for row, column in np.ndindex(votes.shape[:2]):
        top, left = row * BLOCK, column * BLOCK
        wide = first[top : top + BLOCK + 2 * radius, left : left + BLOCK + 2 * radius]
        block = second[top : top + BLOCK, left : left + BLOCK]
        product = fft.fft2(wide, (side, side)) * np.conj(fft.fft2(block - block.mean(), (side, side)))
        votes[row, column] = fft.ifft2(product).real[: 2 * radius + 1, : 2 * radius + 1]
    # One long road matches itself anywhere along its length; only a sharp peak fixes a shift.
    return votes - ndimage.uniform_filter(votes, (1, 1, PEAK_WINDOW, PEAK_WINDOW), mode="nearest")


def _peaks(votes: np.ndarray, near: np.ndarray, within: float) -> np.ndarray:
    """(n,) shifts in pixels at the peaks of (n, dy, dx) votes, or NaN where a peak may be chance.

    Only shifts `within` that many pixels of the (n,) shifts `near` count.
    """
    count, side = votes.shape[:2]
    steps = (np.arange(1, side - 1) - side // 2) * STEP  # a peak needs a neighbour on each side
    shifts = (steps + 1j * steps[:, None]).ravel()
    allowed = np.where(abs(shifts - near[:, None]) <= within, votes[:, 1:-1, 1:-1].reshape(count, -1), -np.inf)
    best = allowed.argmax(axis=1)
    each = np.arange(count)
    row, column = np.add(np.divmod(best, side - 2), 1)
    flat = votes.reshape(count, -1)
    noise = MAD_TO_DEVIATION * np.median(np.abs(flat - np.median(flat, axis=1, keepdims=True)), axis=1)

    def vertex(dy: int, dx: int) -> np.ndarray:
        low, peak, high = (votes[each, row + k * dy, column + k * dx].astype(float) for k in (-1, 0, 1))
        return np.clip((high - low) / np.maximum(2 * (2 * peak - low - high), 1e-9), -0.5, 0.5) * STEP

    is_clear = allowed[each, best] > MIN_PEAK_DEVIATIONS * noise + 1e-3
    return np.where(is_clear, shifts[best] + vertex(0, 1) + 1j * vertex(1, 0), np.nan)


def best_shift(votes: np.ndarray) -> complex | None:
    """The shift in pixels at the peak of (dy, dx) votes, or None if the peak may be chance."""
    (shift,) = _peaks(votes[None], np.zeros(1), np.inf)
    return None if np.isnan(shift) else complex(shift)


def estimate_shift(before: Image, after: Image, reach: float, usual: complex = 0j) -> ShiftField:
    """The shifts of up to `reach` pixels between two images of one shape. `usual` is the whole scene's shift."""
    return field_of_votes(shift_votes(before, after, reach), usual) if reach > 0 else NO_SHIFT


def field_of_votes(votes: np.ndarray, usual: complex) -> ShiftField:
    """A smooth field from the result of `shift_votes`.

    A block without a clear peak takes the shift of its surroundings, or else the `usual` shift in pixels.
    """
    overall = best_shift(votes.sum(axis=(0, 1)))
    blocks = np.full(votes.shape[:2], usual if overall is None else overall)
    for spread in POOLING_SPREADS:
        pooled = ndimage.gaussian_filter(votes, (spread, spread, 0, 0), mode="constant")
        found = _peaks(pooled.reshape(-1, *votes.shape[2:]), blocks.ravel(), SEARCH_PER_SPREAD * spread)
        blocks = np.where(np.isnan(found), blocks.ravel(), found).reshape(blocks.shape)
    return ShiftField(blur(blocks))
