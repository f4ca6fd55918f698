"""Saves a layer that only QGIS can read, such as XYZ, WMS or WMTS, as a GeoTIFF."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from qgis.core import Qgis, QgsRasterBlockFeedback, QgsRasterDataProvider, QgsRasterLayer, QgsRectangle

from ..engine.errors import InputError
from ..geodata import crs
from ..geodata.grid import Grid, Window
from ..geodata.raster import RasterInput
from ..geodata.raster_output import raster_writer
from ..i18n import tr
from ..jobs.cache import work_folder
from ..jobs.monitor import Monitor
from .layers import crs_text

MOST_MEGAPIXELS = 2000
BLOCK_SIDE = 1024


class WebLayer:
    """Made on the layer's thread. `save` may then run on any other."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        self.name, self.source, self.crs = layer.name(), layer.source(), crs_text(layer.crs())
        self._provider: QgsRasterDataProvider = layer.dataProvider().clone()
        self._provider.moveToThread(None)  # so that the thread which reads it need not be this one

    def _grid(self, points: np.ndarray, points_crs: str, pixel_size: float) -> Grid:
        places = crs.transform(points, points_crs, self.crs)
        low, high = places.min(axis=0), places.max(axis=0)
        step = pixel_size / float(
            np.hypot(*crs.ground_steps(self.crs, (low + high) / 2, np.eye(2) * 1e-3).T).max() / 1e-3
        )
        width, height = (int(count) for count in np.ceil((high - low) / step))
        if width * height > MOST_MEGAPIXELS * 1e6:
            raise InputError(
                tr(
                    "That area of {name} is {count:.0f} megapixels, and the limit is {limit}. Choose a smaller area."
                ).format(name=self.name, count=width * height / 1e6, limit=MOST_MEGAPIXELS)
            )
        return Grid(self.crs, float(low[0]), float(high[1]), step, pixel_size, width, height)

    def _block(self, grid: Grid, window: Window, feedback: QgsRasterBlockFeedback) -> np.ndarray:
        """(4, rows, columns) red, green, blue and alpha. A tile that fails is transparent."""
        left, step, _, top, _, _ = grid.geotransform(window)
        extent = QgsRectangle(left, top - window.height * step, left + window.width * step, top)
        block = self._provider.block(1, extent, window.width, window.height, feedback)
        if block.dataType() not in (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied) and block.isValid():
            raise InputError(
                tr("{name} is not a picture layer. Export it to a GeoTIFF, and use that.").format(name=self.name)
            )
        data = np.frombuffer(bytes(block.data()), np.uint8)
        if data.size != 4 * window.width * window.height:
            return np.zeros((4, *window.shape), np.uint8)
        bands = data.reshape(*window.shape, 4).transpose(2, 0, 1)[[2, 1, 0, 3]]
        return bands * (bands[3] == 255)

    def save(
        self, points: np.ndarray, points_crs: str, pixel_size: float, feedback: QgsRasterBlockFeedback, monitor: Monitor
    ) -> Path:
        """Fetches the box round `points`. A complete copy is kept for a day, so that a run can resume."""
        grid = self._grid(points, points_crs, pixel_size)
        folder = work_folder("web", repr((self.source, grid)), kept_days=1)
        path, complete = (
            folder / ("".join(c if c.isalnum() else "_" for c in self.name[:40]) + ".tif"),
            folder / "complete",
        )
        if path.exists() and complete.exists():
            return path
        windows, missing = grid.window.split(BLOCK_SIDE), 0
        with raster_writer(path, grid, grid.window, ("red", "green", "blue", "alpha"), byte=True) as write:
            for done, window in enumerate(windows, 1):
                bands = self._block(grid, window, feedback)
                missing += int((bands[3] == 0).sum())
                write(window, bands)
                monitor.progress(done / len(windows))
            if missing == grid.width * grid.height:
                raise InputError(
                    tr(
                        "{name} sent no imagery for this area. Check the connection, and that the layer draws there."
                    ).format(name=self.name)
                )
        if missing:
            monitor.warn(
                tr("{share:.1%} of {name} did not arrive. No change is reported there; run again to retry.").format(
                    share=missing / (grid.width * grid.height), name=self.name
                )
            )
        else:
            complete.touch()
        return path


def raster_source(layer: QgsRasterLayer) -> RasterInput | WebLayer:
    """What a background thread needs to read a layer. Call it on the layer's own thread."""
    if layer.providerType() != "gdal":
        return WebLayer(layer)
    given = RasterInput(layer.source().partition("|")[0])
    # Only a CRS that the user assigned overrides the file's.
    return given if layer.crs() == layer.dataProvider().crs() else replace(given, crs=crs_text(layer.crs()))
