"""Makes the heights of several dates comparable, and refuses those that cannot be."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from shapely.geometry import box

from ...engine.errors import InputError
from ...engine.heights.relief import without_small_holes
from ...geodata.grid import Grid, Window, spread_windows
from ...geodata.heights import FOOT_M, Heights, read_band
from ...geodata.imagery import Imagery
from ...geodata.working_grid import frame_on, pixel_size_m
from ...i18n import tr
from ..monitor import Monitor

SAMPLE_SIDE, SAMPLE_COUNT = 160, 16  # pixels and windows
GROUND_M = 0.7  # above the estimated terrain; what is lower counts as ground
RAISED_M = 2.5
MIN_RAISED_M2 = 250  # on both dates, from which their units can be compared
UNIT_TOLERANCE = 0.12  # share of the ratio of a metre to a foot
BARE_SHARE = 0.002  # of a model; with less that is raised, it may be a terrain model
MAX_OFFSET_M = 2.0  # between two surveys in one vertical datum
MAX_SIZE_RATIO = 1.4  # between pixel sizes that show the same detail
MIN_KNOWN_SHARE = 0.95  # of a model, below which its holes or its extent are worth a warning


class _Sample(NamedTuple):
    """The same pixels of one date."""

    name: str
    surface: np.ndarray
    height: np.ndarray  # above its own estimated terrain, so that no datum matters
    known_share: float  # with small holes filled

    @classmethod
    def of(cls, heights: Heights, grid: Grid, windows: Sequence[Window]) -> _Sample:
        alone = replace(heights, terrain=None)
        surfaces = [read_band(heights.surface, grid, window) for window in windows]
        known = [without_small_holes(np.isfinite(one), grid.pixel_size) for one in surfaces]
        layers = surfaces, [alone.read(grid, window) for window in windows], known
        surface, height, is_known = (np.concatenate([one.ravel() for one in some]) for some in layers)
        return cls(heights.surface.name, surface, height, float(is_known.mean()))

    @property
    def is_bare(self) -> bool:
        return bool((self.height > RAISED_M).sum() < BARE_SHARE * np.isfinite(self.height).sum())


def _check_units(first: _Sample, other: _Sample, grid: Grid) -> None:
    raised = (first.height > RAISED_M) & (other.height > RAISED_M)
    if raised.sum() * grid.pixel_size**2 >= MIN_RAISED_M2:
        ratio = float(np.median(other.height[raised] / first.height[raised]))
        if abs(max(ratio, 1 / ratio) * FOOT_M - 1) < UNIT_TOLERANCE:
            text = tr(
                "Roofs and trees are 3.3 times as high in {feet} as in {metres}, so the first seems to be in feet. "
                "Multiply it by 0.3048 in the raster calculator."
            )
            feet, metres = (other, first) if ratio > 1 else (first, other)
            raise InputError(text.format(feet=feet.name, metres=metres.name))


def _check_contents(samples: Sequence[_Sample], monitor: Monitor) -> None:
    for sample in samples:
        if sample.is_bare:
            text = tr(
                "{name} shows hardly any buildings or trees. If it is a terrain model (DTM), every building will count "
                "as a change: give the surface model (DSM) instead."
            )
            monitor.warn(text.format(name=sample.name))
        if sample.known_share < MIN_KNOWN_SHARE:
            text = tr(
                "{name} has holes or no data on about {share:.0%} of the area, where heights show no change. "
                'If those are not water, run "Fill nodata" on it, or give a model that covers the area.'
            )
            monitor.warn(text.format(name=sample.name, share=1 - sample.known_share))


def _check_grids(surveys: Sequence[Heights], grid: Grid, monitor: Monitor) -> None:
    """Where surface models stand for the images, the grid is only what they have in common."""
    rasters = [one.surface for one in surveys]
    sizes = [pixel_size_m(one, None if one.georeferenced else grid.pixel_size) for one in rasters]
    if max(sizes) > MAX_SIZE_RATIO * min(sizes):
        text = tr(
            "The heights differ in pixel size, from {fine:.2f} to {coarse:.2f} m. They are resampled, but {name} may "
            "not show small buildings. Grid both alike if you can."
        )
        monitor.warn(text.format(fine=min(sizes), coarse=max(sizes), name=rasters[int(np.argmax(sizes))].name))
    frames = [grid.to_pixels(frame_on(one, grid.crs), grid.crs) for one in rasters]
    small, large = (int(pick([frame.area for frame in frames])) for pick in (np.argmin, np.argmax))
    share = frames[small].intersection(frames[large]).area / frames[large].area
    if share < MIN_KNOWN_SHARE and frames[small].buffer(2).contains(box(*grid.window.bounds)):
        text = tr("{name} covers only {share:.0%} of {other}. Heights are compared only where both have data.")
        monitor.warn(text.format(name=rasters[small].name, other=rasters[large].name, share=share))


def _offset(first: _Sample, other: _Sample) -> float:
    """How much higher the other lies, on the ground that both show."""
    ground = (np.abs(first.height) < GROUND_M) & (np.abs(other.height) < GROUND_M)
    return float(np.median((other.surface - first.surface)[ground])) if ground.any() else 0.0


def _report_offset(name: str, other: str, offset: float, monitor: Monitor) -> None:
    text = tr("The vertical offset of {name} from {other} is {offset:+.2f} m. This is corrected.")
    text = text.format(name=name, other=other, offset=offset)
    if abs(offset) > MAX_OFFSET_M:
        advice = tr("So large an offset means different vertical datums. Over a wide area, convert them to one.")
        monitor.warn(f"{text} {advice}")
    else:
        monitor.info(text)


def _off_terrain(heights: Heights, sample: _Sample, grid: Grid, windows: Sequence[Window]) -> float:
    """How far its ground lies from its terrain model; 0 without one."""
    if heights.terrain is None:
        return 0.0
    terrain = np.concatenate([read_band(heights.terrain, grid, window).ravel() for window in windows])
    return abs(_offset(sample._replace(surface=np.where(np.isnan(terrain), sample.surface, terrain)), sample))


def levelled(dates: Sequence[Imagery], grid: Grid, monitor: Monitor) -> list[Imagery]:
    """The dates with their surfaces in one vertical datum and over one terrain, so that only real changes differ.

    That datum is the first's, or the one that best fits a given terrain model.
    """
    surveys = {index: date.heights for index, date in enumerate(dates) if date.heights}
    if len(surveys) < 2:
        return list(dates)
    _check_grids(list(surveys.values()), grid, monitor)
    windows = spread_windows(grid.window, SAMPLE_SIDE, SAMPLE_COUNT, dates[-1].shown)
    samples = {index: _Sample.of(one, grid, windows) for index, one in surveys.items()}
    first, *others = samples.values()
    for other in others:
        _check_units(first, other, grid)
    _check_contents(list(samples.values()), monitor)
    base = min(
        surveys, key=lambda k: (surveys[k].given.above_ground, _off_terrain(surveys[k], samples[k], grid, windows))
    )
    kind = surveys[base].given.above_ground
    surfaces = {}
    for index, one in surveys.items():
        offset = _offset(samples[base], samples[index])
        if one.given.above_ground == kind or abs(offset) < MAX_OFFSET_M:  # near sea level, the two kinds look alike
            surfaces[index] = replace(one.surface, offset=one.surface.offset - offset)
            if index != base:
                _report_offset(samples[index].name, samples[base].name, offset, monitor)
    ends = surfaces[min(surfaces)], surfaces[max(surfaces)]
    for index, surface in surfaces.items():
        surveys[index] = Heights(
            replace(surveys[index].given, above_ground=kind), surface, surveys[index].terrain, ends
        )
    return [replace(date, heights=surveys.get(index)) for index, date in enumerate(dates)]
