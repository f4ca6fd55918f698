"""Simulated pairs of training places, as the shipped network sees them, with their true buildings."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from ...engine.image import Image
from ...engine.network.unet import comparison_of, with_change, with_roofs
from ...geodata.staging import staged
from ...jobs.model import shipped_network
from ..roof_training.checkpoints import LABELS_FILE
from ..roof_training.sampler import FINE_SHARES, SHARES, Sampler
from ..roof_training.sources import (
    DRAWN,
    FINE_PIXEL_SIZE,
    PIXEL_SIZE,
    Sources,
    draw_scenes,
    labelled_only,
    read_sources,
)

HEIGHTS = "heights"  # the source of pairs whose maps come from simulated surface models
SIDE = 256  # pixels
BATCH = 250  # pairs
HARSHNESS = 0.15  # the network must learn from the worst images, but the energy must know how rare they are
FINE_SHARE = 0.4  # of the pairs
UNSEEN_DRAWINGS = range(10_000, 10_100)  # seeds that the network's training does not reach
PLAIN_PARDUBICE = "czechia-pardubice"  # its masks join the houses of a row; the same ground has ids in `more`
ENERGY_SHARES = {
    PIXEL_SIZE: SHARES | {f"{PLAIN_PARDUBICE}-instances": 0.15, "sweden-molndal": 0.08, "oam-banepa": 0.04, DRAWN: 0.3},
    FINE_PIXEL_SIZE: FINE_SHARES | {f"{PLAIN_PARDUBICE}-instances": 0.1},
}


class SeenPair(NamedTuple):
    """Maps are (side, side), and come first for the earlier date. They are stored in few bytes."""

    rgb: np.ndarray  # (2, side, side, 3) bytes
    roof: np.ndarray
    edge: np.ndarray
    change: np.ndarray
    similarity: np.ndarray  # on cells
    built: np.ndarray  # masks of the true roofs
    changed: np.ndarray  # mask of the true roofs, of either date, that changed
    source: str
    pixel_m: float


def _seen(rgb: np.ndarray) -> Image:
    return with_roofs(Image(rgb.astype(np.float32), np.ones(rgb.shape[:2], bool)), shipped_network())


@lru_cache(maxsize=1)
def _sources(folder: Path, work: Path) -> Sources:
    """With the labels that the network's last training left in `work`."""
    sources = read_sources(folder) | torch.load(work / LABELS_FILE, weights_only=False)
    for name, scenes in labelled_only(read_sources(folder, held_out=True)).items():
        sources[name] = sources.get(name, []) + scenes
    del sources[PLAIN_PARDUBICE]
    sources[DRAWN] = draw_scenes(labelled_only(sources), UNSEEN_DRAWINGS, work)
    return sources


def _seen_pair(sampler: Sampler) -> SeenPair:
    pair = sampler.pair(SIDE)
    taken = [sampler.photograph(crop, pair.scene) for crop in pair.crops]
    before, after = with_change([_seen(rgb) for rgb in taken], shipped_network())
    maps = [before.roof, after.roof], [before.edge, after.edge], *(comparison_of([before, after]) or ())
    roof, edge, change, similarity = (np.array(one, np.float16) for one in maps)
    built = np.array([crop.built for crop in pair.crops]) > 0
    rgb = np.rint(np.multiply(taken, 255)).astype(np.uint8)
    return SeenPair(rgb, roof, edge, change, similarity, built, pair.change > 0, pair.scene.source, sampler.pixel_size)


def seen_pairs(folder: Path, work: Path, batch: int) -> Iterator[SeenPair]:
    """One batch of pairs. It is kept in `work`, so that the next fit need not run the network again."""
    file = work / f"pairs-{batch}.npz"
    if not file.exists():
        rng = np.random.default_rng(batch)
        samplers = [Sampler(_sources(folder, work), rng, *one, HARSHNESS) for one in ENERGY_SHARES.items()]
        pairs = [_seen_pair(samplers[int(rng.random() < FINE_SHARE)]) for _ in range(BATCH)]
        with staged(file) as scratch:
            np.savez(scratch, **dict(zip(SeenPair._fields, map(np.array, zip(*pairs)))))
    with np.load(file) as stored:
        yield from map(SeenPair, *(stored[name] for name in SeenPair._fields))
