"""Writes height above ground from a surface model."""

from __future__ import annotations

from pathlib import Path

from ..geodata.heights import HeightInput, Heights
from ..geodata.imagery import sample_values
from ..geodata.raster_output import raster_writer
from ..geodata.working_grid import own_grid
from .executors import ALL_CORES, run_tiles
from .monitor import SILENT, Monitor

TILE_SIDE = 2048


def write_heights(
    given: HeightInput, path: Path | str, pixel_size: float | None = None, monitor: Monitor = SILENT
) -> None:
    """A GeoTIFF at the surface model's resolution. `pixel_size` serves a raster without georeferencing."""
    heights = Heights.open(given)
    grid = own_grid(heights.rasters[::-1], pixel_size)
    for raster in heights.rasters:
        sample_values(raster, grid)
    for warning in heights.unit_warnings():
        monitor.warn(warning)
    with raster_writer(path, grid, grid.window, ["height above ground"], unit="m") as write:
        for tile, values in run_tiles(
            lambda t, _: heights.read(grid, t), grid.window.split(TILE_SIDE), ALL_CORES, monitor
        ):
            write(tile, values[None])
