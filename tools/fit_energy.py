"""Fits the energy of the region process to the shipped network, and writes it to `resources`.

    python -m building_change.tools.fit_energy ROOFS WORK

ROOFS is the training data of `train_roofs`, with its folder `more`. WORK is the folder of its last run, whose labels
are used. It keeps the simulated pairs, so that a later run resumes; delete those when the network changes.
"""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from ..jobs.model import ENERGY_FILE
from .energy_training.fitting import fitted_energy
from .energy_training.pairs import seen_pairs

CHANGE_FITS = 3  # whose mean is shipped; single fits differ in whether they find a hall or a ruin


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("roofs", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--batches", type=int, default=10, help="of 250 pairs; the last is held out")
    parser.add_argument("--steps", type=int, default=12_000)
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    pairs_of = partial(seen_pairs, options.roofs, options.work)
    weights = fitted_energy(pairs_of, options.batches, options.steps, options.workers, CHANGE_FITS)
    np.savez_compressed(ENERGY_FILE, **weights)


if __name__ == "__main__":
    main()
