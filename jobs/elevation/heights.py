"""Writes height above ground from a surface model, and says what unit heights were read in."""

from __future__ import annotations

from pathlib import Path

from ...geodata.heights import FOOT_M, HeightInput, Heights, unit_m
from ...geodata.imagery import heights_on
from ...geodata.raster_output import raster_writer
from ...geodata.working_grid import own_grid
from ...i18n import tr
from ..monitor import SILENT, Monitor
from ..tiles.executors import ALL_CORES, run_tiles

TILE_SIDE = 2048  # pixels; larger tiles need more memory, and smaller ones read their margins more often


def report_units(heights: Heights, monitor: Monitor) -> None:
    for raster in heights.rasters:
        unit, is_doubtful = unit_m(raster, heights.given)
        name = tr("metres") if unit == 1 else tr("feet") if abs(unit - FOOT_M) < 1e-3 else f"{unit:g} m"
        monitor.info(tr("Unit of {name}: {unit}.").format(name=raster.name, unit=name))
        if is_doubtful:
            text = tr("{name} does not name its unit, which is taken to be {unit}. If not, set the unit of heights.")
            monitor.warn(text.format(name=raster.name, unit=name))


def write_heights(
    given: HeightInput, path: Path | str, pixel_size: float | None = None, monitor: Monitor = SILENT
) -> None:
    """A GeoTIFF at the surface model's resolution. `pixel_size` is for a raster without georeferencing."""
    heights = Heights.open(given)
    grid = own_grid(heights.rasters[::-1], pixel_size)
    heights = heights_on(heights, grid)
    report_units(heights, monitor)
    with raster_writer(path, grid, grid.window, ["height above ground"], unit="m") as write:
        for tile, values in run_tiles(
            lambda t, _: heights.read(grid, t), grid.window.split(TILE_SIDE), ALL_CORES, monitor
        ):
            write(tile, values[None])
