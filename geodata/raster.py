"""Reads any GDAL raster through windows of the working grid."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal
from scipy import ndimage

from ..engine.arrays import grow
from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .bands import BandRoles, band_roles
from .gdal_calls import reporting
from .grid import Grid, Window

COLLAR_HALF_WIDTH = 4  # pixels; black that is thinner than twice this is taken for shadow


@dataclass(frozen=True)
class RasterInput:
    """A raster as the user names it."""

    path: str
    bands: str = ""  # an override such as "3,2,1,4"
    crs: str = ""  # overrides the file's, as a layer's assigned CRS does


def _open(path: str) -> gdal.Dataset:
    message = tr("{name} cannot be opened as a raster. Check that the file is there and is an image.").format(name=path)
    with reporting(message):
        dataset = gdal.OpenEx(path, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
    if dataset is None or not dataset.RasterCount:
        raise InputError(message)
    return dataset


@dataclass(frozen=True)
class Raster:
    """What is known of a raster. It holds no open file, so threads and other machines can share it."""

    path: str
    crs: str
    geotransform: tuple[float, ...]
    georeferenced: bool
    size: tuple[int, int]  # columns, rows
    roles: BandRoles
    paletted: bool
    scale: float  # of the first band: its real value is scale * stored + offset
    offset: float

    @classmethod
    def open(cls, given: RasterInput) -> Raster:
        dataset, name = _open(given.path), Path(given.path).name
        geotransform = dataset.GetGeoTransform(can_return_null=True)
        if geotransform is None and (dataset.GetGCPCount() or dataset.GetMetadata("RPC")):
            raise InputError(
                tr("{name} has control points but is not rectified. Run Warp (reproject) on it first.").format(
                    name=name
                )
            )
        placed = geotransform is not None and tuple(geotransform) != (0, 1, 0, 0, 0, 1)
        crs = systems.as_wkt(systems.reference(given.crs) if given.crs else dataset.GetSpatialRef())
        paletted = dataset.GetRasterBand(1).GetColorTable() is not None
        return cls(
            path=given.path,
            crs=crs if placed else "",
            geotransform=tuple(geotransform) if placed else (0, 1, 0, 0, 0, -1),  # where QGIS draws it
            georeferenced=placed,
            size=(dataset.RasterXSize, dataset.RasterYSize),
            roles=BandRoles((1, 2, 3)) if paletted else band_roles(dataset, given.bands, name),
            paletted=paletted,
            scale=dataset.GetRasterBand(1).GetScale() or 1.0,
            offset=dataset.GetRasterBand(1).GetOffset() or 0.0,
        )

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def steps(self) -> np.ndarray:
        """The step of one column and of one row, in the raster's own units."""
        return np.array(self.geotransform).reshape(2, 3)[:, 1:].T

    def place(self, pixels: np.ndarray) -> np.ndarray:
        """The raster's own coordinates of (n, 2) columns and rows."""
        return np.asarray(pixels) @ self.steps + (self.geotransform[0], self.geotransform[3])

    def border(self) -> np.ndarray:
        """Points round the raster's edge, enough of them to follow it into another system."""
        t = np.linspace(0, 1, 16, endpoint=False)
        ring = np.concatenate(
            [np.column_stack(side) for side in ((t, 0 * t), (1 + 0 * t, t), (1 - t, 1 + 0 * t), (0 * t, 1 - t))]
        )
        return self.place(ring * self.size)

    def fingerprint(self) -> list[tuple[str, int, int]]:
        """Changes when one of the raster's files does."""
        found = [
            (name, gdal.VSIStatL(name))
            for name in _open(self.path).GetFileList() or []
            if not name.endswith(".aux.xml")
        ]
        return [(name, stat.size, stat.mtime) for name, stat in found if stat is not None]

    def read(self, grid: Grid, window: Window, numbers: list[int] | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Values (bands, rows, columns) as float32, zero where there are none, and where there are.

        The file is opened for each read, which frees GDAL's cache of it and so keeps memory flat.
        """
        numbers = numbers or self.roles.numbers
        file = _open(self.path)
        message = tr("Part of {name} cannot be read. The file may be damaged: copy or export it again.").format(
            name=self.name
        )
        with reporting(message):
            dataset = gdal.Translate("", file, format="VRT", rgbExpand="rgba") if self.paletted else file
            offset = self._offset_on(grid)
            if offset is None:
                values, valid = self._warp(dataset, grid, window, numbers)
            else:
                moved = Window(window.column + offset[0], window.row + offset[1], window.width, window.height)
                values, valid = self._copy(dataset, moved, numbers)
        valid &= np.isfinite(values).all(axis=0)
        if not valid.all():
            values[:, ~valid] = 0
        return values, valid

    def _offset_on(self, grid: Grid) -> tuple[int, int] | None:
        """The raster's column and row at the grid's corner, if the two have the same pixels."""
        drift = np.abs(self.steps / grid.step - [[1, 0], [0, -1]]).max() * max(self.size)
        offset = np.array([grid.left - self.geotransform[0], self.geotransform[3] - grid.top]) / grid.step
        if self.crs != grid.crs or drift > 0.01 or np.abs(offset - offset.round()).max() > 0.01:
            return None
        return round(float(offset[0])), round(float(offset[1]))

    def _copy(self, dataset: gdal.Dataset, window: Window, numbers: list[int]) -> tuple[np.ndarray, np.ndarray]:
        values, valid = np.zeros((len(numbers), *window.shape), np.float32), np.zeros(window.shape, bool)
        part = window.clipped(Window(0, 0, *self.size))
        if part.is_empty:
            return values, valid
        block, target = (part.column, part.row, part.width, part.height), part.within(window)
        for index, number in enumerate(numbers):
            band = dataset.GetRasterBand(number)
            raw = band.ReadRaster(*block, buf_type=gdal.GDT_Float32)
            values[index][target] = np.frombuffer(raw, np.float32).reshape(part.shape)
            if band.GetMaskFlags() == gdal.GMF_ALL_VALID:
                valid[target] = True
            else:  # a pixel lacks data only if every band does: pure red is (255, 0, 0)
                valid[target] |= np.frombuffer(band.GetMaskBand().ReadRaster(*block), np.uint8).reshape(part.shape) > 0
        return values, valid

    def _warp(
        self, dataset: gdal.Dataset, grid: Grid, window: Window, numbers: list[int]
    ) -> tuple[np.ndarray, np.ndarray]:
        band = dataset.GetRasterBand(numbers[0])
        masked = band.GetMaskFlags() & gdal.GMF_PER_DATASET
        source = gdal.Translate(
            "", dataset, format="VRT", bandList=numbers, maskBand=f"mask,{numbers[0]}" if masked else "none"
        )
        source.SetGeoTransform(self.geotransform)
        source.SetProjection(self.crs)
        for index in range(len(numbers)):
            source.GetRasterBand(index + 1).SetColorInterpretation(gdal.GCI_Undefined)
        target = gdal.GetDriverByName("MEM").Create("", window.width, window.height, len(numbers) + 1, gdal.GDT_Float32)
        target.GetRasterBand(len(numbers) + 1).SetColorInterpretation(gdal.GCI_AlphaBand)
        target.SetGeoTransform(grid.geotransform(window))
        target.SetProjection(grid.crs if self.crs else "")
        gdal.Warp(target, source, resampleAlg="cubic", dstAlpha=True, warpOptions=["UNIFIED_SRC_NODATA=YES"])
        layers = np.frombuffer(target.ReadRaster(), np.float32).reshape(-1, *window.shape)
        return layers[:-1].copy(), layers[-1] > 127


def without_collar(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """`valid` less the black that fills the corners of a reprojected image whose file declares no nodata."""
    black = ~values.any(axis=0)
    if not (black & valid).any():
        return valid
    wide = ~grow(~black, COLLAR_HALF_WIDTH)
    parts, count = ndimage.label(black)
    is_wide, is_outer = np.zeros((2, count + 1), bool)
    is_wide[parts[wide]] = True
    is_outer[np.concatenate([parts[0], parts[-1], parts[:, 0], parts[:, -1], parts[~valid]])] = True
    is_outer[0] = False
    return valid & ~grow((is_wide & is_outer)[parts] & valid, 2)
