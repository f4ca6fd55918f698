"""Fits both perceptrons of an energy on batches of pairs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

from ...engine.network.layers import Weights
from ...engine.regions.energy import CHANGE_MODEL, perceptron
from .examples import Examples, examples_of
from .pairs import SeenPair
from .perceptrons import averaged, fitted

PairMaker = Callable[[int], Iterable[SeenPair]]  # from the number of a batch
FIRST_BATCHES = 2  # of the first fit, which only has to propose merges and wings for the second


def _joined(parts: list[Examples]) -> Examples:
    return Examples(*(np.concatenate(column, dtype=np.float32) for column in zip(*parts)))


def _batch_examples(pairs_of: PairMaker, weights: Weights, batch: int) -> dict[str, Examples]:
    found = defaultdict(list)
    rng = np.random.default_rng(batch)
    for pair in pairs_of(batch):
        for name, examples in examples_of(pair, weights, rng):
            found[name].append(examples)
    return {name: _joined(parts) for name, parts in found.items()}


def _fit(batches: list[dict[str, Examples]], steps: int, change_fits: int = 1) -> Weights:
    weights: Weights = {}
    for name in batches[0]:
        examples = _joined([batch[name] for batch in batches])
        seeds = range(change_fits if name == CHANGE_MODEL else 1)
        weights |= averaged([fitted(name, examples, steps, seed) for seed in seeds])
    return weights


def _report(weights: Weights, held_out: dict[str, Examples]) -> None:
    for name, (inputs, targets, counts) in held_out.items():
        error = np.average((perceptron(weights, name, inputs).T - targets) ** 2, 0, counts)
        spread = np.average((np.average(targets, 0, counts) - targets) ** 2, 0, counts)
        print(f"{name}: explains {(1 - error / spread).round(3)} of the variance of held-out pairs")


def fitted_energy(pairs_of: PairMaker, batch_count: int, steps: int, workers: int = 1, change_fits: int = 1) -> Weights:
    """It prints how well the result explains the last batch, which is held out."""
    collect = partial(_batch_examples, pairs_of)
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        first = _fit(list(pool.map(partial(collect, {}), range(FIRST_BATCHES))), steps // 5)
        *batches, held_out = pool.map(partial(collect, first), range(batch_count))
    weights = _fit(batches, steps, change_fits)
    _report(weights, held_out)
    return weights
