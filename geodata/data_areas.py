"""Where a sparse raster has data, such as a mosaic of distant villages or a corridor along a railway."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from osgeo import gdal
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..engine.errors import InputError
from ..engine.numerics.arrays import dilate
from .gdal_calls import reporting
from .grid import Grid, Window, map_points
from .mask_outlines import outline_of
from .raster import Raster
from .sources import shared_raster
from .vectors import polygons_in, valid_area

SMALLEST_BLOCK = 256  # pixels on a side, down to which a file is asked where it stores data
GLANCE, SURVEY = 8, 1024  # points along a side, at which a raster is read: first, and then if it is mostly blank
SMALL_IMAGE = 2**20  # pixels; a smaller one is sampled whole


def _stored_blocks(band: gdal.Band, window: Window) -> Iterator[Window]:
    flags, _ = band.GetDataCoverageStatus(window.column, window.row, window.width, window.height)
    has_data, has_gaps = flags & gdal.GDAL_DATA_COVERAGE_STATUS_DATA, flags & gdal.GDAL_DATA_COVERAGE_STATUS_EMPTY
    if has_data and has_gaps and max(window.shape) > SMALLEST_BLOCK:
        for part in window.split(max(window.shape) // 2 + 1, 1):
            yield from _stored_blocks(band, part)
    elif has_data or not has_gaps:
        yield window


def _densified(ring: np.ndarray) -> np.ndarray:
    """With more points on each side, so that it bends as it should in another CRS."""
    return np.concatenate(np.linspace(ring[:-1], ring[1:], 16, endpoint=False, axis=1))


def _on_grid(area: BaseGeometry, raster: Raster, grid: Grid) -> BaseGeometry:
    moved = grid.to_pixels(map_points(area, lambda ring: raster.place(_densified(ring))), raster.crs)
    frame = box(*grid.window.bounds)
    is_placed = not moved.is_empty and np.isfinite(moved.bounds).all()
    return valid_area(valid_area(moved).intersection(frame)) if is_placed else frame


def _stored(dataset: gdal.Dataset, raster: Raster) -> BaseGeometry:
    """In the raster's own pixels. A VRT knows where its tiles lie, and a sparse GeoTIFF which blocks it lacks."""
    blocks = _stored_blocks(dataset.GetRasterBand(raster.first_band[0]), Window(0, 0, *raster.size))
    return unary_union([box(*block.bounds) for block in blocks])


def _is_shown(dataset: gdal.Dataset, raster: Raster, window: Window, points: int) -> np.ndarray:
    """A mask of up to `points` on a side, of what is neither no data nor pure black or white."""
    shape = min(points, window.height), min(points, window.width)
    band = dataset.GetRasterBand(raster.first_band[0])
    asked = window.column, window.row, window.width, window.height, *shape[::-1], gdal.GDT_Float32
    values, mask = (np.frombuffer(one.ReadRaster(*asked), np.float32) for one in (band, band.GetMaskBand()))
    return ((mask > 0) & np.isfinite(values) & (values != 0) & (values != 255)).reshape(shape)


def _shown_part(dataset: gdal.Dataset, raster: Raster, stored: Polygon) -> BaseGeometry:
    window = Window.around(stored.bounds)
    if _is_shown(dataset, raster, window, GLANCE).mean() > 0.5:
        return stored
    mask = dilate(_is_shown(dataset, raster, window, SURVEY))
    scale = np.divide(window.shape, mask.shape)[::-1]
    return valid_area(map_points(outline_of(mask), lambda points: points * scale + window.bounds[:2]))


def data_areas(raster: Raster, grid: Grid) -> tuple[BaseGeometry, BaseGeometry]:
    """In the grid's pixels: all that the raster's files store, and about where it shows land.

    The second is for taking samples, and may miss specks.
    """
    if raster.size[0] * raster.size[1] > SMALL_IMAGE:
        # A damaged part is reported when it is read for the run.
        with suppress(InputError), shared_raster(raster.path, raster.open_options) as dataset, reporting(""):
            stored = _stored(dataset, raster)
            shown = unary_union([_shown_part(dataset, raster, part) for part in polygons_in(stored)])
            return _on_grid(stored.buffer(SMALLEST_BLOCK / 8, 1), raster, grid), _on_grid(shown, raster, grid)
    frame = _on_grid(box(0, 0, *raster.size).buffer(SMALLEST_BLOCK / 8, 1), raster, grid)
    return frame, frame
