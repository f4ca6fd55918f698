"""One date's rasters, read together as the engine's `Image`."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from ..engine.errors import InputError
from ..engine.heights.relief import relief_of
from ..engine.image import NO_DATA_GREY, Image
from ..i18n import tr
from .bands import Stretch
from .data_areas import data_areas
from .gaps import NO_DATA, SHOWN, GapFinder, Levels
from .grid import Grid, Window, spread_windows
from .heights import LOWEST_LAND_M, HeightInput, Heights
from .patches import CELL
from .raster import Raster, RasterInput

# The sample that an image's stretch is fitted on. It is limited, so that a large image opens quickly.
SAMPLE_SIDE = 128  # pixels
SAMPLE_COUNT = 64  # windows
# Pixels read around a window. The next margin is tried only if a patch may still turn out to be a gap.
CONTEXTS = (CELL, 10 * CELL, 50 * CELL)
INFRARED_IN_GREEN = 0.25  # its usual weight when natural colour is made from colour infrared
UPLAND_M = 20.0  # in an elevation model whose land is higher than this, 0 is a fill value
GROUND_PERCENTILE = 10  # of the values of a surface, that lies on the ground in any town
LEVEL_GROUND_M = 0.25  # from 0, within which the ground of heights above ground lies
Read = tuple[np.ndarray, np.ndarray]  # values, and where they are valid
_per_thread = threading.local()


@dataclass(frozen=True)
class DateInput:
    """What the user has of one date."""

    image: RasterInput
    roof_probability: RasterInput | None = None  # from another tool, in place of the roof network
    heights: HeightInput | None = None

    @classmethod
    def of_surface(cls, heights: HeightInput) -> DateInput:
        """A date without an image."""
        return cls(heights.surface, heights=replace(heights, above_ground=False))

    @property
    def is_relief(self) -> bool:
        return self.heights is not None and self.heights.surface == self.image


@dataclass(frozen=True)
class Coverage:
    """What one date shows of a window."""

    gaps: np.ndarray  # `SHOWN`, or the kind of gap
    lacks_height: np.ndarray | None


def _sample_reads(grid: Grid, shown: BaseGeometry, read: Callable[[Window], Read]) -> list[Read]:
    """Windows from all over the `shown` part of the grid."""
    if grid.width * grid.height <= SAMPLE_COUNT * SAMPLE_SIDE**2:
        return [read(grid.window.grown(CELL))]  # includes the image's edge, which is needed to find a collar
    windows = sorted(spread_windows(grid.window, SAMPLE_SIDE, SAMPLE_COUNT, shown), key=lambda window: window.row)
    reads = [read(window) for window in windows]
    return [one for one in reads if one[1].any()] or reads[:1]


def _values_in(reads: list[Read], raster: Raster) -> np.ndarray:
    samples = np.concatenate([values[:, ::2, ::2][:, valid[::2, ::2]].T for values, valid in reads])
    if not len(samples):
        raise InputError(
            tr("{name} has no data where the images overlap. Check its extent, CRS and nodata value.").format(
                name=raster.name
            )
        )
    return samples


def _sample_values(raster: Raster, grid: Grid) -> np.ndarray:
    """(pixels, 1) values of the first band. A raster that has none on the grid is refused."""
    reads = _sample_reads(
        grid, data_areas(raster, grid)[1], lambda window: raster.read(grid, window, raster.first_band)
    )
    return _values_in(reads, raster)


class _Ground(NamedTuple):
    is_upland: bool  # all but the raster's zeros lie high
    level: float  # with those zeros


def _ground_of(raster: Raster, grid: Grid) -> _Ground:
    """It refuses a raster without data."""
    values = _sample_values(raster, grid)
    elevations = values * raster.scale + raster.offset
    land = elevations[values > 0]
    is_known = elevations > LOWEST_LAND_M
    level = float(np.percentile(elevations[is_known], GROUND_PERCENTILE)) if is_known.any() else 0.0
    return _Ground(bool(len(land) and np.percentile(land, GROUND_PERCENTILE) > UPLAND_M), level)


def heights_on(given: HeightInput, grid: Grid) -> Heights:
    """In an elevation model of high land, 0 is a fill value. One whose ground lies at 0 is height above ground."""
    if given.above_ground is None:
        is_upland, level = _ground_of(Raster.open(given.surface), grid)
        given = replace(given, above_ground=not (is_upland or given.terrain) and abs(level) < LEVEL_GROUND_M)

    def checked(raster: Raster) -> Raster:
        has_fill = _ground_of(raster, grid).is_upland and not given.above_ground
        return replace(raster, hidden=(*raster.hidden, ((raster.first_band[0], 0, 0),))) if has_fill else raster

    heights = Heights.open(given)
    return replace(heights, surface=checked(heights.surface), terrain=heights.terrain and checked(heights.terrain))


def _full_probability(raster: Raster, grid: Grid) -> float:
    """The value that stands for certainty: other tools write 1, 100 or 255."""
    low, high = np.percentile(_sample_values(raster, grid), [1, 99.9])
    for scale in (1.0, 100.0, 255.0):
        if low >= -0.2 * scale and high <= 1.2 * scale:  # resampling overshoots
            return scale
    raise InputError(
        tr(
            "{name} holds values from {low:.3g} to {high:.3g}, which are no probabilities. Rescale it to 0 to 1."
        ).format(name=raster.name, low=low, high=high)
    )


def _colours(image: Raster, values: np.ndarray) -> np.ndarray:
    """The visible bands. Without blue, green takes its place, and near infrared makes plants green again."""
    if not (image.roles.lacks_blue and image.roles.near_infrared):
        return values[: len(image.roles.visible)]
    red, green, _, infrared = values
    return np.array([red, green + INFRARED_IN_GREEN * (infrared - green), green])


def _levels_and_stretch(image: Raster, grid: Grid, area: BaseGeometry) -> tuple[Levels, Stretch]:
    count = len(image.roles.visible)
    reads = _sample_reads(grid, area, lambda window: image.read(grid, window))
    levels = Levels.fit([(values[:count], valid) for values, valid in reads], image.is_byte)
    shown = []
    for values, valid in reads:
        finder = GapFinder(values[:count], valid, levels, grid.pixel_size)
        shown.append((_colours(image, values), (finder.gaps == SHOWN) & ~finder.undecided))
    if not any(valid.any() for _, valid in shown):  # if the whole image is blank, the run reports that later
        shown = [(_colours(image, values), valid) for values, valid in reads]
    return levels, Stretch.fit(_values_in(shown, image))


@dataclass(frozen=True)
class Imagery:
    grid: Grid
    image: Raster
    levels: Levels
    stretch: Stretch
    stored: BaseGeometry = field(repr=False)  # this and the next are as from `data_areas`
    shown: BaseGeometry = field(repr=False)
    roof_probability: Raster | None = None
    full_probability: float = 1.0
    heights: Heights | None = None
    is_relief: bool = False  # whether the heights stand for the image too

    @classmethod
    def open(cls, given: DateInput, image: Raster, grid: Grid) -> Imagery:
        """`image` is the result of `open_image` for `given.image`."""
        stored, shown = data_areas(image, grid)
        levels, stretch = _levels_and_stretch(image, grid, shown)
        roofs = Raster.open(given.roof_probability) if given.roof_probability else None
        heights = heights_on(given.heights, grid) if given.heights else None
        full_probability = _full_probability(roofs, grid) if roofs else 1.0
        return cls(grid, image, levels, stretch, stored, shown, roofs, full_probability, heights, given.is_relief)

    @property
    def rasters(self) -> list[Raster]:
        return [self.image, *filter(None, [self.roof_probability]), *(self.heights.rasters if self.heights else [])]

    def _read_with_gaps(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """A window's values and gaps."""
        for context in CONTEXTS:
            left, top, right, bottom = window.grown(context).bounds
            wide = Window.around((left // CELL * CELL, top // CELL * CELL, right, bottom))
            values, valid = self.image.read(self.grid, wide)
            finder = GapFinder(values[: len(self.image.roles.visible)], valid, self.levels, self.grid.pixel_size)
            rows, columns = window.within(wide)
            if not finder.undecided[rows, columns].any():
                break
        if finder.gaps.any():
            values[:, finder.gaps != SHOWN] = 0
        return values[:, rows, columns], finder.gaps[rows, columns].copy()

    def read(self, window: Window) -> Image:
        if self.heights and self.is_relief:
            image = relief_of(self.heights.read(self.grid, window), self.grid.pixel_size)
            _latest().append((self, window, Coverage(np.where(image.valid, SHOWN, NO_DATA), None)))
            return image
        values, gaps = self._read_with_gaps(window)
        image = Image(self.stretch.apply(_colours(self.image, values)), gaps == SHOWN)
        if self.image.roles.near_infrared:
            image.ndvi = np.clip((values[3] - values[0]) / np.maximum(values[3] + values[0], 1e-9), -1, 1)
        if self.heights:
            image.height = self.heights.read(self.grid, window)
        if self.roof_probability:
            roofs, known = self.roof_probability.read(self.grid, window, self.roof_probability.first_band)
            gaps[image.valid & ~known] = NO_DATA
            image.valid &= known
            image.roof = np.clip(roofs[0] / self.full_probability, 0, 1) * image.valid
        if not image.valid.all():
            image.rgb[~image.valid] = NO_DATA_GREY
        _latest().append((self, window, Coverage(gaps, None if image.height is None else np.isnan(image.height))))
        return image

    def coverage(self, window: Window) -> Coverage:
        """A window that this thread has just read is not read again."""
        for imagery, read, coverage in _latest():
            if imagery is self and read == window:
                return coverage
        self.read(window)
        return _latest()[-1][2]


def _latest() -> deque[tuple[Imagery, Window, Coverage]]:
    return _per_thread.__dict__.setdefault("latest", deque(maxlen=4))
