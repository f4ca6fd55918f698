"""Tells whether the files under a window have changed, so that a replaced tile of a mosaic spoils only its place."""

from __future__ import annotations

import hashlib
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal

from .grid import Grid, Window
from .raster import Raster
from .sources import file_in, files_behind, files_of, members, open_raster

PLACED_SOURCE = re.compile(
    r'<(\w+Source)\b(?:(?!</\1>).)*?<DstRect xOff="(\S+)" yOff="(\S+)" xSize="(\S+)" ySize="(\S+)".*?</\1>\s*',
    re.DOTALL,
)


def _stats(files: list[Path]) -> list[object]:
    """QGIS rewrites statistics in an .aux.xml at any time."""
    stats = [(str(file), file.stat()) for file in files if not file.name.endswith(".aux.xml")]
    return [(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats if stat.st_size]


@dataclass(frozen=True)
class Stamps:
    whole: list[object]  # of what every window depends on
    bounds: np.ndarray  # (sources, 4) in the grid's pixels
    sources: list[object]

    @classmethod
    def of(cls, raster: Raster, grid: Grid) -> Stamps:
        file = file_in(raster.path)
        if file and file.suffix.lower() == ".vrt":
            with suppress(OSError):
                return cls._of_mosaic(file, raster, grid)
        stats = _stats(files_of(raster.path))
        remote = None if stats else gdal.VSIStatL(raster.path)
        dataset = open_raster(raster.path, raster.open_options)
        nodata = dataset.GetRasterBand(1).GetNoDataValue()
        return cls([*stats, remote and (remote.size, remote.mtime), nodata], np.zeros((0, 4)), [])

    @classmethod
    def _of_mosaic(cls, file: Path, raster: Raster, grid: Grid) -> Stamps:
        """It goes by the text of the VRT and not by its time, since it is often built again when a tile is replaced."""

        def stamp(text: str) -> list[object]:
            return [text.strip(), *_stats(files_behind(members(text, file)))]

        text = file.read_text(encoding="utf-8", errors="replace")
        found = list(PLACED_SOURCE.finditer(text))
        places = np.array([one.groups()[1:] for one in found], float).reshape(-1, 1, 4)
        corners = places[..., :2] + places[..., 2:] * np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
        on_grid = grid.points_to_pixels(raster.place(corners.reshape(-1, 2)), raster.crs).reshape(-1, 4, 2)
        bounds = np.hstack([on_grid.min(axis=1), on_grid.max(axis=1)])
        return cls(stamp(PLACED_SOURCE.sub("", text)), bounds, [stamp(one[0]) for one in found])

    def within(self, window: Window) -> str:
        """A hash of the stamps of all that the window reads."""
        is_apart = (self.bounds[:, 2:] < window.bounds[:2]) | (self.bounds[:, :2] > window.bounds[2:])
        near = [self.sources[index] for index in np.flatnonzero(~is_apart.any(axis=1))]
        return hashlib.sha256(repr((self.whole, near)).encode()).hexdigest()
