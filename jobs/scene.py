"""The images of one place on their working grid, read window by window."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry

from ..engine.alignment.registration import NO_SHIFT, best_shift, estimate_shift, shift_votes
from ..engine.errors import InputError
from ..engine.network.unet import Weights
from ..geodata.band_choice import GUESSED, open_image
from ..geodata.grid import Grid, Window, spread_windows
from ..geodata.imagery import DateInput, Imagery
from ..geodata.raster import Raster, RasterInput
from ..geodata.sources import keeping_open
from ..geodata.stamps import Stamps
from ..geodata.vectors import Layer, check_has_areas, part_near, valid_area
from ..geodata.working_grid import (
    COARSEST_PIXEL_SIZE,
    WORKING_PIXEL_SIZE,
    covered_twice,
    pixel_size_m,
    size_basis,
    unit_warning,
    working_grid,
)
from ..i18n import tr
from .elevation.heights import check_heights, report_units
from .elevation.surveys import levelled
from .monitor import SILENT, Monitor
from .tiles.threads import slow_blas_warning
from .view import View

LARGEST_SHIFT_M = 12.0  # that is searched for between two images; a wider search takes longer
COARSE_PIXEL_SIZE = 1.05  # metres; with larger pixels houses are missed, and the user is warned
# The sample in which the usual shift is measured. It is limited, so that a large scene opens quickly.
SHIFT_SAMPLE_SIDE = 512  # pixels
SHIFT_SAMPLE_COUNT = 6  # windows


def shapes_on(grid: Grid, layer: Layer) -> list[BaseGeometry]:
    """A layer's shapes in the grid's pixels; empty where a shape cannot be transformed to the grid's CRS."""
    moved = [row.shape if row.shape.is_empty else grid.to_pixels(row.shape, layer.crs) for row in layer.rows]
    return [
        valid_area(shape) if not shape.is_empty and np.isfinite(shape.bounds).all() else Polygon() for shape in moved
    ]


def _area_on(grid: Grid, layer: Layer) -> BaseGeometry:
    check_has_areas(layer)
    near = part_near(layer, grid.to_map(box(*grid.window.bounds), grid.crs), grid.crs)
    return near if near.is_empty else valid_area(grid.to_pixels(near, grid.crs))


def within_areas(area: BaseGeometry, grid: Grid, layers: Sequence[Layer]) -> BaseGeometry:
    """The part of an area, in pixels, that lies in each of the layers."""
    for layer in layers:
        area = valid_area(area.intersection(_area_on(grid, layer)))
        if area.is_empty:
            raise InputError(tr("The area lies outside the imagery. Choose another, or check its CRS."))
    return area


def with_bands(given: RasterInput, monitor: Monitor) -> Raster:
    """Opens an image, and reports the role of each band."""
    choice = open_image(given)
    words = {"name": choice.raster.name, "roles": choice.described()}
    monitor.info(tr("Bands of {name}: {roles}.").format(**words))
    if choice.basis == GUESSED:
        monitor.warn(tr("Check the bands of {name}, and give them yourself if this is wrong: {roles}.").format(**words))
    return choice.raster


def opened_image(date: DateInput, pixel_size: float | None, monitor: Monitor) -> Raster:
    """Opens an image, reports its bands and pixel size, and warns of anything that was guessed."""
    raster = Raster.open(date.image) if date.is_relief else with_bands(date.image, monitor)
    size = pixel_size_m(raster, pixel_size)
    basis = size_basis(raster, pixel_size)
    monitor.info(tr("Pixels of {name}: {size:.2f} m ({basis}).").format(name=raster.name, size=size, basis=basis))
    if warning := unit_warning(raster, pixel_size):
        monitor.warn(warning)
    if COARSE_PIXEL_SIZE < size <= COARSEST_PIXEL_SIZE:
        monitor.warn(
            tr("The pixels of {name} are over a metre wide, so houses will be missed.").format(name=raster.name)
        )
    return raster


def opened_dates(
    dates: Sequence[DateInput], rasters: Sequence[Raster], grid: Grid, monitor: Monitor
) -> tuple[Imagery, ...]:
    """Each date on the grid. It reports the unit of any heights, and warns if the run will be slow."""
    monitor.info(tr("The work is done on pixels of {size:.2f} m.").format(size=grid.pixel_size))
    imageries = []
    for date, raster in zip(dates, rasters):
        monitor.checkpoint()
        imageries.append(Imagery.open(date, raster, grid))
        if heights := imageries[-1].heights:
            report_units(heights, monitor)
    imageries = levelled(imageries, grid, monitor)
    for heights in filter(None, (one.heights for one in imageries)):
        check_heights(heights, grid, monitor)
    if warning := slow_blas_warning():
        monitor.warn(warning)
    return tuple(imageries)


