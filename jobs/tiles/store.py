"""Finished tiles on disk, from which a cancelled or killed run resumes."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from shapely.errors import ShapelyError

from ...geodata.claims import Claim, claims_on, is_live
from ...geodata.grid import Window
from ...geodata.staging import write_text
from ..findings import Finding
from .cache import mark_as_ours, remove_if_ours, work_folder
from .version import program_digest

KEPT_DAYS = 14  # a run can be resumed for so long; then its tiles are removed to free the disk
BUILDINGS = "buildings"
COVERAGE = "coverage"


class TileStore:
    """Identical runs share a folder. Each has a claim on it, and the last to finish removes the folder."""

    def __init__(self, fingerprint: str, stamp: Callable[[Window], str]) -> None:
        """`stamp` changes with the files that a tile reads."""
        self._stamp = lru_cache(None)(stamp)
        self.folder = work_folder("tiles", program_digest() + fingerprint, KEPT_DAYS)
        self._claim = Claim(self.folder)

    def _file(self, tile: Window) -> Path:
        return self.folder / "{}_{}_{}_{}_{}.json".format(*tile.bounds, self._stamp(tile))

    def has(self, tile: Window) -> bool:
        return self._file(tile).exists()

    def save(self, tile: Window, buildings: list[Finding], coverage: Finding) -> None:
        mark_as_ours(self.folder)
        plain = {BUILDINGS: [finding.to_plain() for finding in buildings], COVERAGE: [coverage.to_plain()]}
        write_text(self._file(tile), json.dumps(plain))

    def load(self, tile: Window, part: str = BUILDINGS) -> list[Finding] | None:
        """None if the file is gone or damaged."""
        try:
            return [Finding.from_plain(plain) for plain in json.loads(self._file(tile).read_bytes())[part]]
        except (OSError, ValueError, ShapelyError):
            return None

    def release(self) -> None:
        """The tiles stay, for a run that resumes."""
        self._claim.release()

    def discard(self) -> None:
        self.release()
        if not any(map(is_live, claims_on(self.folder))):
            remove_if_ours(self.folder)
