"""Fits the energy of the region process to the shipped network, and writes it to `resources`.

    python -m building_change.tools.fit_energy ROOFS WORK

ROOFS is the training data of `train_roofs`, with its folder `more`. WORK keeps the simulated pairs, so that a later
run resumes; empty it when the network changes.
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from ..engine.network.layers import Weights
from ..engine.regions.energy import perceptron
from ..jobs.model import ENERGY_FILE
from .energy_training.examples import Examples, examples_of
from .energy_training.pairs import seen_pairs
from .energy_training.perceptrons import fitted

FIRST_BATCHES = 2  # of the first fit, which only has to propose merges and wings for the second


def _joined(parts: list[Examples]) -> Examples:
    return Examples(*(np.concatenate(column, dtype=np.float32) for column in zip(*parts)))


def batch_examples(roofs: Path, work: Path, weights: Weights, batch: int) -> dict[str, Examples]:
    found = defaultdict(list)
    rng = np.random.default_rng(batch)
    for pair in seen_pairs(roofs, work, batch):
        for name, examples in examples_of(pair, weights, rng):
            found[name].append(examples)
    return {name: _joined(parts) for name, parts in found.items()}


def _fit(batches: list[dict[str, Examples]], steps: int) -> Weights:
    weights: Weights = {}
    for name in batches[0]:
        weights |= fitted(name, _joined([batch[name] for batch in batches]), steps)
    return weights


def _report(weights: Weights, held_out: dict[str, Examples]) -> None:
    for name, (inputs, targets, counts) in held_out.items():
        error = np.average((perceptron(weights, name, inputs).T - targets) ** 2, 0, counts)
        spread = np.average((np.average(targets, 0, counts) - targets) ** 2, 0, counts)
        print(f"{name}: explains {(1 - error / spread).round(3)} of the variance of held-out pairs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("roofs", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--batches", type=int, default=11, help="of 250 pairs; the last is held out")
    parser.add_argument("--steps", type=int, default=12_000)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    collect = partial(batch_examples, options.roofs, options.work)
    with ProcessPoolExecutor(options.workers, get_context("spawn")) as pool:
        first = _fit(list(pool.map(partial(collect, {}), range(FIRST_BATCHES))), options.steps // 5)
        *batches, held_out = pool.map(partial(collect, first), range(options.batches))
    weights = _fit(batches, options.steps)
    _report(weights, held_out)
    np.savez(ENERGY_FILE, **weights)


if __name__ == "__main__":
    main()