@dataclass(frozen=True)
class Scene:
    """It holds no open file, so threads and other machines can share it."""

    grid: Grid
    dates: tuple[Imagery, ...]
    area: BaseGeometry  # of interest, in pixels
    reach: float = 0.0  # the largest shift that is looked for, in pixels
    usual_shift: complex = 0j

    @classmethod
    def open(
        cls,
        dates: Sequence[DateInput],
        areas: Sequence[Layer] = (),
        pixel_size: float | None = None,
        largest_shift: float = LARGEST_SHIFT_M,
        monitor: Monitor = SILENT,
        resolution: float | None = WORKING_PIXEL_SIZE,
    ) -> Scene:
        """The part that the images, and each layer of `areas`, have in common. Sizes are in metres."""
        with keeping_open():
            rasters = [opened_image(date, pixel_size, monitor) for date in dates]
            grid = working_grid(rasters, pixel_size, resolution)
            area = within_areas(box(*grid.window.bounds), grid, areas)
            imageries = opened_dates(dates, rasters, grid, monitor)
            scene = cls(grid, imageries, area, grid.pixels(largest_shift) if len(dates) == 2 else 0.0)
            return scene._with_usual_shift(monitor) if scene.reach else scene

    def measured_shift(self, monitor: Monitor) -> complex | None:
        """The usual shift between two dates, in pixels; None if they have too little in common."""
        votes = []
        for window in self.sample_windows(SHIFT_SAMPLE_SIDE, SHIFT_SAMPLE_COUNT):
            monitor.checkpoint()
            before, after = (date.read(window) for date in self.dates)
            votes.append(shift_votes(before, after, self.reach).sum(axis=(0, 1)))
        return best_shift(np.sum(votes, axis=0))

    def _with_usual_shift(self, monitor: Monitor) -> Scene:
        shift = self.measured_shift(monitor)
        if shift is None:
            monitor.warn(
                tr(
                    "The dates have too little in common to measure the shift between them. "
                    "Check that they show the same place."
                )
            )
            return self
        monitor.info(
            tr(
                "The earlier image lies {distance:.1f} m from the later, towards {azimuth:.0f}°. This is corrected."
            ).format(distance=self.grid.metres(abs(shift)), azimuth=self.grid.azimuth(float(np.angle(shift))))
        )
        return replace(self, usual_shift=shift)

    @property
    def crs(self) -> str:
        """The CRS of the later image, which is also that of the results."""
        return self.dates[-1].image.crs

    @property
    def has_heights(self) -> bool:
        return any(date.heights for date in self.dates)

    @property
    def is_relief(self) -> bool:
        """Whether it has heights and no images."""
        return self.dates[0].is_relief

    @property
    def extent(self) -> Window:
        return Window.around(self.area.bounds).clipped(self.grid.window)

    def _in_enough_dates(self, areas: Sequence[BaseGeometry]) -> BaseGeometry:
        return valid_area(covered_twice(areas) if len(areas) > 1 else areas[0])

    @property
    def stored(self) -> BaseGeometry:
        """The part of the area for which the files of two dates hold pixels, or of the only one."""
        return valid_area(self._in_enough_dates([date.stored for date in self.dates]).intersection(self.area))

    def sample_windows(self, side: int, count: int) -> list[Window]:
        """Up to `count` windows from all over what two dates show, or the only one.

        They ignore the area, so that a building gets the same status whichever area it is run in.
        """
        shown = self._in_enough_dates([date.shown for date in self.dates])
        return spread_windows(Window.around(shown.bounds) if shown.area else self.extent, side, count, shown)

    @property
    def tile_scale(self) -> float:
        """The side of its tiles, as a share of the usual one."""
        return 1.0

    def shift_of(self, date: int) -> complex:
        """The usual shift of an image from the last."""
        return self.usual_shift if date == 0 else 0j

    def identity(self) -> str:
        """Changes with what the user has asked to read, but not with the contents of the files."""
        return repr((self.grid, [(date.rasters, date.heights) for date in self.dates], self.area.wkb_hex, self.reach))

    def stamps(self) -> list[Stamps]:
        return [Stamps.of(raster, self.grid) for date in self.dates for raster in date.rasters]

    def fingerprint(self) -> str:
        """Changes if anything that results depend on does."""
        return self.identity() + repr([one.within(self.grid.window) for one in self.stamps()])

    def read(self, window: Window, midway: bool = False) -> View:
        """In the frame of the later image, or `midway` between the two."""
        images = [date.read(window) for date in self.dates]
        if not self.reach:
            return View(window, images)
        shift = estimate_shift(images[0], images[-1], self.reach, self.usual_shift)
        shifts = shift.halves() if midway else (shift, NO_SHIFT)
        return View(window, [own.align(image) for own, image in zip(shifts, images)], shifts)

    def view(self, window: Window, weights: Weights | None, checkpoint: Callable[[], None]) -> View:
        """The window as detection reads it: midway, and with the network's maps unless it has no data."""
        view = self.read(window, midway=True)
        if not view.has_data:
            return view
        if self.is_relief:
            return view.as_relief(self.grid)
        return view.with_roofs(weights, checkpoint).with_relief(self.grid, self.reach)
