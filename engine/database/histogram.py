"""Beumier's histogram classifier: how much more common a pixel's values are inside buildings than outside."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from ..image import Image
from .constants import BINS

Modalities = dict[str, np.ndarray]
SEPARATE_GROUPS = (("height",), ("L", "a", "b"), ("ndvi",))
JOINT = "joint"
# Each takes (histograms, pixels) confidences, and ignores those that are unknown.
RULES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    JOINT: lambda parts: parts[0],
    "product": lambda parts: np.nanprod(parts, axis=0),
    "sum": lambda parts: np.nansum(parts, axis=0) / np.maximum(np.isfinite(parts).sum(axis=0), 1),
    "min": lambda parts: np.fmin.reduce(parts, axis=0),
    "max": lambda parts: np.fmax.reduce(parts, axis=0),
}
CHUNK = 2**16  # pixels binned at a time, so that they stay in the processor's cache


def modalities(image: Image) -> Modalities:
    """The (rows, columns) maps that the image has, with the approximate L, a and b of Beumier's eq. 1."""
    red, green, blue = image.rgb.transpose(2, 0, 1)
    given = {"height": image.height, "L": image.grey, "a": red - green, "b": green - blue, "ndvi": image.ndvi}
    return {name: values for name, values in given.items() if values is not None}


def _chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def _bins_of(values: Modalities, group: tuple[str, ...]) -> np.ndarray:
    """Each pixel's bin, flat. A pixel that lacks a value gets the one after the last."""
    flat = [(values[name].ravel(), *BINS[name]) for name in group]
    bins = np.empty(len(flat[0][0]), np.int32)
    for part in _chunks(len(bins)):
        index = np.zeros(len(bins[part]), np.float32)
        for column, count, low, high in flat:
            index *= count
            index += np.floor(np.clip((column[part] - low) * (count / (high - low)), 0, count - 1))
        bins[part] = np.fmin(index, prod(count for _, count, _, _ in flat))
    return bins


def _confidences(counts: np.ndarray) -> np.ndarray:
    """For each bin; NaN for the empty ones and for the one after the last."""
    outside, inside = (row.astype(np.float32) / np.float32(max(row[:-1].sum(), 1)) for row in counts)
    both = inside + outside
    both[-1] = 0
    return np.divide(inside, both, out=np.full_like(inside, np.nan), where=both > 0)


@dataclass
class HistogramClassifier:
    """Counts of pixel values inside and outside footprints. `rule`, a key of `RULES`, joins the histograms."""

    rule: str
    counts: dict[tuple[str, ...], np.ndarray]  # for each group of modalities, (outside and inside, bins + 1)

    @classmethod
    def empty(cls, names: Collection[str], rule: str = JOINT) -> HistogramClassifier:
        """One histogram over all `names`, or with another rule one each for height, colour and NDVI."""
        groups = [
            tuple(n for n in group if n in names) for group in ([tuple(BINS)] if rule == JOINT else SEPARATE_GROUPS)
        ]
        return cls(rule, {g: np.zeros((2, prod(BINS[name][0] for name in g) + 1), np.int32) for g in groups if g})

    def learn(self, values: Modalities, inside: np.ndarray, counted: np.ndarray) -> None:
        """Adds the `counted` pixels, as `inside` a building or not. Both are (rows, columns) masks."""
        for group, counts in self.counts.items():
            bins = _bins_of(values, group)
            size = counts.shape[1]
            bins[~counted.ravel()] = size - 1
            bins += inside.ravel() * np.int32(size)
            counts += np.bincount(bins, minlength=2 * size).reshape(2, size).astype(np.int32)

    def confidence(self, values: Modalities) -> np.ndarray:
        """(rows, columns) values of inP / (inP + outP), and NaN for values that were never seen."""
        parts = [np.take(_confidences(counts), _bins_of(values, group)) for group, counts in self.counts.items()]
        joined = parts[0]
        if len(parts) > 1:
            stacked = np.array(parts)
            joined = np.where(np.isnan(stacked).all(axis=0), np.float32(np.nan), RULES[self.rule](stacked))
        return joined.reshape(values["L"].shape).astype(np.float32, copy=False)
