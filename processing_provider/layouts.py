"""The fields and the shapes of an output layer, fitted to its format."""

from __future__ import annotations

import json
from datetime import date
from typing import Any

from qgis.core import QgsFeature, QgsField, QgsFieldConstraints, QgsFields, QgsGeometry, QgsWkbTypes
from qgis.PyQt.QtCore import QByteArray, QDate

from ..geodata.table_writer import check_fit
from ..geodata.tables import DATABASES, inherited_names, stored_names, stored_text
from ..geodata.vectors import Fields, Row
from ..geodata.vertex_heights import stored_wkb
from .compat import BINARY_FIELD, MULTIPOLYGON, NESTED_FIELDS, POLYGON, make_field, plain_value
from .tables import Table

HOLD_BINARY = (*DATABASES, "memory", "postgres", "FlatGeobuf")


def as_text(value: Any) -> Any:
    if isinstance(value, QByteArray):
        return bytes(value).hex()
    return value if value is None or isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=_null)


def _null(_value: object) -> None:
    """Writes a null QVariant, which is how QGIS gives JSON's null, as null."""


class Layout:
    """The fields of `table` come first. Rows name their values as `inherited_names` says."""

    def __init__(self, fields: Fields, table: Table | None, multipart: bool, driver: str) -> None:
        self._driver = driver
        self._table = table
        inherited = list(table.fields) if table else []
        keys = inherited_names([field.name() for field in inherited], fields)
        self._keys = [*keys.values(), *fields]
        names = stored_names(self._keys, fields, driver)
        self.renamed = {name: names[key] for name, key in keys.items() if names[key] != name}
        self._texts = {keys[field.name()] for field in inherited if self._becomes_text(field)}
        self.fields = QgsFields()
        for field in inherited:
            key = keys[field.name()]
            copy = make_field(key, str) if key in self._texts else QgsField(field)
            copy.setName(names[key])
            copy.setConstraints(QgsFieldConstraints())  # added rows leave it empty
            self.fields.append(copy)
        for name, kind in fields.items():
            self.fields.append(make_field(names[name], kind))
        self._has_z, self._has_m = table.dimensions() if table else (False, False)
        self.kind = MULTIPOLYGON if multipart or self._has_z or self._has_m else POLYGON
        self.kind = QgsWkbTypes.addZ(self.kind) if self._has_z else self.kind
        self.kind = QgsWkbTypes.addM(self.kind) if self._has_m else self.kind

    def _becomes_text(self, field: QgsField) -> bool:
        """Each version of QGIS and each format drops or refuses some lists and maps; all accept JSON text."""
        return field.type() in NESTED_FIELDS or (field.type() == BINARY_FIELD and self._driver not in HOLD_BINARY)

    def _stored(self, key: str, value: Any) -> Any:
        if type(value) is date:
            return QDate(value.year, value.month, value.day)
        value = as_text(value) if key in self._texts else value
        return stored_text(value, self._driver) if isinstance(value, str) else value

    def check_fit(self, name: str) -> None:
        """Refuses a table that the format would truncate."""
        rows = self._table.features if self._table else []
        values = (
            (field.name(), self._stored(key, plain_value(value)))
            for row in rows
            for field, key, value in zip(row.fields(), self._keys, row.attributes())
        )
        check_fit(name, self._driver, self.fields.count(), values)

    def feature(self, row: Row) -> QgsFeature:
        feature = QgsFeature(self.fields)
        feature.setAttributes([self._stored(key, row.values.get(key)) for key in self._keys])
        if not row.shape.is_empty:
            geometry = QgsGeometry()
            geometry.fromWkb(stored_wkb(row))
            if QgsWkbTypes.isMultiType(self.kind):
                geometry.convertToMultiType()
            if self._has_z:
                geometry.get().addZValue(0)  # an existing Z is kept
            if self._has_m:
                geometry.get().addMValue(0)
            feature.setGeometry(geometry)
        return feature
