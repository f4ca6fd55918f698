"""Train the roof network: python -m tools.train_roofs ROOFS_FOLDER resources/roof_network.npz

The folder holds images, masks and an `index.tsv` with the columns source, image, mask and metres_per_pixel.
"""

from __future__ import annotations

import argparse
import copy
import time
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from .roof_training.samples import Sampler, draw_scenes, read_scenes
from .roof_training.torch_network import RoofNetwork

PAIRS, SINGLES = 2, 8
REPORT_EVERY = 2000


def roof_loss(logits: Tensor, targets: Tensor) -> Tensor:
    roof, edge = targets[:, 0], targets[:, 1]
    loss = functional.binary_cross_entropy_with_logits(logits[:, 0], roof, weight=1 + edge)
    loss = loss + 0.7 * functional.binary_cross_entropy_with_logits(logits[:, 1], edge)
    found = logits.sigmoid()
    dice = (2 * (found * targets).sum((0, 2, 3)) + 1) / ((found + targets).sum((0, 2, 3)) + 1)
    return loss + 0.5 * (1 - dice[0]) + 0.3 * (1 - dice[1])


def descriptor_loss(descriptors: Tensor, roofs: Tensor) -> Tensor:
    """A place must match itself in the other view better than any other place, unless its roof is gone."""
    side = descriptors.shape[-1]
    unit = functional.normalize(descriptors, dim=1).flatten(2)
    cover = functional.avg_pool2d(roofs, 4).flatten(1)
    asked = torch.randperm(side * side)[:192]
    similarity = unit[0::2, :, asked].transpose(1, 2) @ unit[1::2]
    places = torch.arange(side * side)
    apart = torch.maximum(
        (asked[:, None] // side - places // side).abs(), (asked[:, None] % side - places % side).abs()
    )
    own = similarity[:, torch.arange(len(asked)), asked]
    matching = (similarity * 8).masked_fill(apart == 1, -30).logsumexp(2) - own * 8
    changed = ((cover[0::2] - cover[1::2]).abs()[:, asked] > 0.6).float()
    weight = (0.3 + cover[0::2, asked]) * (1 - changed)
    return (matching * weight).sum() / (weight.sum() + 1) + 4 * (own.relu() * changed).sum() / (changed.sum() + 20)


def as_input(images: np.ndarray) -> Tensor:
    return torch.from_numpy(images).permute(0, 3, 1, 2)


def area_f1(network: RoofNetwork, sampler: Sampler) -> float:
    images, targets = sampler.batch(0, 128)
    with torch.no_grad():
        found, true = network.eval()(as_input(images))[0][:, 0].numpy() > 0, targets[:, 0] > 0.5
    return float(2 * (found & true).sum() / (found.sum() + true.sum()))


def train(args: argparse.Namespace) -> None:
    torch.manual_seed(args.seed)
    sources, held_out = read_scenes(args.folder), read_scenes(args.folder, held_out=True)
    sources["drawn"] = draw_scenes([scene for scenes in sources.values() for scene in scenes], args.drawn, args.seed)
    sampler = Sampler(sources, np.random.default_rng(args.seed))
    network = RoofNetwork().to(memory_format=torch.channels_last)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, 3e-3, total_steps=args.steps, pct_start=0.03, anneal_strategy="linear", cycle_momentum=False
    )
    start = time.perf_counter()
    for step in range(1, args.steps + 1):
        images, labels = sampler.batch(PAIRS, SINGLES)
        targets = torch.from_numpy(labels)
        with torch.autocast("cpu", torch.bfloat16, enabled=args.bfloat16):
            logits, descriptors = network(as_input(images))
        roofs = roof_loss(logits.float(), targets)
        matching = descriptor_loss(descriptors[: 2 * PAIRS].float(), targets[: 2 * PAIRS, 0])
        optimiser.zero_grad()
        (roofs + 0.05 * matching).backward()
        optimiser.step()
        schedule.step()
        if step % REPORT_EVERY == 0 or step in (100, args.steps):
            snapshot = copy.deepcopy(network).eval()
            weights = {name: array.astype(np.float16) for name, array in snapshot.folded_weights().items()}
            np.savez_compressed(args.output, **weights)
            score = area_f1(snapshot, Sampler(held_out or sources, np.random.default_rng(0)))
            print(
                f"step {step}  {time.perf_counter() - start:.0f} s  roofs {roofs.item():.3f}"
                f"  matching {matching.item():.2f}  held-out area F1 {score:.3f}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=40000)
    parser.add_argument("--drawn", type=int, default=400, help="how many pairs of scenes to draw")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--bfloat16", action="store_true", help="faster on processors that have it")
    args = parser.parse_args()
    torch.set_num_threads(args.threads)
    cv2.setNumThreads(1)
    train(args)


if __name__ == "__main__":
    main()
