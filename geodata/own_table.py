"""Reads a user's table without QGIS, and writes it again with a result's fields after its own."""

from __future__ import annotations

import json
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
from .tables import LONGEST_TEXTS, MAX_FIELDS, SHAPEFILE, inherited_names, stored_names
from .vectors import FIELD_TYPES, Fields, Layer, Row, driver_for, new_layer, opened_layer, shape_from_wkb
from .vertex_heights import moved_row, stored_wkb

FieldType = tuple[int, int]  # OGR's type and subtype
TEXT: FieldType = (ogr.OFTString, ogr.OFSTNone)
LISTS = (ogr.OFTIntegerList, ogr.OFTInteger64List, ogr.OFTRealList, ogr.OFTStringList)
TEXT_IN_SHAPEFILES = (ogr.OFTDateTime, ogr.OFTTime)


def _key_name(layer: ogr.Layer, ids: list[int]) -> str:
    """The name of the key column, if OGR does not list it among the fields; otherwise empty."""
    name = layer.GetFIDColumn() or ("id" if ids != list(range(len(ids))) else "")
    return name if name and layer.FindFieldIndex(name, True) < 0 else ""


def _value(feature: ogr.Feature, index: int, kind: int) -> Any:
    if not feature.IsFieldSetAndNotNull(index):
        return None
    if kind == ogr.OFTBinary:
        return bytes(feature.GetFieldAsBinary(index)).hex()
    return json.dumps(feature.GetField(index), ensure_ascii=False) if kind in LISTS else feature.GetField(index)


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
    def read(cls, path: Path | str) -> OwnTable:
        with opened_layer(path) as source:
            types = {field.GetName(): (field.GetType(), field.GetSubType()) for field in source.schema}
            features = list(source)
            key = _key_name(source, [feature.GetFID() for feature in features])
            rows = []
            for feature in features:
                values = {name: _value(feature, index, kind) for index, (name, (kind, _)) in enumerate(types.items())}
                rows.append(_row(feature, ({key: feature.GetFID()} if key else {}) | values))
            layer = Layer(Path(str(path).partition("|")[0]).name, systems.as_wkt(source.GetSpatialRef()), rows)
        return cls(layer, ({key: (ogr.OFTInteger64, ogr.OFSTNone)} if key else {}) | types)

    def check_fit(self, path: Path | str, fields: Fields) -> None:
        """Refuses a format that would lose fields, text or rows."""
        driver = driver_for(path)
        name = Path(path).name
        if driver in MAX_FIELDS and len(self.types) + len(fields) > MAX_FIELDS[driver]:
            raise InputError(tr("{name} cannot hold so many fields. Save it as a GeoPackage.").format(name=name))
        for row in self.layer.rows if driver in LONGEST_TEXTS else []:
            for field, value in row.values.items():
                if isinstance(value, str) and len(value.encode()) > LONGEST_TEXTS[driver]:
                    message = tr('{name} would cut the long texts of the field "{field}". Save it as a GeoPackage.')
                    raise InputError(message.format(name=name, field=field))
        if driver == "FlatGeobuf" and any(row.shape.is_empty for row in self.layer.rows):
            message = tr("{name} would drop the rows that have no shape. Save it as a GeoPackage.")
            raise InputError(message.format(name=name))

    def _stored_types(self, fields: Fields, driver: str) -> dict[str, FieldType]:
        """The type of each field in the file, by the field's name in the rows."""
        as_text = (*LISTS, *(() if driver == "GPKG" else (ogr.OFTBinary,)), *TEXT_IN_SHAPEFILES * (driver == SHAPEFILE))
        names = inherited_names(list(self.types), fields)
        own = {names[name]: TEXT if kind[0] in as_text else kind for name, kind in self.types.items()}
        return own | {name: (FIELD_TYPES[kind], ogr.OFSTNone) for name, kind in fields.items()}

    def write(self, path: Path | str, crs: str, fields: Fields, rows: Iterable[Row]) -> dict[str, str]:
        """The rows' field names are those of `inherited_names`. Returns the new name of each renamed field."""
        driver = driver_for(path)
        stored = storable_crs(path, crs)
        types = self._stored_types(fields, driver)
        names = stored_names(list(types), fields, driver)
        solids = [ogr.CreateGeometryFromWkb(row.original) for row in self.layer.rows if row.original]
        has_z, has_m = any(one.Is3D() for one in solids), any(one.IsMeasured() for one in solids)
        with new_layer(path, stored, ogr.GT_SetModifier(ogr.wkbMultiPolygon, has_z, has_m), names.values()) as layer:
            for key, (kind, subtype) in types.items():
                field = ogr.FieldDefn(names[key], kind)
                field.SetSubType(subtype)
                layer.CreateField(field)
            layer.StartTransaction()
            for row in (moved_row(row, crs, stored) for row in rows):
                feature = ogr.Feature(layer.GetLayerDefn())
                if not row.shape.is_empty:
                    geometry = ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(stored_wkb(row)))
                    geometry.Set3D(has_z)
                    geometry.SetMeasured(has_m)
                    feature.SetGeometry(geometry)
                for index, (key, (kind, _)) in enumerate(types.items()):
                    _set(feature, index, kind, row.values.get(key))
                layer.CreateFeature(feature)
            layer.CommitTransaction()
        return {old: names[key] for old, key in zip(self.types, types) if names[key] != old}


def _set(feature: ogr.Feature, index: int, kind: int, value: Any) -> None:
    if value is not None and kind == ogr.OFTBinary:
        feature.SetFieldBinaryFromHexString(index, value)
    elif value is not None:
        feature.SetField(index, value if isinstance(value, (int, float)) else str(value))
