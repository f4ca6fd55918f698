"""Finished tiles on disk, from which a cancelled or killed run resumes."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import tempfile
import time
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from shapely.errors import ShapelyError

from ..geodata.grid import Window
from ..geodata.staging import write_text
from .findings import Finding

KEPT_DAYS = 14


def cache_folder() -> Path:
    """BUILDING_CHANGE_CACHE, or the user's own cache folder, or the temporary one if that cannot be written to."""
    if chosen := os.environ.get("BUILDING_CHANGE_CACHE"):
        return Path(chosen)
    usual = Path(os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    writable = os.access(usual if usual.exists() else usual.parent, os.W_OK)
    return (usual if writable else Path(tempfile.gettempdir())) / "building_change"


def forget_old(folder: Path, days: float) -> None:
    """Removes the subfolders that have not been written to for so long."""
    for entry in folder.glob("*"):
        with suppress(OSError):  # another run may have just removed it
            if time.time() - entry.stat().st_mtime > days * 86400:
                shutil.rmtree(entry)


@lru_cache(maxsize=1)
def _program_digest() -> bytes:
    """Tiles that another version of the code or the network made are never reused."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    for pattern in ("engine/**/*.py", "geodata/*.py", "jobs/**/*.py", "resources/*.npz"):
        for file in sorted(root.glob(pattern)):
            digest.update(file.read_bytes())
    return digest.digest()


class TileStore:
    def __init__(self, fingerprint: str) -> None:
        runs = cache_folder() / "tiles"
        self.folder = runs / hashlib.sha256(_program_digest() + fingerprint.encode()).hexdigest()[:24]
        forget_old(runs, KEPT_DAYS)

    def _file(self, tile: Window) -> Path:
        return self.folder / "{}_{}_{}_{}.json".format(*tile.bounds)

    def has(self, tile: Window) -> bool:
        return self._file(tile).exists()

    def save(self, tile: Window, findings: list[Finding]) -> None:
        write_text(self._file(tile), json.dumps([finding.to_plain() for finding in findings]))

    def load(self, tile: Window) -> list[Finding] | None:
        """None if the file is gone or damaged."""
        try:
            return [Finding.from_plain(plain) for plain in json.loads(self._file(tile).read_bytes())]
        except (OSError, ValueError, ShapelyError):
            return None

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
