"""A VRT of a folder of tiles. GDAL leaves out a tile that does not fit, so each is checked first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal
from shapely.geometry import box

from ..engine.errors import InputError
from ..engine.geometry.polygon_overlap import overlapping
from ..i18n import tr
from . import crs as systems
from .gdal_calls import reporting
from .sources import members, open_raster
from .staging import staged
from .tile_folders import TileFolder
from .vectors import Warn

HIDDEN_SHARE = 0.8  # of a tile; neighbours in a delivery overlap by much less
MAX_SIDE = 2**31 - 1  # pixels, which is GDAL's limit


@dataclass(frozen=True)
class _Tile:
    file: Path
    crs: str
    bands: str
    palette: tuple
    pixel: float
    bounds: tuple[float, float, float, float] | None  # None unless it is georeferenced with north up
    has_mask: bool

    @classmethod
    def read(cls, file: Path) -> _Tile:
        dataset = open_raster(str(file))
        band = dataset.GetRasterBand(1)
        left, across, skew, top, tilt, down = dataset.GetGeoTransform()
        is_upright = across > 0 > down and not (skew or tilt)
        bounds = left, top + down * dataset.RasterYSize, left + across * dataset.RasterXSize, top
        colours = band.GetColorTable()
        return cls(
            file,
            dataset.GetProjection(),
            f"{dataset.RasterCount} × {gdal.GetDataTypeName(band.DataType)}",
            tuple(map(colours.GetColorEntry, range(colours.GetCount()))) if colours else (),
            across,
            bounds if is_upright else None,
            band.GetMaskFlags() != gdal.GMF_ALL_VALID,
        )


def _unusual(tiles: list[_Tile], trait: Callable[[_Tile], object]) -> tuple[_Tile, list[_Tile]]:
    """A tile of the commonest kind, and those of other kinds."""
    usual = Counter(map(trait, tiles)).most_common(1)[0][0]
    return next(tile for tile in tiles if trait(tile) == usual), [tile for tile in tiles if trait(tile) != usual]


def _crs_name(crs: str) -> str:
    return str(systems.reference(crs).GetName()) if crs else tr("none")


def _check_alike(folder: TileFolder, tiles: list[_Tile]) -> None:
    def refuse(message: str, odd: list[_Tile], **words: str) -> None:
        raise InputError(message.format(names=folder.names([tile.file for tile in odd]), **words))

    if odd := [tile for tile in tiles if tile.bounds is None]:
        text = tr(
            "These tiles have no georeferencing, or are not north up: {names}. Add their world files, run Warp "
            "(reproject) on them, or move them out of the folder."
        )
        refuse(text, odd)
    texts = {tile.crs: systems.reference(tile.crs) for tile in tiles if tile.crs}
    # Programs word one CRS in many ways.
    same = {text: next(other for other in texts if texts[other].IsSame(system)) for text, system in texts.items()}
    usual, odd = _unusual(tiles, lambda tile: same.get(tile.crs))
    if odd:
        text = tr(
            "The CRS of most tiles is {usual}, but that of these is {other}: {names}. Run Warp (reproject) or Assign "
            "projection on them, or move them to a folder of their own."
        )
        refuse(
            text, odd, usual=_crs_name(usual.crs), other=", ".join(sorted(set(map(_crs_name, {t.crs for t in odd}))))
        )
    usual, odd = _unusual(tiles, lambda tile: (tile.bands, tile.palette))
    if odd:
        text = tr(
            "Most tiles have the bands {usual}, but these have other bands or another palette: {names}. Convert them "
            "with Translate, or move them out of the folder."
        )
        refuse(text, odd, usual=usual.bands)


def _check_none_hidden(folder: TileFolder, tiles: list[_Tile], warn: Warn) -> None:
    """Two flights in one folder would give a mosaic of only one."""
    boxes = [box(*tile.bounds) for tile in tiles if tile.bounds]
    doubled = []
    for under, over, common in overlapping(boxes, boxes):
        if under < over and common > HIDDEN_SHARE * boxes[under].area:
            if not tiles[over].has_mask:
                message = tr(
                    "These tiles show the same ground, so one would hide the other: {names}. Choose a folder with "
                    "one flight only, and without previews."
                )
                raise InputError(message.format(names=folder.names([tiles[under].file, tiles[over].file])))
            doubled.append(tiles[under].file)
    if doubled:
        text = tr("These tiles lie under others, and show only where those have no data: {names}.")
        warn(text.format(names=folder.names(list(dict.fromkeys(doubled)))))


def _check_size(folder: TileFolder, tiles: list[_Tile]) -> None:
    for axis in (0, 1):
        placed = sorted((tile.bounds[axis], tile.file) for tile in tiles if tile.bounds)
        if placed[-1][0] - placed[0][0] > MAX_SIDE * min(tile.pixel for tile in tiles) / 2:
            message = tr("These tiles lie too far apart for one mosaic: {names}. Check their georeferencing.")
            raise InputError(message.format(names=folder.names([placed[0][1], placed[-1][1]])))


def write_mosaic(source: Path | str, target: Path | str, warn: Warn, progress: Callable[[float], None]) -> int:
    """Returns the number of tiles. The mosaic has the finest pixels of any, and names them by their full paths."""
    if Path(target).suffix.lower() != ".vrt":
        raise InputError(tr("A mosaic is a VRT. Give it a name that ends in .vrt."))
    folder = TileFolder.read(source)
    if others := [file for file in folder.others if file != Path(target).absolute()]:
        warn(tr("These files are not image tiles, and are left out: {names}.").format(names=folder.names(others)))
    if not folder.tiles:
        message = tr("{path} holds no image tiles, such as GeoTIFF or JPEG 2000. Unpack any archives in it first.")
        raise InputError(message.format(path=source))
    tiles: list[_Tile] = []
    for file in folder.tiles:
        progress(0.6 * len(tiles) / len(folder.tiles))
        tiles.append(_Tile.read(file))
    _check_alike(folder, tiles)
    _check_size(folder, tiles)
    _check_none_hidden(folder, tiles, warn)
    with staged(target) as scratch:
        with reporting(tr("The tiles of {path} cannot be joined.").format(path=source)):
            gdal.BuildVRT(
                str(scratch), list(map(str, folder.tiles)), resolution="highest", allowProjectionDifference=True
            )
        taken = set(map(Path, members(scratch.read_text(encoding="utf-8", errors="surrogateescape"), scratch)))
        if missing := [file for file in folder.tiles if file not in taken]:
            message = tr(
                "GDAL cannot join these tiles with the others, as their bands mean other things: {names}. Convert "
                "them with Translate, or move them out of the folder."
            )
            raise InputError(message.format(names=folder.names(missing)))
        progress(1)
    return len(tiles)
