"""Chooses the grid on which a set of images is compared."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .grid import Grid
from .raster import Raster
from .vectors import valid_area

WORKING_PIXEL_SIZE = 0.5  # metres; the coarsest, and the only one of the methods that do without the network
FINEST_PIXEL_SIZE = 0.25  # the network was trained from this to that
RESOLUTIONS = (0.2, 1.0)  # that a user may ask for
SIZE_TOLERANCE = 0.13  # share of the wanted size; pixels within it are not resampled, which would blur them
COARSEST_PIXEL_SIZE = 2.5  # metres; coarser images do not show buildings, and are refused


def _centre(raster: Raster) -> np.ndarray:
    return raster.place(np.array(raster.size) / 2)


def pixel_size_m(raster: Raster, given: float | None) -> float:
    """Metres along the longer side of one of the raster's pixels. `given` is used if the raster has no CRS."""
    if not raster.crs and given:
        return given
    if not raster.georeferenced:
        raise InputError(
            tr("{name} has no georeferencing. Give its pixel size in metres, or georeference it.").format(
                name=raster.name
            )
        )
    return float(np.hypot(*systems.steps_in_metres(raster.crs, _centre(raster), raster.steps).T).max())


def _check_placed(rasters: Sequence[Raster]) -> None:
    def placing(raster: Raster) -> tuple[bool, bool, bool]:
        return systems.is_on_earth(raster.crs), bool(raster.crs), raster.georeferenced

    if len(set(map(placing, rasters))) > 1:
        lacking = min(rasters, key=placing)
        raise InputError(
            tr("{name} lacks the georeferencing that the other image has. Assign its CRS, or georeference it.").format(
                name=lacking.name
            )
        )
    if not rasters[0].georeferenced and len({raster.size for raster in rasters}) > 1:
        raise InputError(
            tr("The images have no georeferencing and differ in size. Georeference them, or crop them alike.")
        )


def check_sharp(name: str, pixel_size: float, unit_note: str = "") -> None:
    """Refuses a coarse image. `unit_note` is a warning about the units, which may be the true cause."""
    if pixel_size > COARSEST_PIXEL_SIZE:
        refusal = tr(
            "{name} is too coarse to show buildings: its pixels are {size:.1f} m wide. "
            "Use imagery of {limit} m or finer; 0.5 m or less is best."
        ).format(name=name, size=pixel_size, limit=COARSEST_PIXEL_SIZE)
        raise InputError(f"{unit_note} {refusal}".strip())


def _is_taken_for_metres(raster: Raster, pixel_size: float | None) -> bool:
    return raster.georeferenced and not raster.crs and not pixel_size


def size_basis(raster: Raster, pixel_size: float | None) -> str:
    """Where `pixel_size_m` comes from."""
    if _is_taken_for_metres(raster, pixel_size):
        return tr("no CRS; units assumed to be metres")
    if raster.is_crs_guessed:
        return tr("no CRS; units assumed to be degrees")
    return tr("from its CRS") if raster.crs else tr("as you gave it")


def unit_warning(raster: Raster, pixel_size: float | None) -> str:
    """What was assumed of a raster that has coordinates but no CRS; "" if nothing was."""
    if raster.is_crs_guessed:
        text = tr("{name} has no CRS. Its coordinates look like degrees, so WGS 84 is assumed. Assign its CRS.")
    elif _is_taken_for_metres(raster, pixel_size):
        text = tr(
            "{name} has no CRS, so its units are assumed to be metres. If they are feet, assign its CRS or give its "
            "pixel size."
        )
    else:
        text = ""
    return text.format(name=raster.name)


def _check_images(rasters: Sequence[Raster], pixel_size: float | None) -> None:
    _check_placed(rasters)
    for raster in rasters:
        check_sharp(raster.name, pixel_size_m(raster, pixel_size), unit_warning(raster, pixel_size))


def _resolution(rasters: Sequence[Raster], pixel_size: float | None, wanted: float | None) -> float:
    """The `wanted` one, or else that of the coarsest image: a comparison gains nothing from one date's detail."""
    coarsest = max(pixel_size_m(raster, pixel_size) for raster in rasters)
    return wanted or float(np.clip(round(coarsest, 2), FINEST_PIXEL_SIZE, WORKING_PIXEL_SIZE))


