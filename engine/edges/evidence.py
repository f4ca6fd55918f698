"""The ten pieces of evidence on a pair of hypotheses that differ in one side (section 3.4).

Region a is what the two share, b is what the larger adds, and c is b mirrored in the larger one's side.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.rectangles import values_at
from ..image import Image

BINS = 10
STRIP = 4.0  # pixels; the breadth of a supporting region
NEAR = 16.0  # pixels of region a that are read: on a long building, the far end says little about b
TOP, BOTTOM, LEFT, RIGHT = range(4)  # long and shaded, long and sunny, short and shaded, short and sunny
Span = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Sun:
    angle: float  # the way that shadows fall
    length: float  # of a shadow, in pixels
    threshold: float  # grey below this is shadow


@dataclass(frozen=True)
class Pairs:
    """`marks` is (n, 8): x and y of an origin, the way that the side in question faces, and five distances.

    They run from the origin to that side's inner and outer place, and to the other sides, each a quarter turn further.
    """

    marks: np.ndarray

    @classmethod
    def join(cls, parts: Sequence[Pairs]) -> Pairs:
        return cls(np.concatenate([np.zeros((0, 8)), *(part.marks for part in parts)]))

    def __len__(self) -> int:
        return len(self.marks)


def side_names(pairs: Pairs, sun: Sun) -> np.ndarray:
    """`TOP`, `BOTTOM`, `LEFT` or `RIGHT`, so that what is learned of a side holds however a building is turned."""
    _, _, facing, inner, outer, left, back, right = pairs.marks.T
    short, shaded = left + right < back + (inner + outer) / 2, np.cos(facing - sun.angle) > 0
    return np.where(short, np.where(shaded, LEFT, RIGHT), np.where(shaded, TOP, BOTTOM))


def structure_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Eq. 3, for (n, lines, points) samples."""
    return np.abs(first - second).mean(axis=(1, 2))


def _histograms(samples: np.ndarray) -> np.ndarray:
    """A value is shared between two bins, since a few dozen would otherwise make a ragged histogram."""
    place = np.sqrt(np.clip(samples.reshape(len(samples), -1), 0, 0.999)) * (BINS - 1)
    low = place.astype(np.intp)
    share, index = (place - low).ravel(), (low + BINS * np.arange(len(place))[:, None]).ravel()
    counts = np.bincount(index, 1 - share, BINS * len(place)) + np.bincount(index + 1, share, BINS * len(place))
    return (counts.reshape(-1, BINS) / place.shape[1] + 0.01) / (1 + 0.01 * BINS)


def histogram_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Eq. 4: the symmetric Kullback-Leibler divergence of the samples' intensities."""
    p, q = _histograms(first), _histograms(second)
    return ((p - q) * np.log(p / q)).sum(axis=1) / 2


def pair_evidence(image: Image, sun: Sun, pairs: Pairs) -> np.ndarray:
    """(n, 10), in the paper's order."""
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

    a, b, full = (np.maximum(-back, inner - NEAR), inner), (inner, outer), (low, high)
    c = outer, outer + np.maximum(outer - inner, 2)
    cast = sun.length * np.exp(1j * (sun.angle - facing))
    flank = high + 0.5, high + 1 + np.abs(cast.imag)
    end_shaded, depth = cast.real > 0, 1 + np.abs(cast.real)
    ends = [np.where(end_shaded, stop, start - depth) for start, stop in ((-back, inner), b)]
    in_a, in_b, in_c = read(a, full), read(b, full), read(c, full)
    supports = [[read(part, strip, 5, 3) for part in (a, b)] for strip in ((high, high + STRIP), (low - STRIP, low))]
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
