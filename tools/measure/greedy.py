"""The baseline that births and deaths are measured against: the likeliest candidate that has no rival yet, in turn."""

from __future__ import annotations

from contextlib import AbstractContextManager
from unittest.mock import patch

import numpy as np

from ...engine.regions.objects import Objects
from ...engine.regions.process import RegionProcess


def _greedy(process: RegionProcess, _known: Objects, _checkpoint: object) -> Objects:
    """The same candidates and the same merit, without merges."""
    pool = process.born(process.candidates)
    pool = pool[np.argsort(-pool.weakness, kind="stable")]
    worse, better, _ = process.interactions(pool)
    alive = np.ones(len(pool), bool)
    for index in np.unique(better)[::-1]:
        alive[worse[better == index]] &= ~alive[index]
    return pool[alive]


def taking_the_best() -> AbstractContextManager[object]:
    """Inside this block, every search is greedy."""
    return patch.object(RegionProcess, "search", _greedy)
