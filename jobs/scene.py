"""The images of one place on their working grid, read window by window."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..engine.errors import InputError
from ..engine.registration import best_shift, estimate_shift, shift_votes
from ..geodata.band_choice import GUESSED, open_image
from ..geodata.grid import Grid, Window, spread_windows
from ..geodata.imagery import DateInput, Imagery
from ..geodata.raster import Raster, RasterInput
from ..geodata.sources import keeping_open
from ..geodata.vectors import Layer, Row, check_has_areas, valid_area
from ..geodata.working_grid import ground_pixel_size, unit_warning, working_grid
from ..i18n import tr
from .monitor import SILENT, Monitor
from .threads import slow_blas_warning
from .view import View

LARGEST_SHIFT_M = 12.0
COARSE_PIXEL_SIZE = 1.05
SURVEY_SIDE, SURVEY_COUNT = 512, 6


def shapes_on(grid: Grid, layer: Layer) -> list[BaseGeometry]:
    """A layer's shapes in the grid's pixels; empty where a shape has no place in the grid's system."""
    moved = [row.shape if row.shape.is_empty else grid.to_pixels(row.shape, layer.crs) for row in layer.rows]
    return [
        valid_area(shape) if not shape.is_empty and np.isfinite(shape.bounds).all() else Polygon() for shape in moved
    ]


def _area_on(grid: Grid, layer: Layer) -> BaseGeometry:
    """The part of a layer near the grid, in pixels. The rest, such as the whole world, may have no place in its CRS."""
    check_has_areas(layer)
    near = grid.to_ground(box(*grid.window.grown(max(grid.width, grid.height) // 4).bounds), layer.crs)
    shapes = [row.shape for row in layer.rows]
    if np.isfinite(near.bounds).all():
        shapes = [valid_area(shape.intersection(near.envelope)) for shape in shapes]
    return unary_union(shapes_on(grid, replace(layer, rows=[Row(shape, {}) for shape in shapes])))


def _opened(given: RasterInput, pixel_size: float | None, monitor: Monitor) -> Raster:
    choice = open_image(given)
    text = tr("Bands of {name}: {roles}.").format(name=choice.raster.name, roles=choice.described())
    if choice.ground == GUESSED:
        monitor.warn(f"{text} {tr('If that is wrong, give the bands yourself.')}")
    else:
        monitor.info(text)
    if warning := unit_warning(choice.raster, pixel_size):  # now, since it may explain a refusal of the grid
        monitor.warn(warning)
    return choice.raster


def _warnings(dates: Sequence[Imagery], pixel_size: float | None) -> Iterator[str]:
    for date in dates:
        if ground_pixel_size(date.image, pixel_size) > COARSE_PIXEL_SIZE:
            text = tr("The pixels of {name} are over a metre wide, so houses will be missed.")
            yield text.format(name=date.image.name)
        yield from date.heights.unit_warnings() if date.heights else []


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
    ) -> Scene:
        """The part that the images, and each layer of `areas`, have in common. Sizes are in metres."""
        with keeping_open():
            rasters = [_opened(date.image, pixel_size, monitor) for date in dates]
            grid = working_grid(rasters, pixel_size)
            area = box(*grid.window.bounds)
            for layer in areas:
                area = valid_area(area.intersection(_area_on(grid, layer)))
                if area.is_empty:
                    raise InputError(tr("The area lies outside the imagery. Choose another, or check its CRS."))
            imageries = []
            for date, raster in zip(dates, rasters):
                monitor.checkpoint()
                imageries.append(Imagery.open(date, raster, grid))
            for warning in filter(None, [*_warnings(imageries, pixel_size), slow_blas_warning()]):
                monitor.warn(warning)
            scene = cls(grid, tuple(imageries), area, grid.pixels(largest_shift) if len(dates) == 2 else 0.0)
            return scene._surveyed(monitor) if scene.reach else scene

    def _surveyed(self, monitor: Monitor) -> Scene:
        votes = []
        for window in spread_windows(self.extent, SURVEY_SIDE, SURVEY_COUNT):
            monitor.checkpoint()
            before, after = (date.read(window) for date in self.dates)
            votes.append(shift_votes(before, after, self.reach).sum(axis=(0, 1)))
        shift = best_shift(np.sum(votes, axis=0))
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
                "The earlier image lies {distance:.1f} m from the later, towards {azimuth:.0f}°. This is allowed for."
            ).format(distance=self.grid.metres(abs(shift)), azimuth=self.grid.azimuth(float(np.angle(shift))))
        )
        return replace(self, usual_shift=shift)

    @property
    def crs(self) -> str:
        """That of the later image, which results are given in."""
        return self.dates[-1].image.crs

    @property
    def extent(self) -> Window:
        return Window.around(self.area.bounds).clipped(self.grid.window)

    def fingerprint(self) -> str:
        """Changes if anything that results depend on does."""
        files = [raster.fingerprint() for date in self.dates for raster in date.rasters]
        return repr((self.dates, self.area.wkb_hex, self.reach, files))

    def read(self, window: Window) -> View:
        images = [date.read(window) for date in self.dates]
        shift = estimate_shift(images[0], images[-1], self.reach, self.usual_shift)
        return View(window, [shift.align(images[0]), *images[1:]], shift)
