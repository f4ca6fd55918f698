"""The shift between two dates, from the correlation of their edge directions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from ..image import Image, gradient_of
from ..numerics.arrays import CELL, blur, downsample, upsample

STEP = 2  # edge fields have one value for 2 x 2 pixels
BLOCK = 64  # field values on a side of the blocks that vote for a shift
SIGNIFICANT = 4.5  # deviations by which a peak must stand out before it is believed


def edge_field(image: Image) -> np.ndarray:
    """Gradients with their angle doubled, so that a dark-to-light edge equals a light-to-dark one.

    Contrast is evened out, which makes the field much the same in any light or haze.
    """

    def work_out() -> np.ndarray:
        gradient = gradient_of(image)  # not the image's own, which would stay in memory
        magnitude = np.abs(gradient)
        gradient *= gradient
        gradient *= 1 / (magnitude + 1e-6)
        return downsample(gradient, STEP) * (1 / (blur(downsample(magnitude, STEP), 3) + 0.004))

    return image.derived("edge field", work_out)


@dataclass(frozen=True)
class ShiftField:
    """What stands at p in the later image stands at p + shift(p) in the earlier. `blocks` holds x + iy."""

    blocks: np.ndarray

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        places = [np.asarray(value) / (BLOCK * STEP) - 0.5 for value in (y, x)]
        real, imaginary = (
            ndimage.map_coordinates(part, places, order=1, mode="nearest")
            for part in (self.blocks.real, self.blocks.imag)
        )
        return real + 1j * imaginary

    def of(self, shape: BaseGeometry) -> complex:
        left, top, right, bottom = shape.bounds
        return complex(self.at(np.array([(left + right) / 2]), np.array([(top + bottom) / 2]))[0])

    def to_later(self, shape: BaseGeometry) -> BaseGeometry:
        """Where a shape that was drawn on the earlier image lies on the later."""
        shift = self.of(shape)
        return affinity.translate(shape, -shift.real, -shift.imag)

    def align(self, before: Image) -> Image:
        """The earlier image moved onto the later, by whole pixels so that it stays sharp."""
        if np.abs(self.blocks).max() < 0.5:
            return before
        rows, columns = before.shape
        y, x = np.mgrid[0:rows:CELL, 0:columns:CELL] + CELL / 2
        shift = self.at(x, y)
        dy, dx = (upsample(np.rint(part).astype(np.int32), before.shape) for part in (shift.imag, shift.real))
        return before.resampled(dy + np.arange(rows, dtype=np.int32)[:, None], dx + np.arange(columns, dtype=np.int32))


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
    return votes - ndimage.uniform_filter(votes, (1, 1, 7, 7), mode="nearest")


def best_shift(votes: np.ndarray, near: complex | None = None, within: float = 8) -> complex | None:
    """The peak of (dy, dx) votes, in pixels, or None if it may be chance. With `near`, only close peaks count."""
    radius = len(votes) // 2
    dy, dx = np.mgrid[-radius : radius + 1, -radius : radius + 1] * STEP
    allowed = np.maximum(abs(dx), abs(dy)) < radius * STEP
    if near is not None:
        allowed &= abs(dx + 1j * dy - near) <= within
    row, column = np.unravel_index(np.argmax(np.where(allowed, votes, -np.inf)), votes.shape)
    noise = 1.48 * float(np.median(np.abs(votes - np.median(votes))))
    if not allowed.any() or votes[row, column] <= SIGNIFICANT * noise + 1e-3:
        return None

    def vertex(low: float, peak: float, high: float) -> float:
        return float(np.clip((high - low) / max(2 * (2 * peak - low - high), 1e-9), -0.5, 0.5)) * STEP

    x = dx[row, column] + vertex(*votes[row, column - 1 : column + 2])
    return complex(x, dy[row, column] + vertex(*votes[row - 1 : row + 2, column]))


def estimate_shift(before: Image, after: Image, reach: float, usual: complex = 0j) -> ShiftField:
    return (
        field_of_votes(shift_votes(before, after, reach), usual) if reach > 0 else ShiftField(np.zeros((1, 1), complex))
    )


def field_of_votes(votes: np.ndarray, usual: complex) -> ShiftField:
    """A smooth field. A block where too little is alike follows its surroundings, and in the end `usual`."""
    overall = best_shift(votes.sum(axis=(0, 1)))
    blocks = np.full(votes.shape[:2], usual if overall is None else overall)
    for spread in (2.5, 1.0):
        pooled = ndimage.gaussian_filter(votes, (spread, spread, 0, 0), mode="constant")
        for place in np.ndindex(blocks.shape):
            found = best_shift(pooled[place], near=blocks[place], within=5 * spread)
            blocks[place] = blocks[place] if found is None else found
    return ShiftField(blur(blocks))
