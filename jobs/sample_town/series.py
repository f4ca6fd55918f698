"""The sample town on four dates. The first has the buildings of its earlier date, and the last those of its later."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...engine.geometry.rectangles import Rectangles
from ...engine.numerics.arrays import blur
from ...geodata.grid import Grid, Window
from ...geodata.raster_output import raster_writer
from ...geodata.vectors import Row, write_layer
from ..monitor import Monitor
from .painting import AFTER_DAY, BEFORE_DAY, Day, paint_date
from .plan import ROOF_COLOURS, House, Plot

YEARS = (2012, 2016, 2020, 2024)
DAYS = (
    BEFORE_DAY,
    Day(sun_azimuth=230, sun_elevation=42, grass=(0.47, 0.46, 0.3, 0.7), exposure=0.9, haze=0.35, shift=(-3, 1)),
    Day(sun_azimuth=165, sun_elevation=60, grass=(0.36, 0.5, 0.28, 0.9), exposure=1.0, haze=0.05, shift=(1, 4)),
    AFTER_DAY,
)
GREY = 1  # index of the image that is blurred and has no colour
PARTIAL = 2  # index of the image that does not cover the east of the town
GRAIN = 2.5  # standard deviation of the grey image's noise, in grey levels
COVERED = 0.8  # share of the town's width that the partial image covers


@dataclass(frozen=True)
class SampleSeries:
    images: tuple[Path, ...]
    truth: Path

    @classmethod
    def inside(cls, folder: Path) -> SampleSeries:
        return cls(tuple(folder / f"town_{year}.tif" for year in YEARS), folder / "history_truth.gpkg")


class Life(NamedTuple):
    """One building's form on each date on which it exists."""

    forms: dict[int, House]

    @classmethod
    def of(cls, house: House, start: int, end: int) -> Life:
        return cls(dict.fromkeys(range(start, end), house))


def _lives(plot: Plot, number: int) -> list[Life]:
    count = len(YEARS)
    event = 1 + number % (len(YEARS) - 1)
    if plot.house is None:  # a house comes and goes between the first date and the last
        wings = Rectangles.of([plot.centre.real], [plot.centre.imag], [30], [20], 0.1)
        return [Life.of(House(wings, ROOF_COLOURS[number % 2], 4, pitched=True), 1, count - 1)]
    spans = ((plot.before, 0, event), (plot.after, event, count))
    lives = [Life.of(house, start, end) for house, start, end in spans if house]
    is_one = plot.before and plot.after and plot.before.colour == plot.after.colour  # kept or extended
    return [Life(lives[0].forms | lives[1].forms)] if is_one else lives


def _truth_row(life: Life, extents: Sequence[Window], grid: Grid) -> Row:
    """An image that does not show a building cannot be its first or its last."""
    outline = life.forms[max(life.forms)].outline
    shown = [index + 1 for index in life.forms if outline.centroid.x < extents[index].width]
    return Row(grid.to_map(outline, grid.crs), {"first_image": min(shown), "last_image": max(shown)})


def _as_on_film(values: np.ndarray, seed: int) -> np.ndarray:
    grey = blur(values.mean(axis=0), 2) + np.random.default_rng(seed).normal(0, GRAIN, values.shape[1:])
    return np.clip(grey, 0, 255).astype(np.uint8)[None]


def write_series(series: SampleSeries, plots: Sequence[Plot], grid: Grid, seed: int, monitor: Monitor) -> None:
    lives = [life for number, plot in enumerate(plots) for life in _lives(plot, number)]
    wings = Rectangles.join([house.wings for life in lives for house in life.forms.values()])
    extents = [Window(0, 0, int(grid.width * (COVERED if k == PARTIAL else 1)), grid.height) for k in range(len(DAYS))]
    for index, (path, day, extent) in enumerate(zip(series.images, DAYS, extents)):
        houses = [life.forms[index] for life in lives if index in life.forms]
        values = paint_date(houses, wings, grid.width, day, seed)[0][:3, :, : extent.width]
        values = _as_on_film(values, seed) if index == GREY else values
        bands = ("grey",) if index == GREY else ("red", "green", "blue")
        with raster_writer(path, grid, extent, bands, byte=True) as write:
            write(extent, values)
        monitor.progress((index + 1) / len(DAYS))
    fields = {"first_image": int, "last_image": int}
    write_layer(series.truth, grid.crs, dict(fields), (_truth_row(life, extents, grid) for life in lives))
