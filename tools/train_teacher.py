"""Train the teacher: python -m building_change.tools.train_teacher ROOFS_FOLDER WORK_FOLDER --start WEIGHTS

The folders are those of `train_roofs`, whose option `--teacher` takes the file teacher.pt that this writes. It needs
the package transformers, and downloads a pretrained model. The same command resumes from its checkpoint.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from torch import Tensor

from ..jobs.model import read_weights
from .roof_training.checkpoints import resume, save_checkpoint
from .roof_training.command_line import set_up, training_parser
from .roof_training.inference import as_input, network_maps
from .roof_training.losses import roof_loss
from .roof_training.objective import area_f1
from .roof_training.relabel import aligned_sources
from .roof_training.sampler import SHARES, Batch, Sampler
from .roof_training.schedules import ramp
from .roof_training.sources import DRAWN, draw_scenes, labelled_only, read_sources
from .roof_training.teacher import FROZEN_LAYERS, Teacher, untrained_teacher

BATCHES = ((5, 128),) * 4 + ((2, 192),)  # crops and their side, in turn
TEACHER_SHARES = SHARES | {DRAWN: 0.22, "inria": 0.13, "czechia-pardubice": 0.17}  # it is to label photographs
DECODER_RATE = 1.5e-3
TRANSFORMER_RATE = 6e-5  # of its last layer
LAYER_DECAY = 0.85  # each earlier layer has this share of the next one's rate
WARM_UP = 100
DECAY_SHARE = 0.7
REPORT_EVERY = 500


@torch.no_grad()
def validation_f1(model: Callable[[Tensor], Tensor], batches: list[Batch]) -> float:
    """Area F1 of roofs."""
    found = np.array([model(as_input(batch.images))[:, 0].float().numpy() > 0 for batch in batches])
    return area_f1(found, np.array([batch.targets[:, 0] > 0.5 for batch in batches]))


def _optimiser(teacher: Teacher) -> torch.optim.Optimizer:
    groups = [{"params": list(teacher.decoder.parameters()), "peak": DECODER_RATE}]
    for depth, layer in enumerate(reversed(teacher.layers[FROZEN_LAYERS:])):
        groups.append({"params": list(layer.parameters()), "peak": TRANSFORMER_RATE * LAYER_DECAY**depth})
    return torch.optim.AdamW(groups, weight_decay=0.03, fused=True)


def train(args: argparse.Namespace) -> None:
    set_up(args)
    autocast = partial(torch.autocast, "cpu", torch.bfloat16, enabled=args.bfloat16)
    teacher = untrained_teacher(args.start)
    optimiser = _optimiser(teacher)
    checkpoint = args.work / "teacher-checkpoint.pt"
    parts = {"teacher": teacher, "optimiser": optimiser}
    first = resume(checkpoint, parts)
    sources = labelled_only(read_sources(args.folder))
    sources |= aligned_sources(sources, partial(network_maps, teacher.network, args.bfloat16))
    sources[DRAWN] = draw_scenes(sources, range(args.drawn), args.work)
    sampler = Sampler(sources, np.random.default_rng([args.seed, first]), shares=TEACHER_SHARES)
    held_out = Sampler(labelled_only(read_sources(args.folder, held_out=True)), np.random.default_rng(0))
    validation = [held_out.batch(0, 4, 128) for _ in range(60)]
    with autocast():
        score = validation_f1(lambda images: teacher.network.decode(teacher.network.encode(images)), validation)
    print(f"validation F1 of the starting weights: {score:.3f}", flush=True)
    for step in range(first, args.steps):
        for group in optimiser.param_groups:
            group["lr"] = group["peak"] * ramp(step, args.steps, WARM_UP, DECAY_SHARE)
        batch = sampler.batch(0, *BATCHES[step % len(BATCHES)])
        with autocast():
            logits = teacher.train()(as_input(batch.images))
        labels = map(torch.from_numpy, (batch.targets, batch.known * batch.emphasis, batch.omissions))
        optimiser.zero_grad()
        roof_loss(logits.float(), *labels).backward()
        torch.nn.utils.clip_grad_norm_(teacher.parameters(), 1.0)
        optimiser.step()
        if (done := step + 1) % REPORT_EVERY == 0 or done == args.steps:
            torch.save(teacher.state_dict(), args.work / "teacher.pt")
            save_checkpoint(checkpoint, done, parts)
            with autocast():
                print(f"step {done}  validation F1 {validation_f1(teacher.eval(), validation):.3f}", flush=True)


def main() -> None:
    parser = training_parser(__doc__, steps=4000, drawn=150)
    parser.add_argument("--start", type=read_weights, required=True, help="trained weights of the small network")
    train(parser.parse_args())


if __name__ == "__main__":
    main()
