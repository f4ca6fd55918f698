"""Writes GeoTIFFs on the working grid, window by window."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..engine.errors import InputError
from ..i18n import tr
from .grid import Grid, Window
from .staging import staged, writing

COLOURS = {"red": gdal.GCI_RedBand, "green": gdal.GCI_GreenBand, "blue": gdal.GCI_BlueBand}


def check_raster_name(path: Path | str) -> None:
    if Path(path).suffix.lower() not in (".tif", ".tiff"):
        raise InputError(tr("{path} would be a GeoTIFF. End its name in .tif.").format(path=path))


@contextmanager
def raster_writer(
    path: Path | str,
    grid: Grid,
    extent: Window,
    bands: Sequence[str],
    byte: bool = False,
    geotransform: Sequence[float] = (),
    unit: str = "",
) -> Iterator[Callable[[Window, np.ndarray], None]]:
    """Gives a function that writes (bands, rows, columns) at a window. Floats use NaN for no data."""
    check_raster_name(path)
    options = [
        "TILED=YES",
        "COMPRESS=DEFLATE",
        "ZLEVEL=1",
        "BIGTIFF=IF_SAFER",
        "INTERLEAVE=BAND",
        "PHOTOMETRIC=MINISBLACK",
    ]
    kind, dtype = (gdal.GDT_Byte, np.uint8) if byte else (gdal.GDT_Float32, np.float32)
    with staged(path) as scratch:
        with writing(path):
            opened = [
                gdal.GetDriverByName("GTiff").Create(
                    str(scratch), extent.width, extent.height, len(bands), kind, options
                )
            ]
            opened[0].SetGeoTransform(geotransform or grid.geotransform(extent))
            opened[0].SetProjection(grid.crs)
            for number, name in enumerate(bands, 1):
                opened[0].GetRasterBand(number).SetDescription(name)
                opened[0].GetRasterBand(number).SetUnitType(unit)
                if name in COLOURS or name == "alpha":
                    opened[0].GetRasterBand(number).SetColorInterpretation(COLOURS.get(name, gdal.GCI_AlphaBand))
                if not byte:
                    opened[0].GetRasterBand(number).SetNoDataValue(float("nan"))

        def write(window: Window, values: np.ndarray) -> None:
            data = np.ascontiguousarray(values, dtype).tobytes()
            with writing(path):
                opened[0].WriteRaster(
                    window.column - extent.column, window.row - extent.row, window.width, window.height, data
                )
                opened[0].FlushCache()

        try:
            yield write
        finally:
            with writing(path):
                opened.clear()  # GDAL closes a file when its last reference goes
