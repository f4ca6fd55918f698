"""A folder of tiles as one image."""

from __future__ import annotations

from pathlib import Path

from ..jobs.mosaics import mosaic
from .options import File, Log, Progress, monitor_of, path_of
from .results import Run


def mosaic_tiles(folder: File, output: File, *, progress: Progress | None = None, log: Log | None = None) -> Path:
    """Writes a VRT of all tiles in a folder and its subfolders, and returns its path."""
    run = Run([path_of(folder)], monitor_of(progress, log))
    run.check(files=[output])
    mosaic(path_of(folder), path_of(output), run.monitor)
    return Path(output)
