"""The user's whole register as it stands in QGIS, with its unsaved edits and without its filter."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from osgeo import ogr
from qgis.core import (
    QgsFeature,
    QgsField,
    QgsFieldConstraints,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...geodata.definitions import StoredTable, common_kind, copy_of
from ...geodata.table_writer import DEFAULT, Definition, Record, check_fit, driver_for, write_table
from ...geodata.tables import stored_names
from ...processing_provider.compat import EDITED_FIELD, STORED_FIELD, plain_value, type_name
from ...processing_provider.layers import crs_text
from ...processing_provider.layouts import as_text
from ...processing_provider.tables import Table

USUAL_KEYS = ("fid", "id", "objectid")  # where the format does not say which field is the key
INTEGERS = (ogr.OFTInteger, ogr.OFTInteger64)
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


def _plain(value: Any) -> Any:
    value = plain_value(value)
    if isinstance(value, (QDate, QTime, QDateTime)):
        return None if value.isNull() else value.toString(Qt.DateFormat.ISODateWithMs)
    return value if isinstance(value, (int, float)) else as_text(value)


class Register:
    """Create it on the layer's thread. The rest may run on any thread."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        with _unfiltered(layer):
            self.table = Table.read(QgsProcessingFeatureSource(layer, QgsProcessingContext()), layer, None)
        self.kind = layer.wkbType()
        self.filled_in: list[str] = []  # the fields in which `write` had to give new rows a placeholder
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
            index: exact[name] if name in exact and index not in edited else _plain(values[index])
            for index, name in self._names.items()
        }

    def _fresh_values(self, index: int, column: ogr.FieldDefn, taken: set[Any]) -> Iterator[Any]:
        """What a new row gets in a field: the next key, the default, nothing, or else a placeholder."""
        is_number = column.GetType() in (*INTEGERS, ogr.OFTReal)
        numbers = count(int(max((one for one in taken if isinstance(one, (int, float))), default=0)) + 1)
        if self._keys == [index] and column.GetType() in INTEGERS:
            yield from numbers
        while column.GetDefault() is not None and not column.IsUnique():
            yield DEFAULT
        while column.IsNullable():
            yield None
        self.filled_in.append(column.GetName())
        while not column.IsUnique():
            yield 0 if is_number else "" if column.GetType() in (ogr.OFTString, ogr.OFTBinary) else date.today()
        yield from numbers if is_number else (text for number in count(1) if (text := f"new-{number}") not in taken)

    def write(self, target: str, rows: Iterable[tuple[int | None, Sequence[QgsGeometry]]]) -> None:
        """`rows` are the number of a row, or None for a new one, and the pieces into which it is split."""
        stored = StoredTable.read(self._source) if self._source else StoredTable(Definition("", 0, []), {})
        columns = self._columns(stored.definition)
        old = [self._values(feature, stored.exact_values.get(feature.id(), {})) for feature in self.table.features]
        fresh = {k: self._fresh_values(k, column, {one[k] for one in old}) for k, column in columns.items()}
        unique = {k for k, c in columns.items() if k in self._keys or c.IsUnique() or c.GetName().lower() in USUAL_KEYS}
        key = self._keys[0] if len(self._keys) == 1 and columns[self._keys[0]].GetType() in INTEGERS else None
        first: list[Record] = []
        added: list[Record] = []  # new rows come last
        for number, pieces in rows:
            for index, piece in enumerate(pieces):
                is_first = number is not None and not index
                values = {} if number is None else {k: v for k, v in old[number].items() if is_first or k not in unique}
                # A row that was not saved yet may lack its key, and other values that it must have.
                values = {k: v for k, v in values.items() if v is not None or columns[k].IsNullable()}
                if key is not None and not isinstance(values.get(key), int):
                    values.pop(key, None)
                record = bytes(piece.asWkb()), [values[k] if k in values else next(fresh[k]) for k in columns]
                (first if is_first else added).append(record)
        records = first + added
        driver = driver_for(target)
        names = [column.GetName() for column in columns.values()]
        check_fit(Path(target).name, driver, len(names), (one for _, row in records for one in zip(names, row)))
        fitted = stored_names(names, (), driver)
        kinds = {ogr.CreateGeometryFromWkb(shape).GetGeometryType() for shape, _ in records if shape}
        is_declared = stored.definition.kind != ogr.wkbUnknown or stored.definition.statements
        definition = replace(
            stored.definition,
            crs=crs_text(self.table.crs),
            kind=common_kind(kinds | ({stored.definition.kind} if is_declared else set())),
            fields=[copy_of(column, fitted[column.GetName()]) for column in columns.values()],
            options=stored.definition.options | ({} if key is None else {"FID": columns[key].GetName()}),
            statements=stored.definition.statements if self._has_stored_fields else (),
        )
        write_table(target, definition, records)
