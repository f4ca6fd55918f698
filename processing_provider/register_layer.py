"""The user's whole register as it stands in QGIS, with its unsaved edits and without its filter."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from osgeo import ogr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFieldConstraints,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime
from shapely.geometry.base import BaseGeometry

from ..geodata.definitions import StoredTable, copy_of
from ..geodata.table_writer import Definition, Record
from ..office.register.table import Register
from .compat import EDITED_FIELD, STORED_FIELD, plain_value, type_name
from .layers import crs_text, geometry_of, shape_of
from .layouts import as_text
from .tables import Table
from .transforms import ChosenTransform

OGR_TYPES = {"Int": ogr.OFTInteger, "Bool": ogr.OFTInteger, "Double": ogr.OFTReal, "ByteArray": ogr.OFTBinary}
OGR_TYPES |= {"String": ogr.OFTString, "Date": ogr.OFTDate, "Time": ogr.OFTTime, "DateTime": ogr.OFTDateTime}


@contextmanager
def _unfiltered(layer: QgsVectorLayer) -> Iterator[None]:
    """The provider's filter is lifted, since the layer's own cannot be while it is being edited."""
    subset, selected = layer.subsetString(), layer.selectedFeatureIds()
    if subset:
        layer.dataProvider().setSubsetString("")
    try:
        yield
    finally:
        if subset:
            layer.dataProvider().setSubsetString(subset)
            layer.selectByIds(selected)


def _column(field: QgsField) -> ogr.FieldDefn:
    """For a field that no file defines."""
    column = ogr.FieldDefn(field.name(), OGR_TYPES.get(type_name(field), ogr.OFTInteger64))
    column.SetSubType(ogr.OFSTBoolean if type_name(field) == "Bool" else ogr.OFSTNone)
    column.SetWidth(max(field.length(), 0))
    column.SetPrecision(max(field.precision(), 0))
    constraints, names = field.constraints(), QgsFieldConstraints.Constraint
    stored = QgsFieldConstraints.ConstraintOrigin.ConstraintOriginProvider
    column.SetNullable(constraints.constraintOrigin(names.ConstraintNotNull) != stored)
    column.SetUnique(constraints.constraintOrigin(names.ConstraintUnique) == stored)
    return column


def storable(value: Any) -> Any:
    value = plain_value(value)
    if isinstance(value, (QDate, QTime, QDateTime)):
        return None if value.isNull() else value.toString(Qt.DateFormat.ISODateWithMs)
    return value if isinstance(value, (int, float)) else as_text(value)


class RegisterLayer:
    """Create it on the layer's thread. The rest may run on any thread."""

    def __init__(self, layer: QgsVectorLayer, key_field: str, review_crs: QgsCoordinateReferenceSystem) -> None:
        project = QgsProject.instance()
        self._transform = ChosenTransform(review_crs, layer.crs(), project.transformContext(), project)
        self._key_field = key_field
        with _unfiltered(layer):
            self.table = Table.read(QgsProcessingFeatureSource(layer, QgsProcessingContext()), layer, None)
        self._kind = int(layer.wkbType())
        fields, stored = layer.fields(), layer.dataProvider().fields()
        # By index, each field's name in the file, or "" if it has none yet. Joined and virtual fields are left out.
        self._names: dict[int, str] = {}
        for index in range(fields.count()):
            if fields.fieldOrigin(index) == STORED_FIELD:
                self._names[index] = stored.at(fields.fieldOriginIndex(index)).name()
            elif fields.fieldOrigin(index) == EDITED_FIELD:
                self._names[index] = ""
        self._has_stored_fields = [fields.at(index).name() for index in self._names] == stored.names()
        hidden_key = list(range(fields.count(), self.table.fields.count()))
        self._names |= dict.fromkeys(hidden_key, "")
        self._keys = [index for index in layer.primaryKeyAttributes() if index in self._names] or hidden_key
        self._edited = layer.editBuffer().changedAttributeValues() if layer.editBuffer() else {}
        self._source = layer.source() if layer.providerType() == "ogr" else ""

    def _columns(self, stored: Definition) -> dict[int, ogr.FieldDefn]:
        known = {column.GetName(): column for column in stored.fields}
        fields = self.table.fields
        return {
            index: copy_of(known[name], fields.at(index).name()) if name in known else _column(fields.at(index))
            for index, name in self._names.items()
        }

    def _values(self, feature: QgsFeature, exact: dict[str, str]) -> dict[int, Any]:
        values = feature.attributes()
        edited = self._edited.get(feature.id(), {})
        return {
            index: exact[name] if name in exact and index not in edited else storable(values[index])
            for index, name in self._names.items()
        }

    def _moved(self, shape: BaseGeometry) -> BaseGeometry:
        return shape_of(self._transform(geometry_of(shape)))

    def read(self) -> Register:
        stored = StoredTable.read(self._source) if self._source else StoredTable(Definition("", 0, []), {})
        columns = self._columns(stored.definition)
        statements = stored.definition.statements if self._has_stored_fields else ()
        rows: list[Record] = [
            (bytes(one.geometry().asWkb()), list(self._values(one, stored.exact_values.get(one.id(), {})).values()))
            for one in self.table.features
        ]
        return Register(
            self.table.name,
            crs_text(self.table.crs),
            replace(stored.definition, fields=list(columns.values()), statements=statements),
            self._kind,
            rows,
            [list(columns).index(index) for index in self._keys],
            self._key_field,
            self._moved if self._transform else None,
        )
