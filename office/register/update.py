"""The register's rows with the accepted changes applied, and the log of operations that leads to them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import count
from typing import Any

from osgeo import ogr
from shapely.geometry import Polygon

from ...geodata.table_writer import DEFAULT, Record
from ...geodata.vectors import Fields, Layer, Row, shape_from_wkb
from ...jobs.review.entries import key_text
from ...jobs.review.kind import Kind
from ...jobs.review.verdicts import ID, OUTLINE_AUTHOR, PLACE_FIELDS, REVIEWER, TIME, footprints_of
from .plan import plan_update
from .shapes import fitted
from .stale import stale_fields
from .table import Register

ADD, REMOVE, RESHAPE, SPLIT, MERGE = "add", "remove", "reshape", "split", "merge"
LOG_FIELDS: Fields = {
    **dict.fromkeys(("operation", "old_key", "new_key"), str),
    ID: int,
    **dict.fromkeys((REVIEWER, TIME, *PLACE_FIELDS, "stale"), str),
}
INTEGERS = (ogr.OFTInteger, ogr.OFTInteger64)
USUAL_KEYS = ("fid", "id", "objectid")  # where the format does not say which field is the key


class Update:
    def __init__(self, review: Layer, kind: Kind, register: Register) -> None:
        self.register = register
        self.plan = plan_update(review, kind, register)
        self.filled_in: list[str] = []  # the fields in which new rows have a placeholder
        self.stale = stale_fields(register) if any(fate.standing for fate in self.plan.fates.values()) else []
        self.records: list[Record] = []
        columns = register.definition.fields
        is_numbered = len(register.primary) == 1 and columns[register.primary[0]].GetType() in INTEGERS
        self.row_key = register.primary[0] if is_numbered else None  # which a GeoPackage takes as its own
        self._unique = {k for k, one in enumerate(columns) if one.IsUnique() or one.GetName().lower() in USUAL_KEYS}
        self._unique |= {*register.primary, *register.key_like, *([] if register.key is None else [register.key])}
        self._fresh = [self._fresh_values(index, column) for index, column in enumerate(columns)]
        self._written: dict[int, list[int]] = defaultdict(list)  # by a review's id, the records made of that row
        self._apply()

    def _fresh_values(self, index: int, column: ogr.FieldDefn) -> Iterator[Any]:
        """What a new row gets in a field: the next key, the default, nothing, or else a placeholder."""
        is_number = column.GetType() in (*INTEGERS, ogr.OFTReal)
        is_key = index in (self.register.key, self.row_key)
        taken = {values[index] for _, values in self.register.rows}
        numbers = count(int(max((one for one in taken if isinstance(one, (int, float))), default=0)) + 1)
        if is_key and is_number:
            yield from numbers
        while column.GetDefault() is not None and not (column.IsUnique() or is_key):
            yield DEFAULT
        while column.IsNullable() and not is_key:
            yield None
        self.filled_in.append(column.GetName())
        while not (column.IsUnique() or is_key):
            yield 0 if is_number else "" if column.GetType() in (ogr.OFTString, ogr.OFTBinary) else date.today()
        yield from numbers if is_number else (text for number in count(1) if (text := f"new-{number}") not in taken)

    def _add(self, shape: bytes, values: dict[int, Any], cause: Row | None) -> None:
        columns = self.register.definition.fields
        # A row that was not saved yet may lack its key, and other values that it must have.
        values = {k: v for k, v in values.items() if v is not None or columns[k].IsNullable()}
        if self.row_key is not None and not isinstance(values.get(self.row_key), int):
            values.pop(self.row_key, None)
        if cause is not None:
            self._written[cause.values[ID]].append(len(self.records))
        self.records.append((shape, [values[k] if k in values else next(self._fresh[k]) for k in range(len(columns))]))

    def _apply(self) -> None:
        """The first piece of a row keeps its key and its place. New rows come last."""
        later: list[tuple[bytes, dict[int, Any], Row]] = []
        kind = self.register.kind
        for index, (former, row) in enumerate(self.register.rows):
            values = dict(enumerate(row))
            if index not in self.plan.fates:
                self._add(former, values, None)
                continue
            pieces = [
                (shape, one) for one in self.plan.fates[index].standing for shape in fitted(one.shape, kind, former)
            ]
            for shape, cause in pieces[:1]:
                self._add(shape, values, cause)
            shared = {k: value for k, value in values.items() if k not in self._unique}
            later += [(shape, shared, cause) for shape, cause in pieces[1:]]
        later += [(shape, {}, row) for row in self.plan.added for shape in fitted(row.shape, kind)]
        for piece in later:
            self._add(*piece)

    def _key(self, records: list[Record], index: int) -> str:
        return str(index + 1) if self.register.key is None else key_text(records[index][1][self.register.key])

    def _operations(self, operation: str, old: int | None, cause: Row) -> Iterator[Row]:
        values = {name: cause.values[name] for name in (ID, TIME, *PLACE_FIELDS)}
        values |= {"operation": operation, REVIEWER: cause.values[REVIEWER] or cause.values[OUTLINE_AUTHOR]}
        values["old_key"] = None if old is None else self._key(self.register.rows, old)
        if operation == REMOVE:
            yield Row(Polygon(), values)
        for index in self._written[cause.values[ID]] if operation != REMOVE else []:
            stale = None if operation == ADD else ", ".join(self.stale) or None
            new = {"new_key": self._key(self.records, index), "stale": stale}
            yield Row(shape_from_wkb(self.records[index][0]), values | new)

    def log(self) -> list[Row]:
        """To apply it, delete the row of each `old_key`, and then write each `new_key` once with its shape."""
        rows: list[Row] = []
        for index, fate in sorted(self.plan.fates.items()):
            is_split = sum(len(self._written[row.values[ID]]) for row in fate.standing) > 1
            for row in fate.standing:
                operation = SPLIT if is_split else MERGE if footprints_of(row)[1:] else RESHAPE
                rows += self._operations(operation, index, row)
            rows += (one for row in fate.heirs for one in self._operations(MERGE, index, row))
            rows += [] if fate.standing or fate.heirs else self._operations(REMOVE, index, fate.cause)
        return rows + [one for row in self.plan.added for one in self._operations(ADD, None, row)]
