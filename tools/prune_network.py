"""Make the network faster: python -m building_change.tools.prune_network ROOFS_FOLDER WORK_FOLDER WEIGHTS

It prunes the encoder of WEIGHTS, writes WORK_FOLDER/pruned.npz, and scores both. It needs PyTorch and OpenCV.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from ..jobs.model import read_weights
from .roof_training.objective import validation_batches, validation_report
from .roof_training.pruning import pruned
from .roof_training.sampler import Sampler
from .roof_training.sources import DRAWN, draw_scenes, read_sources

PRUNING_PAIRS = 300  # of 256 pixels; the deepest block then has over thirty samples for each of its channels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("work", type=Path, help="where drawn scenes and the result are kept")
    parser.add_argument("weights", type=read_weights)
    parser.add_argument("--error", type=float, default=0.003, help="the share of its variance that a block may lose")
    parser.add_argument("--drawn", type=int, default=20, help="synthetic scenes")
    args = parser.parse_args()
    sources = read_sources(args.folder)
    sources[DRAWN] = draw_scenes(sources, range(args.drawn), args.work)
    sampler = Sampler(sources, np.random.default_rng(0))
    smaller = pruned(args.weights, [sampler.batch(1, 0, 256).images for _ in range(PRUNING_PAIRS)], args.error)
    np.savez_compressed(args.work / "pruned.npz", **{name: one.astype(np.float16) for name, one in smaller.items()})
    validation = validation_batches(args.folder)
    for name, weights in (("whole", args.weights), ("pruned", smaller)):
        print(f"{name}: {validation_report(weights, validation, False)}")


if __name__ == "__main__":
    main()
