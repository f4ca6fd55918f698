"""Height above ground, read through windows from whatever elevation rasters there are."""

from __future__ import annotations

import re
import threading
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..engine.elevation.terrain import TERRAIN_PERCENTILE, node_spacing, sample_step, sampled_terrain
from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .grid import Grid, Window, spread_windows
from .raster import Raster, RasterInput

TERRAIN_WINDOW_M = 50.0  # in which the terrain is estimated; it must be wider than the buildings
LOWEST_LAND_M = -500.0  # no land is lower, so a lower value is fill
HIGHEST_LAND_M = 9000.0  # no land is higher
STRIP_PIXELS = 2**22
FOOT_M = 0.3048
# Between the neighbouring values of a surface model: the median difference, and how much larger that at walls is.
MAX_USUAL_STEP, MIN_WALL_RATIO = 0.7, 15
UNITS = {r"f(oo|ee)?t": FOOT_M, r"^(cm|centim)": 0.01, r"^(dm|decim)": 0.1, r"^(mm|millim)": 0.001, r"^(m$|met)": 1.0}
_per_thread = threading.local()


@dataclass(frozen=True)
class HeightInput:
    """Without a terrain model the terrain is estimated, unless `surface` is already `above_ground`.

    If that is None, its values decide.
    """

    surface: RasterInput
    terrain: RasterInput | None = None
    above_ground: bool | None = False
    window_m: float = TERRAIN_WINDOW_M
    percentile: float = TERRAIN_PERCENTILE
    unit_m: float | None = None  # metres per unit of height; None to read it from the files


def read_band(raster: Raster, grid: Grid, window: Window) -> np.ndarray:
    """The first band in its real units, with NaN for no data and for fill values such as -9999."""
    values, known = raster.read(grid, window, raster.first_band)
    heights = values[0] * np.float32(raster.scale) + np.float32(raster.offset)
    known &= ~raster.with_fringe((heights < LOWEST_LAND_M) | (heights > HIGHEST_LAND_M), grid)
    return np.where(known, heights, np.float32(np.nan))


def unit_m(raster: Raster, given: HeightInput) -> tuple[float, bool]:
    """Metres per unit of height, and whether that is a doubtful guess.

    An elevation model that names no unit is assumed to use the unit of its CRS, as State Plane models do.
    """
    named = (metres for words, metres in UNITS.items() if re.search(words, raster.unit.strip().lower()))
    stated = given.unit_m or next(named, None) or systems.vertical_unit_m(raster.crs)
    guessed = 1.0 if given.above_ground else systems.unit_m(raster.crs)
    return stated or guessed, not stated and systems.unit_m(raster.crs) != 1


def is_surface_model(given: RasterInput) -> bool:
    """Whether what was given as an image is one band of heights: fractions that are smooth, except at walls."""
    raster, grid = Raster.open(given).in_pixels()
    if raster.is_byte or len(raster.roles.visible) > 1 or given.bands:
        return False
    blocks = [read_band(raster, grid, window) for window in spread_windows(grid.window, 128, 16)]
    values, steps = (np.concatenate([one.ravel() for one in some]) for some in (blocks, map(np.diff, blocks)))
    values, steps = values[np.isfinite(values)], np.abs(steps[np.isfinite(steps)])
    if not len(steps) or np.abs(values).max() < 2:  # reflectance
        return False
    usual, at_walls = np.percentile(steps, [50, 99.7])
    has_fractions = bool((values % 1).any())
    return bool(has_fractions and usual < MAX_USUAL_STEP and at_walls >= MIN_WALL_RATIO * usual)


def _in_metres(raster: Raster, given: HeightInput) -> Raster:
    unit = unit_m(raster, given)[0]
    return replace(raster, scale=raster.scale * unit, offset=raster.offset * unit)


def terrain_window(window: Window, side: float) -> Window:
    """The wider window to read, so that the terrain estimated under `window` does not depend on the tiling."""
    spacing = node_spacing(side)
    grown = window.grown(int(side / 2) + 2 * spacing)
    left, top = grown.column // spacing * spacing, grown.row // spacing * spacing
    return Window.around((left, top, *grown.bounds[2:]))


@dataclass(frozen=True)
class Heights:
    given: HeightInput
    surface: Raster
    terrain: Raster | None
    terrain_from: tuple[Raster, ...] = ()  # surfaces of several dates, the lowest of which is read for the terrain

    @classmethod
    def open(cls, given: HeightInput) -> Heights:
        terrain = _in_metres(Raster.open(given.terrain), given) if given.terrain else None
        heights = cls(given, _in_metres(Raster.open(given.surface), given), terrain)
        for raster in heights.rasters:
            if len(raster.roles.visible) > 1:
                raise InputError(
                    tr("{name} is a colour picture, not heights. Choose a raster of one band.").format(name=raster.name)
                )
        return heights

    @property
    def rasters(self) -> list[Raster]:
        return [raster for raster in (self.surface, self.terrain) if raster]

    def read(self, grid: Grid, window: Window) -> np.ndarray:
        """Metres above ground; NaN where they are unknown."""
        if self.terrain:
            return read_band(self.surface, grid, window) - read_band(self.terrain, grid, window)
        if self.given.above_ground:
            return read_band(self.surface, grid, window)
        # The dates of a scene share one terrain, and a thread reads the same window of each in turn.
        sources, place, terrain = getattr(_per_thread, "latest", (None, None, None))
        if not (self.terrain_from and sources is self.terrain_from and place == (grid, window)):
            terrain = self._estimated_terrain(grid, window)
            _per_thread.latest = self.terrain_from, (grid, window), terrain
        return read_band(self.surface, grid, window) - terrain

    def _estimated_terrain(self, grid: Grid, window: Window) -> np.ndarray:
        side = grid.pixels(self.given.window_m)
        wide = terrain_window(window, side)
        step = sample_step(side)
        # Read in strips, since a wide window on fine pixels would not fit in memory.
        height = max(STRIP_PIXELS // wide.width // step, 1) * step
        strips = (
            Window(wide.column, row, wide.width, height).clipped(wide) for row in range(*wide.bounds[1::2], height)
        )

        def lowest(strip: Window) -> np.ndarray:
            surfaces = (
                read_band(one, grid, strip)[::step, ::step].copy() for one in self.terrain_from or [self.surface]
            )
            return reduce(np.fmin, surfaces)

        samples = np.vstack(list(map(lowest, strips)))
        return sampled_terrain(samples, window.within(wide), side, self.given.percentile)
