"""Polygon layers in memory, and in any file that OGR reads or writes."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from shapely import affinity, wkb
from shapely.geometry import LineString, MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import linemerge, unary_union
from shapely.validation import make_valid

from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .gdal_calls import reporting
from .grid import map_points
from .layer_files import storable_crs
from .table_writer import Definition, Record, write_table

Fields = dict[str, type]  # int, float, str or date, by name
Warn = Callable[[str], None]
CLOSED_WITHIN = 0.002  # share of a line's length; if its ends are this close, it counts as closed
FIELD_TYPES = {int: ogr.OFTInteger64, float: ogr.OFTReal, str: ogr.OFTString, date: ogr.OFTDate}


@dataclass
class Row:
    shape: BaseGeometry  # a valid polygon or multipolygon, which may be empty
    values: dict[str, Any]
    original: bytes = b""  # the user's own geometry as WKB, if it has Z or M

    def text(self, field: str) -> str:
        """A field's value in lower case, whatever the case of its name; "" if it has none."""
        value = next((value for name, value in self.values.items() if name.strip().lower() == field), None)
        return "" if value is None else str(value).strip().lower()


@dataclass
class Layer:
    name: str
    crs: str
    rows: list[Row]

    def fingerprint(self) -> str:
        digest = hashlib.sha256(self.crs.encode())
        for row in self.rows:
            digest.update(repr((row.shape.is_empty or row.shape.wkb, row.values)).encode())
        return digest.hexdigest()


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
    """The same area in another CRS; empty if it cannot be transformed."""
    if shape.is_empty or source == target:
        return shape
    moved = map_points(shape, lambda points: systems.transform(points, source, target))
    return valid_area(moved) if np.isfinite(moved.bounds).all() else Polygon()


def part_near(layer: Layer, place: BaseGeometry | None, crs: str) -> BaseGeometry:
    """The part of a layer's area near a place, in `crs`. A larger area, such as the world, may not fit `crs`."""
    shapes = [row.shape for row in layer.rows]
    near = (
        Polygon()
        if place is None or place.is_empty
        else reprojected(affinity.scale(place.envelope, 1.5, 1.5), crs, layer.crs)
    )
    if not near.is_empty:
        shapes = [valid_area(shape.intersection(near.envelope)) for shape in shapes]
    return unary_union([reprojected(shape, layer.crs, crs) for shape in shapes])


def _lines_in(shape: BaseGeometry) -> Iterator[LineString]:
    if isinstance(shape, LineString) and shape.length:
        yield shape
    for part in getattr(shape, "geoms", []):
        yield from _lines_in(part)


def _enclosed(shape: BaseGeometry) -> BaseGeometry:
    """The area inside closed lines, which CAD drawings use for outlines. A ring inside another is a courtyard."""
    lines = list(_lines_in(shape))
    loose = [line for line in lines if not line.is_closed]
    joined = [line for line in lines if line.is_closed] + (list(_lines_in(linemerge(loose))) if loose else [])
    rings = [line for line in joined if len(line.coords) > 3 and _gap(line) <= CLOSED_WITHIN * line.length]
    areas = [valid_area(Polygon(ring.coords)) for ring in rings]
    return reduce(lambda one, other: valid_area(one.symmetric_difference(other)), areas, Polygon())


def _gap(line: LineString) -> float:
    return float(np.hypot(*np.subtract(line.coords[0], line.coords[-1])))


def shape_from_wkb(data: bytes) -> BaseGeometry:
    """A valid 2D area without curves, from any geometry; empty if it has no area or cannot be repaired."""
    try:
        with reporting(""):
            geometry = ogr.CreateGeometryFromWkb(data).GetLinearGeometry()
            if geometry.GetGeometryName() in ("TIN", "POLYHEDRALSURFACE", "TRIANGLE"):
                geometry = ogr.ForceToMultiPolygon(geometry)
            geometry.FlattenTo2D()
            geometry.CloseRings()
            if geometry.IsEmpty() or (hull := geometry.ConvexHull()).GetDimension() < 2 or not hull.GetArea() > 0:
                return Polygon()
        shape = wkb.loads(bytes(geometry.ExportToWkb()))
    except (InputError, AttributeError):
        return Polygon()
    if geometry.GetDimension() < 2:
        return _enclosed(shape)
    if isinstance(shape, MultiPolygon) and not shape.is_valid:  # the roof and floor of a 3D solid overlap
        return valid_area(unary_union([valid_area(part) for part in shape.geoms]))
    return valid_area(shape)


def ignore(_: str) -> None:
    """For a file of the plugin's own, about which there is nothing to warn."""


def _first_with_shapes(source: gdal.Dataset, name: str, warn: Warn) -> ogr.Layer | None:
    layers = [source.GetLayer(index) for index in range(source.GetLayerCount())]
    layers = [layer for layer in layers if layer.GetGeomType() != ogr.wkbNone] or layers[:1]
    if len(layers) > 1:
        text = tr('{name} has several layers ({names}). "{first}" is read; for another, add |layername=NAME.')
        names = [layer.GetName() for layer in layers]
        warn(text.format(name=name, names=", ".join(names[:10]), first=names[0]))
    return next(iter(layers), None)


@contextmanager
def opened_layer(path: Path | str, warn: Warn = ignore) -> Iterator[ogr.Layer]:
    """A file's first layer with shapes, or the one named as in QGIS: `file.gpkg|layername=name`."""
    file, _, wanted = str(path).partition("|layername=")
    name = Path(file).name
    message = tr("{name} cannot be read as a polygon layer. Check the path, or save it again as a GeoPackage.").format(
        name=path
    )
    with reporting(message):
        source = gdal.OpenEx(file, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
        layer = source.GetLayerByName(wanted) if wanted else _first_with_shapes(source, name, warn)
        if layer is None:
            raise InputError(message)
        if layer.GetLayerDefn().GetGeomFieldCount() > 1:
            text = tr('{name} has several geometry columns, and "{first}" is read. For another, save that as a layer.')
            warn(text.format(name=name, first=layer.GetGeometryColumn()))
        yield layer


def read_layer(path: Path | str, warn: Warn = ignore) -> Layer:
    """Reads all rows of the layer that `opened_layer` opens."""
    with opened_layer(path, warn) as layer:
        found = [
            (feature.GetGeometryRef() and bytes(feature.GetGeometryRef().ExportToIsoWkb()), feature.items())
            for feature in layer
        ]
        crs = systems.as_wkt(layer.GetSpatialRef())
    rows = [Row(shape_from_wkb(data) if data else Polygon(), values) for data, values in found]
    return Layer(Path(str(path).partition("|layername=")[0]).name, crs, rows)


def write_layer(path: Path | str, crs: str, fields: Fields, rows: Iterable[Row], multipart: bool = False) -> None:
    stored = storable_crs(path, crs)
    columns = [ogr.FieldDefn(name, FIELD_TYPES[kind]) for name, kind in fields.items()]

    def record(row: Row) -> Record:
        shape = reprojected(row.shape, crs, stored)
        values = ((str if kind is date else kind, row.values.get(name)) for name, kind in fields.items())
        return b"" if shape.is_empty else shape.wkb, [None if value is None else kind(value) for kind, value in values]

    write_table(
        path, Definition(stored, ogr.wkbMultiPolygon if multipart else ogr.wkbPolygon, columns), map(record, rows)
    )
