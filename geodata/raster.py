"""Reads any GDAL raster through windows of the working grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from osgeo import gdal

from ..engine.errors import InputError
from ..engine.numerics.arrays import dilate
from ..i18n import tr
from . import crs as systems
from .bands import BandRoles
from .gdal_calls import reporting
from .grid import Grid, Window
from .sources import absolute, distinct_names, is_sequential, open_raster, own_raster, shared_raster, short_name

RESAMPLING_REACH = 3  # pixels over which resampling spreads a value
MAX_DEGREE_STEP = 1e-4  # degrees per pixel, or 11 m. No aerial image has pixels of so few metres
Hidden = tuple[tuple[int, float, float], ...]  # (band, low, high); a pixel that is in all the ranges is hidden


@dataclass(frozen=True)
class RasterInput:
    """A raster as the user names it, with what they have set on its layer."""

    path: str
    bands: str = ""  # an override such as "3,2,1,4"
    crs: str = ""  # overrides the file's, as a layer's assigned CRS does
    open_options: tuple[str, ...] = ()
    shown_bands: tuple[int, ...] = ()  # as red, green and blue, or as grey, if the user chose them
    hidden: tuple[Hidden, ...] = ()  # further nodata, and transparent colours
    mask_band: int = 0
    uses_nodata: bool = True  # the file's own
    label: str = ""  # for messages, where the file's name does not tell it from another


def told_apart(images: Sequence[RasterInput]) -> list[RasterInput]:
    """The same images, each with a label that no other has."""
    names = [image.label or short_name(image.path) for image in images]
    labels = distinct_names(names, [image.path for image in images])
    return [replace(image, label=label) for image, label in zip(images, labels)]


def _looks_like_degrees(geotransform: tuple[float, ...]) -> bool:
    x, across, skew, y, _, _ = geotransform
    return bool(np.hypot(across, skew) < MAX_DEGREE_STEP and abs(x) <= 360 and abs(y) <= 90)


@dataclass(frozen=True)
class Raster:
    """What is known of a raster. It holds no open file, so threads and other machines can share it."""

    path: str
    crs: str
    geotransform: tuple[float, ...]
    georeferenced: bool
    size: tuple[int, int]  # columns, rows
    roles: BandRoles  # at first the bands that are shown; `open_image` corrects them
    paletted: bool
    scale: float  # of the first of those bands: its real value is scale * stored + offset
    offset: float
    unit: str = ""  # of that band, as the file states it
    is_byte: bool = True
    is_crs_guessed: bool = False
    is_sequential: bool = False
    open_options: tuple[str, ...] = ()
    hidden: tuple[Hidden, ...] = ()
    unused_masks: int = 0  # GDAL's flags for the kinds of mask that do not count
    label: str = ""

    @classmethod
    def open(cls, given: RasterInput) -> Raster:
        dataset = open_raster(given.path, given.open_options)
        geotransform = dataset.GetGeoTransform(can_return_null=True)
        if geotransform is None and (dataset.GetGCPCount() or dataset.GetMetadata("RPC")):
            raise InputError(
                tr("{name} has control points but is not rectified. Run Warp (reproject) on it first.").format(
                    name=short_name(given.path)
                )
            )
        placed = geotransform is not None and tuple(geotransform) != (0, 1, 0, 0, 0, 1)
        crs = systems.as_wkt(systems.reference(given.crs) if given.crs else dataset.GetSpatialRef()) if placed else ""
        in_degrees = placed and not crs and _looks_like_degrees(geotransform)
        paletted = dataset.GetRasterBand(1).GetColorTable() is not None
        visible = (1, 2, 3) if paletted else given.shown_bands or ((1, 2, 3) if dataset.RasterCount >= 3 else (1,))
        band = dataset.GetRasterBand(visible[0])
        return cls(
            path=absolute(given.path),
            crs=systems.as_wkt(systems.reference(systems.WGS84)) if in_degrees else crs,
            geotransform=tuple(geotransform) if placed else (0, 1, 0, 0, 0, -1),  # where QGIS draws it
            georeferenced=placed,
            size=(dataset.RasterXSize, dataset.RasterYSize),
            roles=BandRoles(visible),
            paletted=paletted,
            scale=band.GetScale() or 1.0,
            offset=band.GetOffset() or 0.0,
            unit=band.GetUnitType(),
            is_byte=paletted or band.DataType == gdal.GDT_Byte,
            is_crs_guessed=in_degrees,
            is_sequential=is_sequential(given.path),
            open_options=given.open_options,
            hidden=given.hidden + ((((given.mask_band, 0, 0),),) if given.mask_band else ()),
            unused_masks=0 if given.uses_nodata else gdal.GMF_NODATA,
            label=given.label,
        )

    @property
    def name(self) -> str:
        return self.label or short_name(self.path)

    @property
    def first_band(self) -> list[int]:
        """The only band that is read from a raster of heights or probabilities."""
        return self.roles.numbers[:1]

    @property
    def steps(self) -> np.ndarray:
        """The step of one column and of one row, in the raster's own units."""
        return np.array(self.geotransform).reshape(2, 3)[:, 1:].T

    def place(self, pixels: np.ndarray) -> np.ndarray:
        """The raster's own coordinates of (n, 2) columns and rows."""
        return np.asarray(pixels) @ self.steps + (self.geotransform[0], self.geotransform[3])

    def border(self) -> np.ndarray:
        """Points around the raster's edge, enough of them to follow it into another system."""
        t = np.linspace(0, 1, 16, endpoint=False)
        ring = np.concatenate(
            [np.column_stack(side) for side in ((t, 0 * t), (1 + 0 * t, t), (1 - t, 1 + 0 * t), (0 * t, 1 - t))]
        )
        return self.place(ring * self.size)

    def in_pixels(self) -> tuple[Raster, Grid]:
        """The raster without its georeferencing, and the grid of its own pixels."""
        return replace(self, crs="", geotransform=(0, 1, 0, 0, 0, -1)), Grid("", 0, 0, 1, 1, *self.size)

    def read(self, grid: Grid, window: Window, numbers: list[int] | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Values (bands, rows, columns) as float32, zero where there is no data; and the mask of valid pixels.

        The file is opened for each read, which frees GDAL's cache of it and keeps memory use constant.
        A file that can only be decoded from its start, such as a JPEG, stays open and is shared instead.
        """
        numbers = numbers or self.roles.numbers
        source = (self.path, self.open_options)
        message = tr("Part of {name} cannot be read. The file may be damaged: copy or export it again.").format(
            name=self.name
        )
        opened = shared_raster(*source) if self.is_sequential else own_raster(*source)
        with opened as file, reporting(message):
            dataset = gdal.Translate("", file, format="VRT", rgbExpand="rgba") if self.paletted else file
            values, valid = self._sample(dataset, grid, window, numbers)
            if self.hidden:
                valid &= ~self._hidden_in(file, grid, window)
            del dataset  # a VRT must not outlive its source
        valid &= np.isfinite(values).all(axis=0)
        if not valid.all():
            values[:, ~valid] = 0
        return values, valid

    def _sample(
        self, dataset: gdal.Dataset, grid: Grid, window: Window, numbers: list[int], resampling: str = "cubic"
    ) -> tuple[np.ndarray, np.ndarray]:
        offset = self._offset_on(grid)
        if offset is None:
            return self._warp(dataset, grid, window, numbers, resampling)
        moved = Window(window.column + offset[0], window.row + offset[1], window.width, window.height)
        return self._copy(dataset, moved, numbers)

    def _hidden_in(self, dataset: gdal.Dataset, grid: Grid, window: Window) -> np.ndarray:
        numbers = sorted({number for tests in self.hidden for number, _, _ in tests})
        bands = dict(zip(numbers, self._sample(dataset, grid, window, numbers, "near")[0]))
        hidden = np.zeros(window.shape, bool)
        for tests in self.hidden:
            hidden |= np.all(
                [(bands[n] >= np.float32(low)) & (bands[n] <= np.float32(high)) for n, low, high in tests], axis=0
            )
        return self.with_fringe(hidden, grid)

    def with_fringe(self, unwanted: np.ndarray, grid: Grid) -> np.ndarray:
        """A mask, and the pixels into which resampling has mixed the values of its larger parts."""
        if self._offset_on(grid) is not None or not unwanted.any():
            return unwanted
        return unwanted | dilate(~dilate(~unwanted), RESAMPLING_REACH + 1)

    def _mask_flags(self, band: gdal.Band) -> int:
        return gdal.GMF_ALL_VALID if band.GetMaskFlags() & self.unused_masks else int(band.GetMaskFlags())

    def _offset_on(self, grid: Grid) -> tuple[int, int] | None:
        """The raster's column and row at the grid's corner, if the two have the same pixels."""
        drift = np.abs(self.steps / grid.step - [[1, 0], [0, -1]]).max() * max(self.size)
        offset = np.array([grid.left - self.geotransform[0], self.geotransform[3] - grid.top]) / grid.step
        if self.crs != grid.crs or drift > 0.01 or np.abs(offset - offset.round()).max() > 0.01:
            return None
        return round(float(offset[0])), round(float(offset[1]))

    def _copy(self, dataset: gdal.Dataset, window: Window, numbers: list[int]) -> tuple[np.ndarray, np.ndarray]:
        values = np.zeros((len(numbers), *window.shape), np.float32)
        valid = np.zeros(window.shape, bool)
        part = window.clipped(Window(0, 0, *self.size))
        if part.is_empty:
            return values, valid
        block = (part.column, part.row, part.width, part.height)
        target = part.within(window)
        for index, number in enumerate(numbers):
            band = dataset.GetRasterBand(number)
            raw = band.ReadRaster(*block, buf_type=gdal.GDT_Float32)
            values[index][target] = np.frombuffer(raw, np.float32).reshape(part.shape)
            if self._mask_flags(band) == gdal.GMF_ALL_VALID:
                valid[target] = True
            else:  # a pixel lacks data only if every band does: pure red is (255, 0, 0)
                valid[target] |= np.frombuffer(band.GetMaskBand().ReadRaster(*block), np.uint8).reshape(part.shape) > 0
        return values, valid

    def _warp(
        self, dataset: gdal.Dataset, grid: Grid, window: Window, numbers: list[int], resampling: str
    ) -> tuple[np.ndarray, np.ndarray]:
        masked = self._mask_flags(dataset.GetRasterBand(numbers[0])) & gdal.GMF_PER_DATASET
        source = gdal.Translate(
            "", dataset, format="VRT", bandList=numbers, maskBand=f"mask,{numbers[0]}" if masked else "none"
        )
        on_earth = systems.is_on_earth(self.crs)
        source.SetGeoTransform(self.geotransform)
        source.SetProjection(self.crs if on_earth else "")
        for index in range(len(numbers)):
            source.GetRasterBand(index + 1).SetColorInterpretation(gdal.GCI_Undefined)
            if self.unused_masks & gdal.GMF_NODATA:
                source.GetRasterBand(index + 1).DeleteNoDataValue()
        target = gdal.GetDriverByName("MEM").Create("", window.width, window.height, len(numbers) + 1, gdal.GDT_Float32)
        target.GetRasterBand(len(numbers) + 1).SetColorInterpretation(gdal.GCI_AlphaBand)
        target.SetGeoTransform(grid.geotransform(window))
        target.SetProjection(grid.crs if on_earth else "")
        gdal.Warp(target, source, resampleAlg=resampling, dstAlpha=True, warpOptions=["UNIFIED_SRC_NODATA=YES"])
        layers = np.frombuffer(target.ReadRaster(), np.float32).reshape(-1, *window.shape)
        return layers[:-1].copy(), layers[-1] > 127
