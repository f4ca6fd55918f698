"""Writes files so that a failure leaves nothing half written and damages nothing that was there."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..engine.errors import InputError
from ..i18n import tr

# These describe the file that is being replaced, and would corrupt or misdescribe the new one.
STALE_ENDINGS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr")
STALE_SUFFIXES = (".qix", ".sbn", ".sbx", ".prj")


def cannot_write(path: Path | str) -> str:
    return tr(
        "{path} cannot be written. Free some disk space, close what has it open, or choose another folder."
    ).format(path=path)


@contextmanager
def staged(path: Path | str) -> Iterator[Path]:
    """A path to write to in place of `path`. If the block succeeds, all that it wrote there moves into place."""
    target, scratch = Path(path), None
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=target.parent))
        yield scratch / target.name
        stale = [target.with_name(target.name + ending) for ending in STALE_ENDINGS]
        stale += [target.with_suffix(suffix) for suffix in STALE_SUFFIXES if target.suffix.lower() == ".shp"]
        written = {file.name for file in scratch.iterdir()}
        for name in written:
            (scratch / name).replace(target.with_name(name))
        for file in stale:
            if file.name not in written:
                file.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{cannot_write(target)} ({error.strerror or error})") from error
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: Path | str, text: str) -> None:
    with staged(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
