"""Fits the height network and its energy on simulated surface models, and writes both to `resources`.

    python -m building_change.tools.fit_heights WORK

It needs no data. WORK keeps the network, so that a later run fits only the energy; empty it to train both.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import torch

from ..engine.heights.relief import relief_maps, relief_of
from ..engine.network.layers import Weights
from ..jobs.model import HEIGHT_MODEL_FILE, read_weights
from .energy_training.fitting import fitted_energy
from .energy_training.pairs import HEIGHTS, SeenPair
from .height_training.network import trained_network
from .height_training.surfaces import random_surfaces

SIDE = 192  # pixels
BATCH = 100  # pairs
NETWORK_SCENES = 700


def _seen_pairs(network: Weights, batch: int) -> Iterator[SeenPair]:
    rng = np.random.default_rng([1, batch])
    for scene in (random_surfaces(rng, SIDE) for _ in range(BATCH)):
        maps = relief_maps([relief_of(one, scene.pixel_m) for one in scene.heights], scene.pixel_m, network)
        rgb, roof, edge = map(np.array, zip(*((255 * one.rgb, one.roof_map, one.edge_map) for one in maps.images)))
        yield SeenPair(rgb, roof, edge, *maps.steps[0], scene.built, scene.changed, HEIGHTS, scene.pixel_m)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--steps", type=int, default=9000, help="of the network, and of each perceptron")
    parser.add_argument("--batches", type=int, default=11, help="of 100 pairs, for the energy; the last is held out")
    parser.add_argument("--bfloat16", action="store_true", help="faster on processors that have it")
    options = parser.parse_args()
    torch.set_num_threads(1)
    file = options.work / "height_network.npz"
    if not file.exists():
        rng = np.random.default_rng(0)
        scenes = [random_surfaces(rng, SIDE) for _ in range(NETWORK_SCENES)]
        options.work.mkdir(parents=True, exist_ok=True)
        np.savez(file, **trained_network(scenes, options.steps, options.bfloat16))
    network = read_weights(file)
    energy = fitted_energy(partial(_seen_pairs, network), options.batches, options.steps)
    np.savez_compressed(HEIGHT_MODEL_FILE, **network, **energy)


if __name__ == "__main__":
    main()
