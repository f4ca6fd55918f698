"""GDAL's names for data, such as `GPKG:town.gpkg:ortho` or `/vsizip/a.zip/b.tif`, and the files behind them."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from html import unescape
from pathlib import Path

from osgeo import gdal

from ..engine.errors import InputError
from ..i18n import tr
from .gdal_calls import reporting, without_secrets
from .tile_folders import TileFolder, is_tile_folder

SEQUENTIAL_SUFFIXES = (".jpg", ".jpeg", ".png", ".gif", ".webp")  # can only be decoded from the start
VRT_SOURCE = re.compile(r"<(Source(?:Filename|Dataset)|SrcDataSource)([^>]*)>([^<]+)<", re.IGNORECASE)
LARGE_MOSAIC_BYTES = 500_000  # of a VRT, or some 400 tiles. With 10,000 it takes 0.2 s to open

_idle: dict[tuple[str, ...], list[gdal.Dataset]] = {}
_lock = threading.Lock()
_keepers: list[object] = []
_kept: dict[tuple[str, ...], tuple[gdal.Dataset, threading.Lock]] = {}


def _is_there(text: str) -> bool:
    return os.path.exists(text)  # noqa: PTH110 - Path.exists raises on a long URL


def _file_span(source: str) -> tuple[int, int] | None:
    """The start and end of the local file's path in a source, which may have a driver or archive prefix."""
    if _is_there(source):
        return 0, len(source)
    if "://" in source.removeprefix("vrt://") or source.startswith("<"):
        return None
    for start in (found.end() for found in re.finditer(r'[:"{]|vrt://|/vsi\w+/', source)):
        for end in (found.start() for found in re.finditer(r'[:"}/\\?]|$', source)):
            if end > start and os.path.isfile(source[start:end]):  # noqa: PTH113
                return start, end
    return None


def file_in(source: str) -> Path | None:
    span = _file_span(source)
    return Path(source[slice(*span)]) if span else None


def absolute(source: str) -> str:
    """The same source for a process that has another working folder."""
    span = _file_span(source)
    return f"{source[: span[0]]}{Path(source[slice(*span)]).absolute()}{source[span[1] :]}" if span else source


def short_name(source: str) -> str:
    return Path(without_secrets(source)).name


def distinct_names(names: Sequence[str], sources: Sequence[str]) -> list[str]:
    """Names that repeat get the nearest folder that tells them apart: "ortho.tif (2019)"."""

    def distinct(index: int) -> str:
        twins = [k for k, name in enumerate(names) if name == names[index]]
        files = {k: file_in(sources[k]) for k in twins}
        parts = {k: file.absolute().parts[::-1] for k, file in files.items() if file}
        for depth, part in enumerate(parts.get(index, ())):
            if not any(other[depth : depth + 1] == (part,) for k, other in parts.items() if k != index):
                return f"{names[index]} ({part})"
        return f"{names[index]} ({twins.index(index) + 1})"

    return [name if names.count(name) == 1 else distinct(index) for index, name in enumerate(names)]


def members(text: str, file: Path) -> list[str]:
    """The sources that a VRT's text names. GDAL's own list stops at the first level, and leaves out tables of files."""
    return [
        _beside(file, unescape(name)) if re.search(r"""=\s*["']1""", flags) else unescape(name)
        for _, flags, name in VRT_SOURCE.findall(text)
    ]


def _beside(file: Path, source: str) -> str:
    prefix = re.match(r'(\w{2,}:"?)?', source)
    start = prefix.end() if prefix else 0
    return source[:start] + str(file.parent / source[start:])


def files_of(source: str) -> list[Path]:
    """Every local file that a source is read from, with its sidecars, through VRTs of any depth."""
    names = [source]
    with suppress(InputError), reporting(""):
        if file_in(source):
            names += gdal.OpenEx(source, gdal.OF_VERBOSE_ERROR).GetFileList() or []
    return files_behind(names) + (TileFolder.read(source).tiles if is_tile_folder(source) else [])


def files_behind(sources: Sequence[str]) -> list[Path]:
    """As `files_of`, without the sidecars that only GDAL knows of."""
    names = list(sources)
    files: dict[Path, None] = {}
    while names:
        file = file_in(names.pop())
        if file and file.resolve() not in files:
            files[file.resolve()] = None
            names.append(f"{file}-wal")  # SQLite's log holds a GeoPackage's latest edits
            with suppress(OSError):
                if file.suffix.lower() == ".vrt":
                    names += set(members(file.read_text(encoding="utf-8", errors="replace"), file))
    return sorted(files)


def open_raster(source: str, options: Sequence[str] = ()) -> gdal.Dataset:
    message = tr("{name} cannot be opened as a raster. Check that the file is there and is an image.")
    with reporting(message := message.format(name=without_secrets(source))):
        dataset = gdal.OpenEx(source, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR, open_options=list(options))
    if dataset is None or not dataset.RasterCount:
        raise InputError(message)
    return dataset


def is_sequential(source: str) -> bool:
    return any(file.suffix.lower() in SEQUENTIAL_SUFFIXES for file in [Path(source), *files_of(source)])


@contextmanager
def keeping_open() -> Iterator[None]:
    """Until the last such block ends, `shared_raster` opens each source once, so that GDAL's cache of it lasts."""
    with _lock:
        _keepers.append(None)
    try:
        yield
    finally:
        with _lock:
            _keepers.pop()
            if not _keepers:
                _kept.clear()
                _idle.clear()


@contextmanager
def own_raster(source: str, options: Sequence[str] = ()) -> Iterator[gdal.Dataset]:
    """An open raster for this thread alone. Inside `keeping_open`, a large mosaic is used again afterwards."""
    key = source, *options
    with _lock:
        dataset = _idle[key].pop() if _idle.get(key) else None
    yield (dataset := dataset or open_raster(source, options))
    file = file_in(source) if source.lower().endswith(".vrt") else None
    with _lock:
        if _keepers and file and file.stat().st_size > LARGE_MOSAIC_BYTES:
            _idle.setdefault(key, []).append(dataset)


@contextmanager
def shared_raster(source: str, options: Sequence[str] = ()) -> Iterator[gdal.Dataset]:
    """An open raster, which only one thread uses at a time."""
    with _lock:
        dataset, dataset_lock = _kept.get((source, *options)) or (open_raster(source, options), threading.Lock())
        if _keepers:
            _kept[(source, *options)] = dataset, dataset_lock
    with dataset_lock:
        yield dataset
