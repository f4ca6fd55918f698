"""Saves a layer that only QGIS can read as a GeoTIFF: a web map, or a virtual, PostGIS or WCS raster."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from qgis.core import (
    Qgis,
    QgsNetworkAccessManager,
    QgsNetworkReplyContent,
    QgsRasterBlockFeedback,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRectangle,
)
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtNetwork import QNetworkReply
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry

from ..engine.errors import InputError
from ..geodata import crs
from ..geodata.grid import Grid, Window
from ..geodata.raster import Raster, RasterInput
from ..geodata.raster_output import raster_writer
from ..geodata.vectors import Layer, check_has_areas, part_near, reprojected
from ..geodata.working_grid import check_sharp
from ..i18n import tr
from ..jobs.monitor import Monitor
from ..jobs.tiles.cache import work_folder
from .layers import crs_text

MAX_MEGAPIXELS = 2000
BLOCK_SIDE = 1024
MARGIN_M = 40.0  # fetched around the area, so that the buildings on its border are whole
PICTURE_TYPES = (Qgis.DataType.ARGB32, Qgis.DataType.ARGB32_Premultiplied)


@contextmanager
def _failed_requests() -> Iterator[set[str]]:
    """Collects the failed URLs. QGIS silently draws a failed tile as transparent, like one outside the coverage."""
    failed: set[str] = set()

    def note(reply: QgsNetworkReplyContent) -> None:
        # A WMS sends its errors with status 200, and so do proxies and login pages.
        is_page = re.search(rb"text/|xml|json", bytes(reply.rawHeader(b"Content-Type")).lower())
        is_failure = is_page or reply.error() != QNetworkReply.NetworkError.NoError
        (failed.add if is_failure else failed.discard)(reply.request().url().toString())

    finished = QgsNetworkAccessManager.instance().finished[QgsNetworkReplyContent]
    finished.connect(note, Qt.ConnectionType.DirectConnection)
    try:
        yield failed
    finally:
        finished.disconnect(note)
        for url in failed if QgsNetworkAccessManager.instance().cache() else []:
            QgsNetworkAccessManager.instance().cache().remove(QUrl(url))  # or the next run would get the same page


class FetchedLayer:
    """Create it on the layer's thread. `save` may then run on any thread."""

    def __init__(self, layer: QgsRasterLayer, settings: RasterInput, is_web_map: bool) -> None:
        provider = layer.dataProvider()
        extent = layer.extent()
        self.name = layer.name()
        self.source = layer.source()
        self.crs = crs_text(layer.crs())
        self._settings = settings
        self.is_data = provider.dataType(1) not in PICTURE_TYPES
        self.frame = None if is_web_map else box(*extent.toRectF().getCoords())
        self._finest = min(provider.nativeResolutions(), default=0) if is_web_map else extent.width() / provider.xSize()
        self._bands = ["red", "green", "blue", "alpha"] if not self.is_data else [""] * provider.bandCount()
        self._provider: QgsRasterDataProvider = provider.clone()
        self._provider.moveToThread(None)  # so that another thread can read it

    def _frame_of(self, image: RasterInput | FetchedLayer) -> BaseGeometry | None:
        if isinstance(image, FetchedLayer):
            return image.frame and reprojected(image.frame, image.crs, self.crs)
        raster = Raster.open(image)
        return reprojected(Polygon(raster.border()), raster.crs, self.crs)

    def _metres_per_unit(self, place: BaseGeometry) -> float:
        steps = crs.steps_in_metres(self.crs, np.array(place.centroid.coords[0]), np.eye(2) * 1e-3)
        return float(np.hypot(*steps.T).max() * 1e3)

    def _wanted(self, areas: Sequence[Layer], images: Sequence[RasterInput | FetchedLayer]) -> BaseGeometry:
        """The box that the areas, the images and the layer itself have in common."""
        wanted = self.frame
        for frame in (self._frame_of(image) for image in images if image is not self):
            wanted = wanted if frame is None else frame if wanted is None else wanted.intersection(frame)
        for area in areas if wanted is None or not wanted.is_empty else []:
            check_has_areas(area)
            part = part_near(area, wanted, self.crs).envelope
            part = part if part.is_empty else part.buffer(MARGIN_M / self._metres_per_unit(part)).envelope
            wanted = part if wanted is None else wanted.envelope.intersection(part)
        if wanted is None:
            raise InputError(
                tr("{name} is a web layer, which is too large to read whole. Choose an area or an extent.").format(
                    name=self.name
                )
            )
        if not wanted.area:
            raise InputError(tr("The area lies outside the imagery. Choose another, or check its CRS."))
        return wanted

    def _grid(self, wanted: BaseGeometry, pixel_size: float) -> Grid:
        """A raster keeps its own pixel grid. A web map is never requested above its finest resolution."""
        unit = self._metres_per_unit(wanted)
        (left, bottom, right, top) = wanted.bounds
        step = self._finest if self.frame else max(pixel_size / unit, self._finest)
        if self.frame:
            left, top = left - (left - self.frame.bounds[0]) % step, top + (self.frame.bounds[3] - top) % step
        else:
            check_sharp(self.name, step * unit)
        width, height = (int(np.ceil(span / step - 1e-6)) for span in (right - left, top - bottom))
        if width * height > MAX_MEGAPIXELS * 1e6:
            raise InputError(
                tr(
                    "That area of {name} is {count:.0f} megapixels, and the limit is {limit}. Choose a smaller area."
                ).format(name=self.name, count=width * height / 1e6, limit=MAX_MEGAPIXELS)
            )
        return Grid(self.crs, left, top, step, step * unit, width, height)

    def _band(self, number: int, grid: Grid, window: Window, feedback: QgsRasterBlockFeedback) -> np.ndarray | None:
        """Float values with NaN for no data, or a picture's pixels as integers; None if the read failed."""
        left, step, _, top, _, _ = grid.geotransform(window)
        extent = QgsRectangle(left, top - window.height * step, left + window.width * step, top)
        block = self._provider.block(number, extent, window.width, window.height, feedback)
        if not block.isValid() or block.isEmpty():
            return None
        if not self.is_data:
            return np.frombuffer(bytes(block.data()), np.uint32).reshape(window.shape)
        block.convert(Qgis.DataType.Float64)
        values = np.frombuffer(bytes(block.data()), np.float64).reshape(window.shape)
        return np.where(values == block.noDataValue(), np.nan, values) if block.hasNoDataValue() else values

    def _block(self, grid: Grid, window: Window, feedback: QgsRasterBlockFeedback) -> tuple[np.ndarray, np.ndarray]:
        """The values as (bands, rows, columns), and a (rows, columns) mask of the missing pixels."""
        if self.is_data:
            read = (self._band(number + 1, grid, window, feedback) for number in range(len(self._bands)))
            bands = np.array([np.full(window.shape, np.nan) if band is None else band for band in read])
            # A pixel lacks data only if every band does.
            missing = np.isnan(bands).all(axis=0)
            return np.where(missing, np.nan, np.nan_to_num(bands)), missing
        pixels = self._band(1, grid, window, feedback)
        pixels = np.zeros(window.shape, np.uint32) if pixels is None else pixels
        bands = np.array([(pixels >> shift).astype(np.uint8) for shift in (16, 8, 0, 24)])
        return bands * (bands[3] == 255), bands[3] < 255

    def save(
        self,
        areas: Sequence[Layer],
        images: Sequence[RasterInput | FetchedLayer],
        pixel_size: float,
        feedback: QgsRasterBlockFeedback,
        monitor: Monitor,
    ) -> RasterInput:
        """A complete web map is cached for a day, so that a run can resume. Other layers can change, so are not."""
        grid = self._grid(self._wanted(areas, images), pixel_size)
        folder = work_folder("web", repr((self.source, grid)), kept_days=1)
        path = folder / (re.sub(r"\W", "_", self.name[:40]) + ".tif")
        complete = folder / "complete"
        saved = replace(self._settings, path=str(path), crs="") if self.is_data else RasterInput(str(path))
        if path.exists() and complete.exists():
            return saved
        windows = grid.window.split(BLOCK_SIDE)
        missing = 0
        failed = 0
        with raster_writer(path, grid, grid.window, self._bands, byte=not self.is_data) as write:
            for done, window in enumerate(windows, 1):
                with _failed_requests() as failures:
                    bands, is_missing = self._block(grid, window, feedback)
                missing = missing + int(is_missing.sum())
                failed = failed + int(is_missing.sum()) * bool(failures)
                write(window, bands)
                monitor.progress(done / len(windows))
            if missing == grid.width * grid.height:
                raise InputError(
                    tr(
                        "{name} sent no imagery for this area. Check the connection, and that the layer draws there."
                    ).format(name=self.name)
                )
        if failed:
            monitor.warn(
                tr("{share:.1%} of {name} did not arrive. No change is reported there; run again to retry.").format(
                    share=failed / (grid.width * grid.height), name=self.name
                )
            )
        elif not (self.frame or missing):  # a gap may be a damaged tile, which QGIS does not report
            complete.touch()
        return saved
