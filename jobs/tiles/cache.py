"""Folders of intermediate results. The cache may also hold the user's own folders, so ours carry a mark."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from ...geodata.claims import age_in_seconds
from ...geodata.staging import write_text

MARK = ".building-change-cache"


def cache_folder() -> Path:
    """BUILDING_CHANGE_CACHE, or the user's own cache folder, or the temporary one if that cannot be written to."""
    if chosen := os.environ.get("BUILDING_CHANGE_CACHE"):
        return Path(chosen)
    usual = Path(os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    writable = os.access(usual if usual.exists() else usual.parent, os.W_OK)
    return (usual if writable else Path(tempfile.gettempdir())) / "building_change"


def mark_as_ours(folder: Path) -> None:
    """Creates and marks the folder. The mark holds the folder's name, so a renamed copy is never removed."""
    if not (folder / MARK).exists():
        write_text(folder / MARK, folder.name)


def remove_if_ours(folder: Path) -> None:
    with suppress(OSError):  # it has no mark, or another run has just removed it
        if (folder / MARK).read_bytes() == folder.name.encode():
            shutil.rmtree(folder)


def work_folder(kind: str, key: str, kept_days: float) -> Path:
    """The folder for `key`. Folders of the same `kind` that are older than `kept_days` are removed first."""
    parent = cache_folder() / kind
    for entry in parent.glob("*"):
        if age_in_seconds(entry) > kept_days * 86400:
            remove_if_ours(entry)
    folder = parent / hashlib.sha256(key.encode()).hexdigest()[:24]
    mark_as_ours(folder)
    return folder
