"""The state of a training run, from which the same command resumes."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch

LABELS_FILE = "labels.pt"  # in the work folder
Parts = Mapping[str, Any]  # by name, modules and optimisers: anything with `state_dict` and `load_state_dict`


def save_checkpoint(file: Path, step: int, parts: Parts) -> None:
    """A run that is stopped while it writes keeps its earlier checkpoint."""
    partial = file.with_suffix(".partial")
    torch.save({"step": step} | {name: part.state_dict() for name, part in parts.items()}, partial)
    partial.replace(file)


def resume(file: Path, parts: Parts) -> int:
    """Restores the parts, and returns the number of steps done. Without the file, that is 0."""
    if not file.exists():
        return 0
    stored = torch.load(file)
    for name, part in parts.items():
        part.load_state_dict(stored[name])
    return int(stored["step"])
