"""Writes height above ground from a surface model, and checks the heights that a run is given."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...engine.errors import InputError
from ...geodata.data_areas import data_areas
from ...geodata.grid import Grid, spread_windows
from ...geodata.heights import FOOT_M, HeightInput, Heights, unit_m
from ...geodata.imagery import heights_on
from ...geodata.raster_output import raster_writer
from ...geodata.working_grid import own_grid
from ...i18n import tr
from ..monitor import SILENT, Monitor
from ..tiles.executors import ALL_CORES, run_tiles

TILE_SIDE = 2048  # pixels; larger tiles need more memory, and smaller ones read their margins more often
SAMPLE_SIDE, SAMPLE_COUNT = 128, 32  # pixels and windows of the sample in which heights are checked
TOLERANCE_M = 2.5  # by which the ground of a surface may lie off its terrain
MAX_LOWEST_M = 25.0  # above ground; even a forest has clearings that are lower
TALLEST_M = 300.0  # above ground, that a tenth of any town stays below


def report_units(heights: Heights, monitor: Monitor) -> None:
    for raster in heights.rasters:
        unit, is_doubtful = unit_m(raster, heights.given)
        name = tr("metres") if unit == 1 else tr("feet") if abs(unit - FOOT_M) < 1e-3 else f"{unit:g} m"
        monitor.info(tr("Unit of {name}: {unit}.").format(name=raster.name, unit=name))
        if heights.given.above_ground:
            monitor.info(tr("{name} is read as height above ground.").format(name=raster.name))
        if is_doubtful:
            text = tr("{name} does not name its unit, which is taken to be {unit}. If not, set the unit of heights.")
            monitor.warn(text.format(name=raster.name, unit=name))


def check_heights(heights: Heights, grid: Grid, monitor: Monitor) -> None:
    """Refuses heights above ground that no town has. Those over an estimated terrain always start at zero."""
    windows = spread_windows(grid.window, SAMPLE_SIDE, SAMPLE_COUNT, data_areas(heights.surface, grid)[1])
    values = np.concatenate([heights.read(grid, window)[::2, ::2].ravel() for window in windows])
    values = values[np.isfinite(values)]
    if not len(values):
        return
    lowest, low, middle, high, highest = np.percentile(values, [2, 10, 50, 90, 98])
    if not (heights.terrain or heights.given.above_ground):
        lowest = low = middle = 0
    words = {"names": " / ".join(raster.name for raster in heights.rasters), "lowest": lowest}
    cure = (
        tr("Check that the two are not swapped, and have the same unit and vertical datum.")
        if heights.terrain
        else tr("Check its unit.")
    )
    if lowest < -TOLERANCE_M and (highest < TOLERANCE_M or middle < -TOLERANCE_M):
        text = tr("{names}: the surface lies {depth:.0f} m below the terrain, which cannot be right.")
        raise InputError(f"{text.format(depth=-lowest, **words)} {cure}")
    if lowest > MAX_LOWEST_M or high > TALLEST_M:
        text = tr("{names}: heights above ground run from {lowest:.0f} to {highest:.0f} m, which cannot be right.")
        raise InputError(f"{text.format(highest=highest, **words)} {cure}")
    if lowest > TOLERANCE_M or low < -TOLERANCE_M:
        text = tr("{names}: the ground lies at a height of {lowest:.0f} m, where it should be near 0.")
        monitor.warn(f"{text.format(**words)} {cure}")


def write_heights(
    given: HeightInput, path: Path | str, pixel_size: float | None = None, monitor: Monitor = SILENT
) -> None:
    """A GeoTIFF at the surface model's resolution. `pixel_size` is for a raster without georeferencing."""
    grid = own_grid(Heights.open(given).rasters[::-1], pixel_size)
    heights = heights_on(given, grid)
    report_units(heights, monitor)
    check_heights(heights, grid, monitor)
    with raster_writer(path, grid, grid.window, ["height above ground"], unit="m") as write:
        for tile, values in run_tiles(
            lambda t, _: heights.read(grid, t), grid.window.split(TILE_SIDE), ALL_CORES, monitor
        ):
            write(tile, values[None])
