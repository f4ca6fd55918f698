"""Height above ground, read through windows from whatever elevation rasters there are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..engine.errors import InputError
from ..engine.ground import PERCENTILE, ground_level, node_spacing
from ..i18n import tr
from .grid import Grid, Window
from .raster import Raster, RasterInput

GROUND_WINDOW_M = 50.0


@dataclass(frozen=True)
class HeightInput:
    """Values are metres. Without a terrain model the ground is estimated, unless it is already `above_ground`."""

    surface: RasterInput
    terrain: RasterInput | None = None
    above_ground: bool = False
    window_m: float = GROUND_WINDOW_M
    percentile: float = PERCENTILE


def read_band(raster: Raster, grid: Grid, window: Window) -> np.ndarray:
    """The first band in its real units, with NaN for no data."""
    values, known = raster.read(grid, window, [1])
    return np.where(known, values[0] * np.float32(raster.scale) + np.float32(raster.offset), np.float32(np.nan))


def ground_window(window: Window, side: float) -> Window:
    """What must be read for the ground under `window` to be the same in whichever tile it is worked out."""
    spacing = node_spacing(side)
    grown = window.grown(int(side / 2) + 2 * spacing)
    left, top = grown.column // spacing * spacing, grown.row // spacing * spacing
    return Window.around((left, top, *grown.bounds[2:]))


@dataclass(frozen=True)
class Heights:
    given: HeightInput
    surface: Raster
    terrain: Raster | None

    @classmethod
    def open(cls, given: HeightInput) -> Heights:
        heights = cls(given, Raster.open(given.surface), Raster.open(given.terrain) if given.terrain else None)
        for raster in heights.rasters:
            if len(raster.roles.visible) > 1:
                raise InputError(
                    tr("{name} is a colour picture, not heights. Choose a raster of one band, in metres.").format(
                        name=raster.name
                    )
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
        side = grid.pixels(self.given.window_m)
        wide = ground_window(window, side)
        surface = read_band(self.surface, grid, wide)
        return (surface - ground_level(surface, side, self.given.percentile))[window.within(wide)]
