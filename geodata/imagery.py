"""One date's rasters, read together as the engine's `Image`."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..engine.errors import InputError
from ..engine.image import NO_DATA_GREY, Image
from ..i18n import tr
from .bands import BandRoles, Stretch
from .grid import Grid, Window
from .heights import HeightInput, Heights
from .raster import Raster, RasterInput, without_collar

SAMPLE_SIDE, SAMPLE_COUNT = 128, 64


@dataclass(frozen=True)
class DateInput:
    """What the user has of one date."""

    image: RasterInput
    roof_probability: RasterInput | None = None  # from another tool, in place of the roof network
    heights: HeightInput | None = None


def spread_windows(area: Window, side: int, count: int) -> list[Window]:
    """Up to `count` tiles of an area, spread evenly but on no lattice, so that they miss no regular pattern."""
    across, down = -(-area.width // side), -(-area.height // side)
    if across * down <= count:
        return area.split(side)
    steps = (0.5 + np.arange(count)[:, None] * np.array([0.7548776662, 0.5698402910])) % 1  # Roberts's R2 sequence
    places = dict.fromkeys((int(x * across), int(y * down)) for x, y in steps)
    return [Window(area.column + x * side, area.row + y * side, side, side).clipped(area) for x, y in places]


def sample_values(raster: Raster, grid: Grid, numbers: list[int], is_image: bool = True) -> np.ndarray:
    """(pixels, bands) values from all over the grid. It looks harder where data is sparse."""
    for count in (SAMPLE_COUNT, 16 * SAMPLE_COUNT):
        parts = []
        for window in spread_windows(grid.window, SAMPLE_SIDE, count):
            values, valid = raster.read(grid, window, numbers)
            valid = without_collar(values, valid) if is_image else valid
            parts.append(values[:, ::2, ::2][:, valid[::2, ::2]].T)
        samples = np.concatenate(parts)
        if len(samples) >= SAMPLE_SIDE**2 or len(parts) < count / 2:
            break
    if not len(samples):
        raise InputError(
            tr("{name} has no data where the images overlap. Check its extent, CRS and nodata value.").format(
                name=raster.name
            )
        )
    return samples


def _is_mask(values: np.ndarray) -> bool:
    """An alpha band that its file does not declare would pass for near infrared, and make every dark roof a plant."""
    return bool(np.isin(values, [0, np.median(values)]).mean() > 0.9)


def _full_probability(raster: Raster, grid: Grid) -> float:
    """The value that stands for certainty: other tools write 1, 100 or 255."""
    low, high = np.percentile(sample_values(raster, grid, [1], is_image=False), [1, 99.9])
    for scale in (1.0, 100.0, 255.0):
        if low >= -0.2 * scale and high <= 1.2 * scale:  # resampling overshoots
            return scale
    raise InputError(
        tr(
            "{name} holds values from {low:.3g} to {high:.3g}, which are no probabilities. Rescale it to 0 to 1."
        ).format(name=raster.name, low=low, high=high)
    )


@dataclass(frozen=True)
class Imagery:
    grid: Grid
    image: Raster
    stretch: Stretch
    roof_probability: Raster | None = None
    full_probability: float = 1.0
    heights: Heights | None = None

    @classmethod
    def open(cls, given: DateInput, image: Raster, grid: Grid) -> Imagery:
        samples = sample_values(image, grid, image.roles.numbers)
        if image.roles.near_infrared and _is_mask(samples[:, 3]):
            image = replace(image, roles=BandRoles(image.roles.visible))
        roofs = Raster.open(given.roof_probability) if given.roof_probability else None
        heights = Heights.open(given.heights) if given.heights else None
        for raster in heights.rasters if heights else []:
            sample_values(raster, grid, [1], is_image=False)  # refuses one that has no data here
        return cls(
            grid,
            image,
            Stretch.fit(samples[:, :3]),
            roofs,
            _full_probability(roofs, grid) if roofs else 1.0,
            heights,
        )

    @property
    def rasters(self) -> list[Raster]:
        return [self.image, *filter(None, [self.roof_probability]), *(self.heights.rasters if self.heights else [])]

    def read(self, window: Window) -> Image:
        values, valid = self.image.read(self.grid, window)
        visible = values[: len(self.image.roles.visible)]
        image = Image(self.stretch.apply(visible), without_collar(visible, valid))
        if self.image.roles.near_infrared:
            image.ndvi = np.clip((values[3] - values[0]) / np.maximum(values[3] + values[0], 1e-9), -1, 1)
        if self.heights:
            image.height = self.heights.read(self.grid, window)
        if self.roof_probability:
            roofs, known = self.roof_probability.read(self.grid, window, [1])
            image.valid &= known
            image.roof = np.clip(roofs[0] / self.full_probability, 0, 1) * image.valid
        if not image.valid.all():
            image.rgb[~image.valid] = NO_DATA_GREY
        return image
