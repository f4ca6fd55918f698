"""A series of images of one place on their working grid."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry

from ...engine.errors import InputError
from ...engine.network.series import read_series
from ...engine.network.unet import Weights
from ...geodata.grid import Window
from ...geodata.imagery import DateInput
from ...geodata.sources import keeping_open
from ...geodata.vectors import Layer, valid_area
from ...geodata.working_grid import WORKING_PIXEL_SIZE, covered_twice, frame_on, series_grid
from ...i18n import tr
from ..database.footprints import Footprints
from ..model import shipped_network
from ..monitor import SILENT, Monitor
from ..scene import LARGEST_SHIFT_M, Scene, opened_dates, opened_image, within_areas
from ..typed_numbers import typed_number
from ..view import View

MIN_IMAGES = 2
MAX_IMAGES = 20  # a tile holds the maps of all images in memory
IMAGES_IN_A_FULL_TILE = 6  # with more, tiles shrink, so that their maps take no more memory
SHIFT_TRIES = 3  # later images that an image is matched with, before its shift counts as unknown


def check_count(count: int) -> None:
    if not MIN_IMAGES <= count <= MAX_IMAGES:
        message = tr("A history needs from {fewest} to {most} images, and has {count}. Add or remove some.")
        raise InputError(message.format(fewest=MIN_IMAGES, most=MAX_IMAGES, count=count))


def bands_of_each(text: str, count: int) -> list[str]:
    """From one choice of bands for all images, or one for each with semicolons between them."""
    choices = [choice.strip() for choice in text.split(";")]
    if len(choices) not in (1, count):
        raise InputError(
            tr("The bands do not match the images. Give one choice for all, or one for each with semicolons between.")
        )
    return choices if len(choices) == count else choices * count


def images_with_heights(text: str, height_count: int, image_count: int) -> list[int]:
    """The index of the image of each height raster, from numbers that start at 1. If all have one, none is needed."""
    words = text.replace(",", " ").replace(";", " ").split()
    if not words and height_count in (0, image_count):
        return list(range(height_count))
    indices = [int(typed_number(word, "HEIGHT_IMAGES", 1, image_count, whole=True)) - 1 for word in words]
    if not len(set(indices)) == len(indices) == height_count:
        raise InputError(tr("Say which image each raster of heights belongs to: one number for each, such as 1, 4."))
    return indices


@dataclass(frozen=True)
class Archive(Scene):
    """Its area is the part that at least two images cover. Results lie on the last image."""

    frames: tuple[BaseGeometry, ...] = ()  # what each image covers, in pixels
    shifts: tuple[complex, ...] = ()  # of each image from the last

    @classmethod
    def open(
        cls,
        dates: Sequence[DateInput],
        areas: Sequence[Layer] = (),
        pixel_size: float | None = None,
        largest_shift: float = LARGEST_SHIFT_M,
        monitor: Monitor = SILENT,
        resolution: float | None = WORKING_PIXEL_SIZE,
    ) -> Archive:
        """`dates` are in order, the earliest first. Sizes are in metres."""
        check_count(len(dates))
        with keeping_open():
            rasters = [opened_image(date, pixel_size, monitor) for date in dates]
            grid = series_grid(rasters, pixel_size, resolution)
            frames = tuple(grid.to_pixels(frame_on(raster, grid.crs), grid.crs) for raster in rasters)
            covered = valid_area(covered_twice(frames).intersection(box(*grid.window.bounds)))
            area = within_areas(covered, grid, areas)
            imageries = opened_dates(dates, rasters, grid, monitor)
            archive = cls(grid, imageries, area, grid.pixels(largest_shift), 0j, frames, (0j,) * len(dates))
            for index in reversed(range(len(dates) - 1 if archive.reach else 0)):
                archive = archive._with_shift_of(index, monitor)
            return archive

    def pair(self, earlier: int, later: int) -> Scene | None:
        """Two of the images, on the part of the area that both cover; None if there is none."""
        area = valid_area(self.area.intersection(self.frames[earlier]).intersection(self.frames[later]))
        dates = (self.dates[earlier], self.dates[later])
        shift = self.shifts[earlier] - self.shifts[later]
        return Scene(self.grid, dates, area, self.reach, shift) if area.area >= 1 else None

    def _with_shift_of(self, index: int, monitor: Monitor) -> Archive:
        """Measures one image's shift; those of later images are known. The nearest in time, most alike, is first."""
        pairs = [(later, pair) for later in range(index + 1, len(self.dates)) if (pair := self.pair(index, later))]
        name = self.dates[index].image.name
        for later, pair in pairs[:SHIFT_TRIES]:
            if (step := pair.measured_shift(monitor)) is not None:
                shift = self.shifts[later] + step
                text = tr(
                    "{name} lies {distance:.1f} m from the last image, towards {azimuth:.0f}°. This is corrected."
                )
                azimuth = self.grid.azimuth(float(np.angle(shift)))
                monitor.info(text.format(name=name, distance=self.grid.metres(abs(shift)), azimuth=azimuth))
                return replace(self, shifts=(*self.shifts[:index], shift, *self.shifts[index + 1 :]))
        if pairs:
            text = tr(
                "{name} has too little in common with the later images to measure its shift. "
                "Check that it shows the same place."
            )
            monitor.warn(text.format(name=name))
        return self

    def placed(self, layer: Layer, monitor: Monitor) -> Footprints:
        """A layer's footprints, with their usual shift. It is measured on the latest of the images that cover most."""
        shares = [round(frame.intersection(self.area).area / self.area.area, 1) for frame in self.frames]
        _, index = max(zip(shares, range(len(shares))))
        footprints = Footprints.place(layer, Scene(self.grid, (self.dates[index],), self.area), monitor)
        return replace(footprints, usual_shift=footprints.usual_shift + self.shifts[index])

    def view(self, window: Window, weights: Weights | None, checkpoint: Callable[[], None]) -> View:
        latest_first = ((date.read(window), shift) for date, shift in zip(self.dates[::-1], self.shifts[::-1]))
        images, steps, skips = read_series(latest_first, weights or shipped_network(), self.reach, checkpoint)
        return View(window, images, steps=steps, skips=skips).with_relief(self.grid, self.reach)

    def shift_of(self, date: int) -> complex:
        return self.shifts[date]

    @property
    def tile_scale(self) -> float:
        return min(IMAGES_IN_A_FULL_TILE / len(self.dates), 1) ** 0.5
