"""Folders of tiles, as images."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ..geodata.mosaic import write_mosaic
from ..geodata.raster import RasterInput
from ..geodata.tile_folders import is_tile_folder
from ..i18n import tr
from .monitor import SILENT, Monitor
from .tiles.cache import work_folder

KEPT_DAYS = 14  # as long as the tiles from which a run resumes


def mosaic(folder: Path | str, target: Path | str, monitor: Monitor = SILENT) -> None:
    count = write_mosaic(folder, target, monitor.warn, monitor.progress)
    monitor.info(tr("Tiles in {name}: {count}.").format(name=Path(folder).absolute().name, count=count))


def as_image(given: RasterInput, monitor: Monitor = SILENT) -> RasterInput:
    """A folder becomes a mosaic in the cache. That is built each time, since tiles may have come or gone."""
    if not is_tile_folder(given.path):
        return given
    folder = Path(given.path).absolute()
    target = work_folder("mosaics", str(folder), KEPT_DAYS) / "mosaic.vrt"
    mosaic(folder, target, monitor.part(0, 0))
    return replace(given, path=str(target), label=given.label or folder.name)
