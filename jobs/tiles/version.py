"""Tells one version of the code and the network from another."""

from __future__ import annotations

import hashlib
from functools import lru_cache
from pathlib import Path


@lru_cache(maxsize=1)
def program_digest() -> str:
    """A hash of the code and weights that a tile's result depends on. Windows line endings do not change it."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for pattern in ("engine/**/*.py", "geodata/*.py", "jobs/**/*.py", "resources/*.npz"):
        for file in sorted(root.glob(pattern), key=Path.as_posix):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
