"""A review's GeoPackage: its fields, its rows, and the area that it covers."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from osgeo import ogr
from shapely import affinity, wkb
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...geodata import crs
from ...geodata.databases import query
from ...geodata.vectors import FIELD_TYPES, Layer, Row, read_layer, reprojected, shape_from_wkb
from ...jobs.review.kind import Kind
from ...jobs.review.verdicts import CHECKSUM, ID, REVIEW_FIELDS
from ..stamps import first_layer, opened
from .header import LAST_ID

COMPARED = "COMPARED"  # in the metadata, as hexadecimal WKB
NEIGHBOURHOOD = 20  # times a building's sides


def checksum(outline: bytes) -> int:
    """The CRC of little-endian ISO WKB, as QGIS and OGR both give it; 0 for no outline."""
    return zlib.crc32(outline)


def _wkb_of(feature: ogr.Feature) -> bytes:
    geometry = feature.GetGeometryRef()
    return bytes(geometry.ExportToIsoWkb(ogr.wkbNDR)) if geometry and not geometry.IsEmpty() else b""


def shape_of(feature: ogr.Feature) -> BaseGeometry:
    geometry = feature.GetGeometryRef()
    if not geometry or geometry.IsEmpty():
        return Polygon()
    is_plain = geometry.GetGeometryType() in (ogr.wkbPolygon, ogr.wkbMultiPolygon) and geometry.Area() > 0
    shape = wkb.loads(_wkb_of(feature)) if is_plain else None  # several times as quick as repairing it
    return shape if shape is not None and shape.is_valid else shape_from_wkb(_wkb_of(feature))


def with_values(layer: ogr.Layer) -> Iterator[tuple[ogr.Feature, dict[str, Any]]]:
    """GDAL's own `items` looks each name up among all the others, which takes five times as long."""
    names = field_names(layer)
    for feature in layer:
        is_set = feature.IsFieldSetAndNotNull
        yield feature, {name: feature.GetField(index) if is_set(index) else None for index, name in enumerate(names)}


def system_of(layer: ogr.Layer) -> str:
    return crs.as_wkt(layer.GetSpatialRef())


def read_review(path: Path | str, where: str = "", around: Sequence[float] = ()) -> Layer:
    """`around` are a building's bounds, to read it and its neighbourhood alone."""
    with first_layer(path) as layer:
        layer.SetAttributeFilter(where or None)
        if around:
            layer.SetSpatialFilterRect(*affinity.scale(box(*around), NEIGHBOURHOOD, NEIGHBOURHOOD).bounds)
        return Layer(
            Path(path).name, system_of(layer), [Row(shape_of(one), values) for one, values in with_values(layer)]
        )


def compared_file(review: Path | str) -> Path:
    """Where a run writes the area that it compared, and where the second format kept it."""
    return Path(review).with_name(f"{Path(review).stem}_compared.gpkg")


def read_compared(review: Path | str) -> Layer | None:
    """The area that the review's runs compared, in its CRS. A result made outside the dock has none."""
    with first_layer(review) as layer:
        text, system = layer.GetMetadataItem(COMPARED), system_of(layer)
    if text:
        return Layer("", system, [Row(wkb.loads(text, hex=True), {})])
    if not compared_file(review).is_file():
        return None
    beside = read_layer(compared_file(review))
    return Layer(
        "", system, [Row(unary_union([reprojected(row.shape, beside.crs, system) for row in beside.rows]), {})]
    )


def store_compared(review: Path | str, areas: Sequence[Layer | None]) -> None:
    """Stores their union. If one is not known, neither is that."""
    with first_layer(review, update=True) as layer:
        system = system_of(layer)
        shapes = [reprojected(row.shape, area.crs, system) for area in areas if area for row in area.rows]
        layer.SetMetadataItem(COMPARED, unary_union(shapes).wkb_hex if all(areas) else "")


def write_through(path: Path | str) -> None:
    """Moves the latest edits from SQLite's log into the file itself, so that a copy of that alone has them."""
    with opened(path, update=True) as database:
        query(database, "PRAGMA wal_checkpoint")


def field_names(layer: ogr.Layer) -> list[str]:
    return [field.GetName() for field in layer.schema]


def last_id(path: Path | str) -> int:
    with first_layer(path) as layer:
        last = int(layer.GetMetadataItem(LAST_ID) or 0)
        if layer.FindFieldIndex(ID, True) < 0:  # of the first format
            return last
        layer.SetAttributeFilter(f"{ID} > {last}")
        return max((int(feature[ID]) for feature in layer), default=last)


def outline_checksum(feature: ogr.Feature) -> int:
    return checksum(_wkb_of(feature))


def add_review_fields(layer: ogr.Layer, own: tuple[str, ...] = ()) -> None:
    """The fields in `own` exist already. Any other with a review field's name came from the user, and is renamed."""
    for name, kind in REVIEW_FIELDS.items():
        index = layer.FindFieldIndex(name, True)
        if index >= 0 and name not in own:
            free = f"db_{name}"
            while layer.FindFieldIndex(free, True) >= 0:
                free = f"db_{free}"
            layer.AlterFieldDefn(index, ogr.FieldDefn(free, ogr.OFTString), ogr.ALTER_NAME_FLAG)
        if name not in own:
            layer.CreateField(ogr.FieldDefn(name, FIELD_TYPES[kind]))


def fill(feature: ogr.Feature, values: Mapping[str, Any], shape: BaseGeometry | None = None) -> None:
    """Sets the fields that the feature has, and its outline if one is given, and marks the outline as measured."""
    if shape is not None:
        feature.SetGeometry(ogr.ForceTo(ogr.CreateGeometryFromWkb(shape.wkb), feature.GetDefnRef().GetGeomType()))
    for name, value in {**values, CHECKSUM: outline_checksum(feature)}.items():
        if (index := feature.GetFieldIndex(name)) < 0:
            continue
        if value and feature.GetFieldType(index) == ogr.OFTBinary:  # some versions of GDAL read it as hexadecimal text
            feature.SetFieldBinaryFromHexString(index, value if isinstance(value, str) else value.hex())
        else:
            feature[index] = value


def id_values(number: int, kind: Kind) -> dict[str, int]:
    """In a check, a field "building" would be the register's own."""
    return {ID: number} if kind.is_check else {ID: number, "building": number}


def replace_rows(layer: ogr.Layer, rows: Iterable[Row], kind: Kind) -> None:
    """The rows take the place of all that the layer holds."""
    layer.StartTransaction()
    for number in [feature.GetFID() for feature in layer]:
        layer.DeleteFeature(number)
    for row in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        values = {name: value for name, value in row.values.items() if value is not None}
        fill(feature, values | id_values(row.values[ID], kind), None if row.shape.is_empty else row.shape)
        layer.CreateFeature(feature)
    layer.CommitTransaction()