def working_grid(
    rasters: Sequence[Raster], pixel_size: float | None = None, resolution: float | None = WORKING_PIXEL_SIZE
) -> Grid:
    """The grid over the part that all `rasters` cover. It keeps the pixels of the last one if they are suitable.

    `resolution` is in metres per pixel; None follows the imagery.
    """
    _check_images(rasters, pixel_size)
    return _grid_over(_covered_by_all, rasters, pixel_size, _resolution(rasters, pixel_size, resolution))


def series_grid(
    rasters: Sequence[Raster], pixel_size: float | None = None, resolution: float | None = WORKING_PIXEL_SIZE
) -> Grid:
    """Like `working_grid`, over the part that at least two of the rasters cover."""
    _check_images(rasters, pixel_size)
    return _grid_over(_covered_by_two, rasters, pixel_size, _resolution(rasters, pixel_size, resolution))


def own_grid(rasters: Sequence[Raster], pixel_size: float | None = None) -> Grid:
    """Like `working_grid`, at the resolution of the last raster, however coarse."""
    _check_placed(rasters)
    return _grid_over(_covered_by_all, rasters, pixel_size, pixel_size_m(rasters[-1], pixel_size))


def frame_on(raster: Raster, crs: str) -> BaseGeometry:
    """The area that a raster covers, in `crs`; empty if it cannot be transformed."""
    border = systems.transform(raster.border(), raster.crs, crs)
    return Polygon(border).buffer(0) if np.isfinite(border).all() else Polygon()


def covered_twice(frames: Sequence[BaseGeometry]) -> BaseGeometry:
    once, twice = Polygon(), Polygon()
    for frame in frames:
        once, twice = once.union(frame), twice.union(valid_area(once.intersection(frame)))
    return twice


def _covered_by_all(rasters: Sequence[Raster], crs: str, min_area: float) -> BaseGeometry:
    lead = rasters[-1]
    whole = Polygon(systems.transform(lead.border(), lead.crs, crs))
    common = reduce(lambda part, raster: part.intersection(frame_on(raster, crs)), rasters[:-1], whole)
    if common.area < min_area:
        if len(rasters) == 1:
            raise InputError(tr("{name} is too small to hold a building. Use a larger image.").format(name=lead.name))
        raise InputError(
            tr(
                "{first} and {second} do not overlap. Check that they show the same place and have the right CRS."
            ).format(first=rasters[0].name, second=lead.name)
        )
    return common


def _covered_by_two(rasters: Sequence[Raster], crs: str, min_area: float) -> BaseGeometry:
    frames = [frame_on(raster, crs) for raster in rasters]
    covered = covered_twice(frames)
    for raster, frame in zip(rasters, frames):
        if frame.intersection(covered).area < min_area:
            message = tr("{name} overlaps no other image. Check that it shows the same place and has the right CRS.")
            raise InputError(message.format(name=raster.name))
    return covered


def _grid_over(
    covered: Callable[[Sequence[Raster], str, float], BaseGeometry],
    rasters: Sequence[Raster],
    pixel_size: float | None,
    wanted: float,
) -> Grid:
    lead = rasters[-1]
    native = pixel_size_m(lead, pixel_size)
    crs, unit = systems.true_scale_system(lead.crs, _centre(lead))
    if not crs:
        unit = native / float(np.hypot(*lead.steps.T).max())
    step = wanted / unit
    anchor = np.zeros(2)
    upright = np.allclose(lead.steps / np.abs(lead.steps).max(), [[1, 0], [0, -1]], atol=1e-6)
    if crs == lead.crs:
        anchor = lead.place(np.zeros(2))
        if upright and abs(native / wanted - 1) <= SIZE_TOLERANCE:
            step = lead.geotransform[1]

    common = covered(rasters, crs, (16 * step) ** 2)
    bounds = (np.reshape(common.bounds, (2, 2)) - anchor) / step
    low, high = np.floor(bounds[0] + 0.01), np.ceil(bounds[1] - 0.01)
    east, north = systems.steps_in_metres(crs, np.array(common.centroid.coords[0]), np.array([[0, step]]))[0]
    return Grid(
        crs=crs,
        left=float(anchor[0] + low[0] * step),
        top=float(anchor[1] + high[1] * step),
        step=float(step),
        pixel_size=float(step * unit),
        width=int(high[0] - low[0]),
        height=int(high[1] - low[1]),
        north=float(-np.degrees(np.arctan2(east, north))),
    )
