"""Finished tiles on disk, from which a cancelled or killed run resumes."""

from __future__ import annotations

import json
import uuid
from contextlib import suppress
from pathlib import Path

from shapely.errors import ShapelyError

from ...geodata.grid import Window
from ...geodata.staging import write_text
from ..findings import Finding
from .cache import age_in_seconds, mark_as_ours, remove_if_ours, work_folder
from .version import program_digest

KEPT_DAYS = 14  # a run can be resumed for so long; then its tiles are removed to free the disk
CLAIM_SECONDS = 3600  # a run that has not used a tile for so long is assumed to be killed
BUILDINGS = "buildings"
COVERAGE = "coverage"


class TileStore:
    """Identical runs share a folder. Each keeps a claim file in it, and the last to finish removes the folder."""

    def __init__(self, fingerprint: str) -> None:
        self.folder = work_folder("tiles", program_digest() + fingerprint, KEPT_DAYS)
        self._claim = self.folder / f"{uuid.uuid4().hex}.claim"
        self._renew_claim()

    def _renew_claim(self) -> None:
        mark_as_ours(self.folder)
        with suppress(OSError):  # without a claim, at worst a tile is computed twice
            self._claim.touch()

    def _file(self, tile: Window) -> Path:
        return self.folder / "{}_{}_{}_{}.json".format(*tile.bounds)

    def has(self, tile: Window) -> bool:
        return self._file(tile).exists()

    def save(self, tile: Window, buildings: list[Finding], coverage: Finding) -> None:
        self._renew_claim()
        plain = {BUILDINGS: [finding.to_plain() for finding in buildings], COVERAGE: [coverage.to_plain()]}
        write_text(self._file(tile), json.dumps(plain))

    def load(self, tile: Window, part: str = BUILDINGS) -> list[Finding] | None:
        """None if the file is gone or damaged."""
        self._renew_claim()
        try:
            return [Finding.from_plain(plain) for plain in json.loads(self._file(tile).read_bytes())[part]]
        except (OSError, ValueError, ShapelyError):
            return None

    def release(self) -> None:
        """The tiles stay, for a run that resumes."""
        with suppress(OSError):
            self._claim.unlink()

    def discard(self) -> None:
        self.release()
        if all(age_in_seconds(claim) > CLAIM_SECONDS for claim in self.folder.glob("*.claim")):
            remove_if_ours(self.folder)
