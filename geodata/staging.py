"""Writes files so that a failure leaves nothing half written and damages nothing that was there."""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from ..engine.errors import InputError
from ..i18n import tr
from .claims import Claim, claims_on, is_abandoned
from .gdal_calls import reporting

# These describe the file that is being replaced, and would corrupt or misdescribe the new one.
STALE_ENDINGS = ("-wal", "-shm", "-journal", ".aux.xml", ".ovr", ".msk")
SHAPEFILE_SUFFIXES = (".shx", ".dbf", ".cpg", ".prj", ".qix", ".sbn", ".sbx")
SCRATCH_PREFIX = ".writing-"
PROBE_BYTES = 2**20  # size of a trial write, which shows whether the disk is full
SHARING_VIOLATIONS = (32, 33)  # Windows's numbers for a file that another program has open


def _cure(error: OSError) -> str:
    if getattr(error, "winerror", None) in SHARING_VIOLATIONS or error.errno in (errno.EBUSY, errno.ETXTBSY):
        return tr("It is open in a program. Close it there, or choose another name.")
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return tr("Free some disk space, or choose another disk.")
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return tr("It or its folder is protected or in use. Close what has it open, or choose another folder.")
    if error.errno in (errno.ENOTDIR, errno.EEXIST, errno.ENOENT):
        return tr("Its folder cannot be made. Check the path, or choose another folder.")
    if error.errno == errno.EISDIR:
        return tr("A folder has that name. Choose another name.")
    if error.errno in (errno.ENAMETOOLONG, errno.EINVAL):
        return tr("Its name is too long, or has a character that is not allowed. Choose another name.")
    return tr("Check the disk, or choose another folder.")


def _message(path: Path | str, cure: str, reason: object) -> str:
    return tr("{path} cannot be written. {cure}").format(path=path, cure=cure) + (f" ({reason})" if reason else "")


def _refusal(path: Path | str, error: OSError) -> str:
    return _message(path, _cure(error), error.strerror or error)


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    """Not `mkdtemp`, because on a shared Windows drive the results would keep its owner-only permissions."""
    for left in folder.glob(f"{SCRATCH_PREFIX}{'[0-9a-f]' * 12}"):
        if is_abandoned(left):
            shutil.rmtree(left, ignore_errors=True)
    scratch = folder / f"{SCRATCH_PREFIX}{uuid.uuid4().hex[:12]}"
    scratch.mkdir()
    claim = Claim(scratch)
    try:
        yield scratch
    finally:
        claim.release()
        shutil.rmtree(scratch, ignore_errors=True)


def _probe(target: Path) -> None:
    """Raises what writing the file would raise, and leaves nothing behind."""
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    with _scratch_in(next(folder for folder in target.absolute().parents if folder.exists())) as scratch:
        (scratch / target.name).write_bytes(bytes(PROBE_BYTES))


def check_writable(path: Path | str, is_replaced: bool = True) -> None:
    """A file that `is_replaced`, and not changed in place, must not be open in any program on Windows."""
    files = [Path(path), *companions(Path(path))]
    try:
        _refuse_folders(files)
        _probe(files[0])
        for file in files if is_replaced else []:
            with suppress(FileNotFoundError):
                file.rename(file)  # changes nothing, and fails as the later move would
    except OSError as error:
        raise InputError(_refusal(path, error)) from error


def is_locked(words: str) -> bool:
    """Whether an error of GDAL or SQLite says that another program holds the file."""
    return any(word in words.lower() for word in ("is locked", "busy"))


def cannot_write(path: Path | str, words: str = "") -> str:
    """Why a write failed. The error `words` of GDAL and Qt seldom give the cause, so a trial write looks for it."""
    try:
        _probe(Path(path))
    except OSError as error:
        return _refusal(path, error)
    if is_locked(words):
        return _message(path, _cure(OSError(errno.EBUSY, "")), words)
    if any(word in words.lower() for word in ("disk is full", "disk i/o", "no space")):
        return _message(path, _cure(OSError(errno.ENOSPC, "")), words)
    return _message(path, tr("Choose another name or format, such as GeoPackage."), words)


def writing(path: Path | str) -> AbstractContextManager[None]:
    """`reporting`, for GDAL calls that write a file."""
    return reporting(lambda words: cannot_write(path, words))


def companions(target: Path) -> list[Path]:
    """The sidecar files that are removed or replaced together with a file."""
    parts = SHAPEFILE_SUFFIXES if target.suffix.lower() == ".shp" else ()
    return [target.with_name(target.name + ending) for ending in STALE_ENDINGS] + [*map(target.with_suffix, parts)]


def _refuse_folders(files: list[Path]) -> None:
    if any(file.is_dir() and file.suffix.lower() != ".gdb" for file in files):  # a geodatabase is a folder
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))


def _written_in(scratch: Path) -> list[Path]:
    return sorted(set(scratch.iterdir()) - set(claims_on(scratch)))


def check_room(scratch: Path) -> None:
    """Raises if a file beside `scratch` could not have grown. Many of GDAL's drivers ignore a write that failed."""
    for file in filter(Path.is_file, _written_in(scratch.parent)):
        with file.open("ab") as opened:
            size = opened.tell()
            opened.write(bytes(PROBE_BYTES // 16))
            opened.truncate(size)
            os.fsync(opened.fileno())  # a network drive may report a full disk only now


def move_in(scratch: Path, target: Path) -> None:
    """Moves all files beside `scratch` into place, or none of them, since one part of a Shapefile may be locked."""
    moves = [(file, target.with_name(file.name)) for file in _written_in(scratch.parent)]
    old = [file for file in dict.fromkeys([*(to for _, to in moves), *companions(target)]) if file.exists()]
    _refuse_folders(old)
    if len(moves) == 1 and old in ([], [target]) and not target.is_dir():
        moves[0][0].replace(moves[0][1])  # in one step, so that a reader never finds it missing
        return
    aside = target.with_name(f"earlier-{uuid.uuid4().hex[:12]}")  # after a kill, the user must find these files
    aside.mkdir()
    done = []
    try:
        for source, destination in [(file, aside / file.name) for file in old] + moves:
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def scratch_for(path: Path | str) -> Iterator[Path]:
    """A path of the same name in a new folder beside `path`. The folder is removed when the block ends."""
    target = Path(path)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with _scratch_in(target.parent) as folder:
            yield folder / target.name
    except OSError as error:
        raise InputError(_refusal(target, error)) from error


@contextmanager
def staged(path: Path | str) -> Iterator[Path]:
    """A path to write to in place of `path`. If the block succeeds, all that it wrote there moves into place."""
    with scratch_for(path) as scratch:
        yield scratch
        check_room(scratch)
        move_in(scratch, Path(path))


def write_text(path: Path | str, text: str) -> None:
    with scratch_for(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
        move_in(scratch, Path(path))


def unused(path: Path) -> Path:
    """`path`, numbered if it is taken."""
    free = path
    number = 1
    while free.exists():
        number += 1
        free = path.with_name(f"{path.stem}-{number}{path.suffix}")
    return free
