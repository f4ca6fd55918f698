"""The ten pieces of evidence on a pair of hypotheses that differ in one side (section 3.4).

Region a is what the two share, b is what the larger adds, and c is b mirrored in the larger one's side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.rectangles import values_at
from ..image import Image
from .constants import GREY_BINS, MAX_SHARED_DEPTH, SUPPORT_WIDTH

TOP, BOTTOM, LEFT, RIGHT = range(4)  # long and shaded, long and sunny, short and shaded, short and sunny
Span = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Sun:
    """The shadows of one image."""

    angle: float  # radians; the direction in which shadows fall
    length: float  # of a shadow, in pixels
    threshold: float  # grey below this is shadow


@dataclass(frozen=True)
class Pairs:
    """Pairs of rectangles that differ in the position of one side.

    `marks` is (n, 8): x and y of an origin, the angle of that side's outward normal, and five distances in pixels. They
    run from the origin to the side's inner and outer position, and to the other three sides by increasing angle.
    """

    marks: np.ndarray

    @classmethod
    def join(cls, parts: Sequence[Pairs]) -> Pairs:
        return cls(np.concatenate([np.zeros((0, 8)), *(part.marks for part in parts)]))

    def __len__(self) -> int:
        return len(self.marks)


def side_names(pairs: Pairs, sun: Sun) -> np.ndarray:
    """(n,) of `TOP`, `BOTTOM`, `LEFT` or `RIGHT`. The names do not depend on how a building is rotated."""
    _, _, facing, inner, outer, left, back, right = pairs.marks.T
    short = left + right < back + (inner + outer) / 2
    shaded = np.cos(facing - sun.angle) > 0
    return np.where(short, np.where(shaded, LEFT, RIGHT), np.where(shaded, TOP, BOTTOM))


def structure_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Eq. 3: (n,) mean absolute differences between two sets of (n, lines, points) grey samples."""
    return np.abs(first - second).mean(axis=(1, 2))


def _histograms(samples: np.ndarray) -> np.ndarray:
    """Each value is shared between two bins, since a few dozen values would otherwise give a noisy histogram."""
    place = np.sqrt(np.clip(samples.reshape(len(samples), -1), 0, 0.999)) * (GREY_BINS - 1)
    low = place.astype(np.intp)
    share = (place - low).ravel()
    index = (low + GREY_BINS * np.arange(len(place))[:, None]).ravel()
    size = GREY_BINS * len(place)
    counts = np.bincount(index, 1 - share, size) + np.bincount(index + 1, share, size)
    return (counts.reshape(-1, GREY_BINS) / place.shape[1] + 0.01) / (1 + 0.01 * GREY_BINS)


def histogram_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Eq. 4: (n,) symmetric Kullback-Leibler divergences between two sets of (n, lines, points) grey samples."""
    p, q = _histograms(first), _histograms(second)
    return ((p - q) * np.log(p / q)).sum(axis=1) / 2


def pair_evidence(image: Image, sun: Sun, pairs: Pairs) -> np.ndarray:
    """(pairs, 10) measures in the paper's order: four of shadow, two of the interior and four of supporting regions."""
    x, y, facing, inner, outer, left, back, right = pairs.marks.astype(np.float32).T
    # Pairs are mirrored so that the flank at `high` is always the shaded one.
    mirrored = np.sin(sun.angle - facing) < 0
    low, high = -np.where(mirrored, left, right), np.where(mirrored, right, left)
    ahead = np.exp(1j * facing)[:, None, None]
    aside = ahead * np.where(mirrored, -1j, 1j).astype(np.complex64)[:, None, None]

    def read(along: Span, across: Span, lines: int = 3, points: int = 10) -> np.ndarray:
        u, v = (
            start[:, None] + (stop - start)[:, None] * (np.arange(count, dtype=np.float32) + 0.5) / count
            for (start, stop), count in ((along, lines), (across, points))
        )
        places = u[:, :, None] * ahead + v[:, None] * aside
        return values_at(image.grey, places.real + x[:, None, None], places.imag + y[:, None, None])

    def shadow(along: Span, across: Span, lines: int, points: int) -> np.ndarray:
        return (read(along, across, lines, points) < sun.threshold).mean(axis=(1, 2))

    a = (np.maximum(-back, inner - MAX_SHARED_DEPTH), inner)
    b = (inner, outer)
    full = (low, high)
    c = outer, outer + np.maximum(outer - inner, 2)
    cast = sun.length * np.exp(1j * (sun.angle - facing))
    flank = high + 0.5, high + 1 + np.abs(cast.imag)
    end_shaded = cast.real > 0
    depth = 1 + np.abs(cast.real)
    ends = [np.where(end_shaded, stop, start - depth) for start, stop in ((-back, inner), b)]
    in_a = read(a, full)
    in_b = read(b, full)
    in_c = read(c, full)
    supports = [
        [read(part, strip, 5, 3) for part in (a, b)]
        for strip in ((high, high + SUPPORT_WIDTH), (low - SUPPORT_WIDTH, low))
    ]
    return np.column_stack(
        [
            *(shadow(part, flank, 5, 2) for part in (a, b)),
            *(shadow((end, end + depth), full, 2, 8) for end in ends),
            structure_distance(in_a, in_b),
            histogram_distance(in_a, in_b),
            structure_distance(in_b, in_c),
            histogram_distance(in_b, in_c),
            *(histogram_distance(*support) for support in supports),
        ]
    )
