"""A result's precision and recall, with 95% intervals, from random samples of its changes and of its area."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import gammaln

from ...i18n import tr, trn

# The smallest samples that give an estimate, unless they hold everything. Smaller ones give very wide intervals.
MIN_CHANGES = 20
MIN_CELLS = 10
ESTATE = 20  # misses that a cell which was not swept may hide: a housing estate on its 1.6 ha
TAIL = 0.025  # probability on each side of a 95% interval


def random_order_key(key: object) -> bytes:
    """A sort key for a random but repeatable order. The first items in that order are a random sample."""
    return hashlib.blake2b(repr(key).encode(), digest_size=8).digest()


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        """Only what is certain reads as 100%."""
        value, low, high = (share if share == 1 else min(share, 0.99) for share in (self.value, self.low, self.high))
        if np.isclose(self.low, self.high):
            return tr("{share:.0%}").format(share=value)
        return tr("{value:.0%} ({low:.0%} to {high:.0%})").format(value=value, low=low, high=high)


def _log_choices(count: int, chosen: np.ndarray | int) -> np.ndarray:
    return gammaln(count + 1) - gammaln(chosen + 1) - gammaln(count - chosen + 1)


def _chance_of_at_least(hits: int, drawn: int, all_hits: int, total: int) -> float:
    """The upper tail of the hypergeometric distribution. Some builds of QGIS cannot import `scipy.stats`."""
    counts = np.arange(max(hits, drawn - (total - all_hits)), min(drawn, all_hits) + 1)
    ways = _log_choices(all_hits, counts) + _log_choices(total - all_hits, drawn - counts)
    return float(np.exp(ways - _log_choices(total, drawn)).sum())


@lru_cache(maxsize=4096)
def _min_hits(hits: int, drawn: int, total: int) -> int:
    """The lower confidence limit of the number of hits among `total`, given `hits` in a sample of `drawn`."""
    low, high = hits, total - (drawn - hits)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if _chance_of_at_least(hits, drawn, middle, total) > TAIL else (middle + 1, high)
    return low


def share_of(hits: int, drawn: int, total: int) -> Estimate:
    """With the exact interval for drawing without replacement."""
    min_hits, min_misses = (_min_hits(count, drawn, total) for count in (hits, drawn - hits))
    share = hits / drawn
    return Estimate(share, min(min_hits / total, share), max(1 - min_misses / total, share))


def total_of(counts: Sequence[int], cells: int) -> Estimate:
    """Estimates the sum over all cells from a sample, with the bounds that auditors use (Stringer's).

    For each size, the exact interval says how many cells may hold that many misses. So the bounds hold for grouped
    misses too, while no cell holds more than an `ESTATE` or than the fullest cell of the sample.
    """
    drawn = len(counts)
    low = high = 0
    for size in range(1, max(ESTATE, *counts) + 1):
        hits = sum(count >= size for count in counts)
        low += _min_hits(hits, drawn, cells)
        high += cells - _min_hits(drawn - hits, drawn, cells)
    value = sum(counts) * cells / drawn
    return Estimate(value, min(low, value), max(high, value))


@dataclass(frozen=True)
class Quality:
    """Of the changes as they were detected, before the analyst's corrections."""

    changes: int  # the number detected, without the sampled ones that the analyst was unsure of
    sampled: int
    right: int  # of the sample
    cells: int = 0
    missed_by_cell: Sequence[int] = ()  # in the sample of cells
    missed: int = 0  # that are known, in any cell

    @property
    def changes_wanted(self) -> int:
        return max(min(MIN_CHANGES, self.changes) - self.sampled, 0)

    @property
    def cells_wanted(self) -> int:
        return max(min(MIN_CELLS, self.cells or MIN_CELLS) - len(self.missed_by_cell), 0)

    @cached_property
    def precision(self) -> Estimate | None:
        return None if self.changes_wanted or not self.sampled else share_of(self.right, self.sampled, self.changes)

    @property
    def recall(self) -> Estimate | None:
        """Its interval combines the worst ends, and the best ends, of both samples' intervals. It is conservative."""
        precision = self.precision
        if precision is None or self.cells_wanted:
            return None
        missed = total_of(self.missed_by_cell, self.cells)

        def share(right: float, lacking: float) -> float:
            found = right * self.changes
            return found / (found + max(lacking, self.missed)) if found else 0.0

        return Estimate(
            share(precision.value, missed.value), share(precision.low, missed.high), share(precision.high, missed.low)
        )

    def precision_text(self) -> str:
        if self.precision is None:
            return ""
        text = tr("{estimate} of the detected changes are real; {sampled} of {total} were checked at random.")
        return text.format(estimate=self.precision, sampled=self.sampled, total=self.changes)

    def recall_text(self) -> str:
        if self.recall is None:
            return ""
        count = len(self.missed_by_cell)
        text = trn(
            "{estimate} of the real changes were detected; {count} cell of {total} was swept at random.",
            "{estimate} of the real changes were detected; {count} cells of {total} were swept at random.",
            count,
        )
        return text.format(estimate=self.recall, count=count, total=self.cells)
