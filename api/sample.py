"""A synthetic town to try the functions on."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ..jobs import sample_town
from .options import File, monitor_of, path_of


def create_sample_town(folder: File, *, history: bool = False, progress: Callable[[float], None] | None = None) -> Path:
    """Draws its images, examples, database and truth into `folder`, and returns that. `history` adds four dates."""
    sample_town.create_sample_town(path_of(folder), monitor=monitor_of(progress, None), history=history)
    return Path(folder)
