"""Marks a folder as in use for as long as its process lives, so that what a killed run left can be removed.

The mark is a locked SQLite file: that lock works on every system, and ends with the process that holds it.
"""

from __future__ import annotations

import sqlite3
import time
import uuid
from contextlib import closing, suppress
from pathlib import Path

SUFFIX = ".claim"
UNLOCKED_SECONDS = 86_400  # without a lock, as on some network drives, a claim holds for so long


class Claim:
    def __init__(self, folder: Path) -> None:
        self.file = folder / f".{uuid.uuid4().hex}{SUFFIX}"
        self._lock: sqlite3.Connection | None = None
        with suppress(sqlite3.Error):
            self._lock = sqlite3.connect(self.file, timeout=1, check_same_thread=False)
            # The file gets its first bytes only once it is locked.
            self._lock.executescript(
                "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA locking_mode=EXCLUSIVE; PRAGMA user_version=1"
            )

    def release(self) -> None:
        if self._lock:
            self._lock.close()
        with suppress(OSError):
            self.file.unlink()


def age_in_seconds(path: Path) -> float:
    """Infinite if it is gone."""
    with suppress(OSError):
        return time.time() - path.stat().st_mtime
    return float("inf")


def is_live(claim: Path) -> bool:
    try:
        if not claim.stat().st_size:
            return age_in_seconds(claim) < UNLOCKED_SECONDS
        with closing(sqlite3.connect(claim, timeout=0)) as probe:
            probe.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        return True
    except (OSError, sqlite3.DatabaseError):  # it is gone, or a kill has cut it short
        pass
    return False


def claims_on(folder: Path) -> list[Path]:
    try:
        return list(folder.glob(f"*{SUFFIX}"))
    except OSError:  # another run has just removed it
        return []


def is_abandoned(folder: Path) -> bool:
    """Whether every process that claimed the folder has ended. One without a claim may be just about to get it."""
    claims = claims_on(folder)
    return not any(map(is_live, claims)) if claims else age_in_seconds(folder) > UNLOCKED_SECONDS
