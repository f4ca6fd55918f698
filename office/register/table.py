"""The user's whole register, with every value and shape as it is stored."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from osgeo import ogr
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ...engine.errors import InputError
from ...geodata.definitions import StoredTable
from ...geodata.own_table import OwnTable
from ...geodata.table_writer import Definition, Record
from ...geodata.vectors import Warn, opened_layer, reprojected, shape_from_wkb
from ...i18n import tr
from ...jobs.review.entries import key_text
from ..parcels.keys import KEY_NAME, field_among


@dataclass(frozen=True)
class Register:
    name: str
    crs: str
    definition: Definition  # its `fields` are those of the rows
    kind: int  # of the shapes that new rows get, as an OGR or a WKB type
    rows: list[Record]
    primary: list[int]  # the indices of the fields that the format takes as its key
    chosen_key: str = ""  # the field that the user calls its key
    transform: Callable[[BaseGeometry], BaseGeometry] | None = None  # from the review's CRS, if the user chose one

    @classmethod
    def read(cls, path: Path | str, key_field: str, warn: Warn) -> Register:
        table = OwnTable.read(path, warn)
        with opened_layer(path) as layer:
            stored = StoredTable.read(f"{str(path).partition('|')[0]}|layername={layer.GetName()}")
            shapes = {
                row.GetFID(): bytes(row.GetGeometryRef().ExportToIsoWkb()) if row.GetGeometryRef() else b""
                for row in layer
            }
        columns = stored.definition.fields
        has_key = len(table.types) > len(columns)  # which OGR does not list among the fields
        key = [ogr.FieldDefn(next(iter(table.types)), ogr.OFTInteger64)] if has_key else []
        rows: list[Record] = [
            (data, list((row.values | stored.exact_values.get(number, {})).values()))
            for row, (number, data) in zip(table.layer.rows, shapes.items())
        ]
        definition = replace(stored.definition, fields=key + columns)
        return cls(table.layer.name, table.layer.crs, definition, definition.kind, rows, [0] * has_key, key_field)

    @property
    def names(self) -> list[str]:
        return [column.GetName() for column in self.definition.fields]

    @cached_property
    def shapes(self) -> list[BaseGeometry]:
        return [shape_from_wkb(data) if data else Polygon() for data, _ in self.rows]

    def moved(self, shape: BaseGeometry, source: str) -> BaseGeometry:
        return self.transform(shape) if self.transform else reprojected(shape, source, self.crs)

    def repeated(self, index: int) -> list[str]:
        """The values of a field that are empty, or that several rows have."""
        counts = Counter(key_text(row[index]) for _, row in self.rows)
        return [text for text, count in counts.items() if count > 1 or not text]

    @cached_property
    def key_like(self) -> list[int]:
        """The fields that look like keys, by their names and by having another value in each row."""
        return [k for k, name in enumerate(self.names) if KEY_NAME.search(name) and not any(self.repeated(k))]

    @cached_property
    def key(self) -> int | None:
        """The index of the field by which the change log names rows; None if it must go by their numbers."""
        if not self.chosen_key:
            whole = (index for index in self.key_like if not self.repeated(index))
            return self.primary[0] if len(self.primary) == 1 else next(whole, None)
        index = self.names.index(field_among(self.names, self.chosen_key, self.name))
        if index not in self.primary and (repeated := self.repeated(index)):
            message = tr(
                '"{field}" is no key of {name}: it is empty or repeats in some rows, as with "{text}". '
                "Correct those, or choose another field."
            )
            raise InputError(message.format(field=self.chosen_key, name=self.name, text=repeated[0]))
        return index
