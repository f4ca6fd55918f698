"""Writes disparity, and local relief, from a rectified stereo pair."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...engine.elevation.stereo import disparity
from ...engine.elevation.terrain import terrain_height
from ...engine.errors import InputError
from ...engine.optional import require
from ...geodata.grid import Window
from ...geodata.heights import terrain_window
from ...geodata.imagery import DateInput, Imagery
from ...geodata.raster import Raster, RasterInput
from ...geodata.raster_output import raster_writer
from ...i18n import tr
from ..monitor import SILENT, Monitor
from ..scene import with_bands
from ..tiles.executors import ALL_CORES, run_tiles

TILE_SIDE = 768  # pixels; it limits the memory per thread
MAX_DISPARITIES = 512  # pixels; time and memory grow with the range that is searched


@dataclass(frozen=True)
class StereoOptions:
    lowest: int = -32  # disparity, in pixels
    highest: int = 159
    terrain_window: int = 200  # pixels
    metres_per_disparity: float = 1.0


def _in_pixels(given: RasterInput, monitor: Monitor) -> tuple[Raster, Imagery]:
    """A rectified pair is matched row by row, so any georeferencing is ignored."""
    raster = with_bands(given, monitor)
    return raster, Imagery.open(DateInput(given), *raster.in_pixels())


def write_disparity(
    left: RasterInput,
    right: RasterInput,
    options: StereoOptions,
    path: Path | str,
    relief_path: Path | str = "",
    monitor: Monitor = SILENT,
) -> None:
    """Both outputs lie on the left image. Relief is disparity above its local 20th percentile, scaled to metres."""
    require("cv2")
    if not 0 < options.highest - options.lowest <= MAX_DISPARITIES:
        raise InputError(
            tr("The highest disparity must exceed the lowest by 1 to {limit}. Change the range.").format(
                limit=MAX_DISPARITIES
            )
        )
    placed, first = _in_pixels(left, monitor)
    _, second = _in_pixels(right, monitor)
    if first.grid.height != second.grid.height:
        raise InputError(tr("The two images differ in height, so they are not a rectified pair. Rectify them first."))
    grid = first.grid
    reach = max(abs(options.lowest), abs(options.highest))

    def match(tile: Window, _checkpoint: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
        wide = terrain_window(tile, options.terrain_window)
        read = Window(wide.column - reach, wide.row, wide.width + 2 * reach, wide.height).clipped(grid.window)
        images = first.read(read), second.read(read)
        found = np.where(
            images[0].valid, disparity(images[0].grey, images[1].grey, options.lowest, options.highest), np.nan
        )
        values = np.full(wide.shape, np.nan, np.float32)
        both = wide.clipped(read)
        values[both.within(wide)] = found[both.within(read)]
        relief = (values - terrain_height(values, options.terrain_window)) * options.metres_per_disparity
        return values[tile.within(wide)], relief[tile.within(wide)]

    with ExitStack() as files:
        writers = [
            files.enter_context(
                raster_writer(
                    target, replace(grid, crs=placed.crs), grid.window, [name], geotransform=placed.geotransform
                )
            )
            for target, name in ((path, "disparity"), (relief_path, "relief"))
            if target
        ]
        for tile, maps in run_tiles(match, grid.window.split(TILE_SIDE), ALL_CORES, monitor):
            for write, values in zip(writers, maps):
                write(tile, values[None])
