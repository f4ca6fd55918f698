"""Reads a user's table without QGIS, and writes it again with a result's fields after its own."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import ogr
from shapely.geometry import Polygon

from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .layer_files import storable_crs
from .table_writer import LISTS, Definition, Record, check_fit, driver_for, shapeless_refusal, write_table
from .tables import inherited_names, stored_names
from .vectors import FIELD_TYPES, Fields, Layer, Row, Warn, ignore, opened_layer, shape_from_wkb
from .vertex_heights import moved_row, stored_wkb

FieldType = tuple[int, int]  # OGR's type and subtype
ESCAPED_BYTE = re.compile("[\udc80-\udcff]")


def key_name(layer: ogr.Layer, ids: list[int]) -> str:
    """The name of the key column, if OGR does not list it among the fields; otherwise empty."""
    name = layer.GetFIDColumn() or ("id" if ids != list(range(len(ids))) else "")
    return name if name and layer.FindFieldIndex(name, True) < 0 else ""


def _value(feature: ogr.Feature, index: int, kind: int) -> Any:
    if not feature.IsFieldSetAndNotNull(index):
        return None
    if kind == ogr.OFTBinary:
        return bytes(feature.GetFieldAsBinary(index)).hex()
    return json.dumps(feature.GetField(index), ensure_ascii=False) if kind in LISTS else feature.GetField(index)


def _check_text(path: Path | str, values: Iterable[Any]) -> None:
    """GDAL gives text that it cannot decode as bytes, or with the bytes escaped."""
    for value in values:
        if isinstance(value, bytes) or (isinstance(value, str) and ESCAPED_BYTE.search(value)):
            message = tr(
                "{name} has text that is not in the encoding that the file declares, such as {text}. Open it in QGIS, "
                "choose its encoding in the layer's Source properties, and save it as a GeoPackage. For a Shapefile, "
                "you can also name the encoding, such as CP1252, in a .cpg file beside it."
            )
            text = value if isinstance(value, bytes) else value.encode(errors="surrogateescape")
            raise InputError(message.format(name=Path(path).name, text=repr(text[:40])[1:]))


def _row(feature: ogr.Feature, values: dict[str, Any]) -> Row:
    geometry = feature.GetGeometryRef()
    if not geometry:
        return Row(Polygon(), values)
    data = bytes(geometry.ExportToIsoWkb())
    return Row(shape_from_wkb(data), values, data if geometry.Is3D() or geometry.IsMeasured() else b"")


@dataclass(frozen=True)
class OwnTable:
    """Lists are held as JSON, and binary values as hexadecimal text."""

    layer: Layer
    types: dict[str, FieldType]

    @classmethod
    def read(cls, path: Path | str, warn: Warn = ignore) -> OwnTable:
        with opened_layer(path, warn) as source:
            types = {field.GetName(): (field.GetType(), field.GetSubType()) for field in source.schema}
            _check_text(path, types)
            features = list(source)
            key = key_name(source, [feature.GetFID() for feature in features])
            rows = []
            for feature in features:
                values = {name: _value(feature, index, kind) for index, (name, (kind, _)) in enumerate(types.items())}
                _check_text(path, values.values())
                rows.append(_row(feature, ({key: feature.GetFID()} if key else {}) | values))
            layer = Layer(Path(str(path).partition("|")[0]).name, systems.as_wkt(source.GetSpatialRef()), rows)
        return cls(layer, ({key: (ogr.OFTInteger64, ogr.OFSTNone)} if key else {}) | types)

    def check_fit(self, path: Path | str, fields: Fields) -> None:
        """Refuses a format that would lose fields, text or rows."""
        driver = driver_for(path)
        values = (item for row in self.layer.rows for item in row.values.items())
        check_fit(Path(path).name, driver, len(self.types) + len(fields), values)
        if driver == "FlatGeobuf" and any(row.shape.is_empty for row in self.layer.rows):
            raise shapeless_refusal(Path(path).name)

    def write(self, path: Path | str, crs: str, fields: Fields, rows: Iterable[Row]) -> dict[str, str]:
        """The rows' field names are those of `inherited_names`. Returns the new name of each renamed field."""
        stored = storable_crs(path, crs)
        keys = inherited_names(list(self.types), fields)
        types = {keys[name]: kind for name, kind in self.types.items()}
        types |= {name: (FIELD_TYPES[kind], ogr.OFSTNone) for name, kind in fields.items()}
        names = stored_names(list(types), fields, driver_for(path))
        columns = [ogr.FieldDefn(names[key], kind) for key, (kind, _) in types.items()]
        for column, (_, subtype) in zip(columns, types.values()):
            column.SetSubType(subtype)
        solids = [ogr.CreateGeometryFromWkb(row.original) for row in self.layer.rows if row.original]
        has_z, has_m = any(one.Is3D() for one in solids), any(one.IsMeasured() for one in solids)

        def record(row: Row) -> Record:
            moved = moved_row(row, crs, stored)
            return b"" if moved.shape.is_empty else stored_wkb(moved), [row.values.get(key) for key in types]

        kind = ogr.GT_SetModifier(ogr.wkbMultiPolygon, has_z, has_m)
        write_table(path, Definition(stored, kind, columns), map(record, rows))
        return {old: names[key] for old, key in keys.items() if names[key] != old}
