"""Polygon layers in memory, and in any file that OGR reads or writes."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from shapely import wkb
from shapely.geometry import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.validation import make_valid

from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .gdal_calls import reporting
from .grid import map_points
from .staging import cannot_write, staged

Fields = dict[str, type]  # int, float or str, by name
DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".json": "GeoJSON", ".shp": "ESRI Shapefile", ".fgb": "FlatGeobuf"}
FIELD_TYPES = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString}


@dataclass
class Row:
    shape: BaseGeometry  # a valid polygon or multipolygon, which may be empty
    values: dict[str, Any]

    def text(self, field: str) -> str:
        """A field's value in lower case, whatever the case of its name; "" if it has none."""
        value = next((value for name, value in self.values.items() if name.strip().lower() == field), None)
        return "" if value is None else str(value).strip().lower()


@dataclass
class Layer:
    name: str
    crs: str
    rows: list[Row]


def check_has_areas(layer: Layer) -> None:
    if all(row.shape.is_empty for row in layer.rows):
        raise InputError(
            tr("{name} has no polygons or closed lines. Choose a layer of outlines, or close its lines.").format(
                name=layer.name
            )
        )


def polygons_in(shape: BaseGeometry) -> Iterator[Polygon]:
    if isinstance(shape, Polygon) and not shape.is_empty:
        yield shape
    for part in getattr(shape, "geoms", []):
        yield from polygons_in(part)


def valid_area(shape: BaseGeometry) -> BaseGeometry:
    """The polygons of any shape, repaired."""
    parts = list(polygons_in(shape if shape.is_valid else make_valid(shape)))
    return MultiPolygon(parts) if len(parts) > 1 else parts[0] if parts else Polygon()


def reprojected(shape: BaseGeometry, source: str, target: str) -> BaseGeometry:
    """The same area in another system; empty if it has no place there."""
    if shape.is_empty or source == target:
        return shape
    moved = map_points(shape, lambda points: systems.transform(points, source, target))
    return valid_area(moved) if np.isfinite(moved.bounds).all() else Polygon()


def inherited_names(names: Sequence[str], added: Collection[str]) -> dict[str, str]:
    """The output name of each of an input's fields: its own, or with "old_" in front if an added field has that."""
    taken, renamed = {name.lower() for name in (*names, *added)}, {name: name for name in names}
    for name in names:
        while renamed[name].lower() in (added if renamed[name] == name else taken):
            renamed[name] = f"old_{renamed[name]}"
    return renamed


def shape_from_wkb(data: bytes) -> BaseGeometry:
    """A flat, straight-sided, valid area from any geometry; empty if it has none or is beyond repair."""
    try:
        with reporting(""):
            geometry = ogr.CreateGeometryFromWkb(data).GetLinearGeometry()
            geometry.FlattenTo2D()
            geometry.CloseRings()
            if geometry.GetDimension() < 2 or geometry.IsEmpty() or not abs(geometry.ConvexHull().GetArea()) > 0:
                return Polygon()
        return valid_area(wkb.loads(bytes(geometry.ExportToWkb())))
    except (InputError, AttributeError):
        return Polygon()


def read_layer(path: Path | str) -> Layer:
    """The first layer of a file, or the one named as in QGIS: `file.gpkg|layername=name`."""
    file, _, wanted = str(path).partition("|layername=")
    message = tr("{name} cannot be read as a polygon layer. Check the path, or save it again as a GeoPackage.").format(
        name=path
    )
    with reporting(message):
        source = gdal.OpenEx(file, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        layer = source.GetLayerByName(wanted) if wanted else source.GetLayer(0)
        if layer is None:
            raise InputError(message)
        found = [
            (feature.GetGeometryRef() and bytes(feature.GetGeometryRef().ExportToIsoWkb()), feature.items())
            for feature in layer
        ]
        crs = systems.as_wkt(layer.GetSpatialRef())
    return Layer(
        Path(file).name, crs, [Row(shape_from_wkb(data) if data else Polygon(), values) for data, values in found]
    )


def driver_for(path: Path | str) -> str:
    if Path(path).suffix.lower() not in DRIVERS:
        message = tr("{path} is not a kind of file that can be written. Use {kinds}.")
        raise InputError(message.format(path=path, kinds=", ".join(DRIVERS)))
    return DRIVERS[Path(path).suffix.lower()]


def write_layer(path: Path | str, crs: str, fields: Fields, rows: Iterable[Row], multipart: bool = False) -> None:
    driver = driver_for(path)
    options = ["ENCODING=UTF-8"] if driver == "ESRI Shapefile" else []
    with staged(path) as scratch, reporting(cannot_write(path)):
        source = ogr.GetDriverByName(driver).CreateDataSource(str(scratch))
        try:
            kind = ogr.wkbMultiPolygon if multipart else ogr.wkbPolygon
            layer = source.CreateLayer(scratch.stem, systems.reference(crs) if crs else None, kind, options)
            for name, field_type in fields.items():
                layer.CreateField(ogr.FieldDefn(name, FIELD_TYPES[field_type]))
            layer.StartTransaction()
            for row in rows:
                feature = ogr.Feature(layer.GetLayerDefn())
                if not row.shape.is_empty:
                    feature.SetGeometry(ogr.ForceTo(ogr.CreateGeometryFromWkb(row.shape.wkb), kind))
                for index, (name, field_type) in enumerate(fields.items()):
                    if row.values.get(name) is not None:
                        feature.SetField(index, field_type(row.values[name]))
                layer.CreateFeature(feature)
            layer.CommitTransaction()
        finally:
            layer = source = None  # closes the file before it is moved
