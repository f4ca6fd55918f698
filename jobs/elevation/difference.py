"""Writes how much the surface rose between two dates."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...engine.errors import InputError
from ...engine.heights.relief import aligned_reliefs, heights_of
from ...geodata.grid import Window
from ...geodata.raster_output import raster_writer
from ...i18n import tr
from ..monitor import SILENT, Monitor
from ..scene import Scene
from ..tiles.executors import ALL_CORES, run_tiles
from ..tiles.tiling import tiles_of, with_halo


def write_difference(scene: Scene, path: Path | str, monitor: Monitor = SILENT) -> None:
    """A GeoTIFF in metres, from the first heights to the last, without their shift and their vertical offset."""
    surveyed = [date for date in scene.dates if date.heights]
    if len(surveyed) < 2:
        raise InputError(tr("A difference needs heights of two dates. Choose a surface model for each."))

    def rise(tile: Window, _: object) -> np.ndarray:
        window = with_halo(tile, scene.grid)
        images = [date.read(window) for date in (surveyed[0], surveyed[-1])]
        before, after = map(heights_of, aligned_reliefs(images, scene.grid.pixel_size, scene.reach))
        return (after - before)[tile.within(window)]

    with raster_writer(path, scene.grid, scene.extent, ["height change"], unit="m") as write:
        for tile, values in run_tiles(rise, tiles_of(scene), ALL_CORES, monitor):
            write(tile, values[None])
