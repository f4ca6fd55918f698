"""Rows in a temporary file, so that a result of any size needs little memory."""

from __future__ import annotations

import json
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

from shapely import wkb
from shapely.geometry import Polygon

from ..engine.errors import InputError
from ..geodata.staging import cannot_write
from ..geodata.vectors import Row

IN_MEMORY = 2**24  # bytes; a result that is smaller never goes to disk


def _plain(value: Any) -> Any:
    """A NumPy number as Python's own, and a date as ISO text."""
    return value.item() if hasattr(value, "item") else str(value)


class Spool:
    def __init__(self, rows: Iterable[Row]) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._count = 0
        weakref.finalize(self, self._file.close)
        for row in rows:
            line = ["" if row.shape.is_empty else row.shape.wkb_hex, row.values, row.original.hex()]
            try:
                self._file.write(json.dumps(line, default=_plain).encode() + b"\n")
            except OSError as error:
                raise InputError(cannot_write(tempfile.gettempdir(), str(error))) from error
            self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        offset = 0  # each iterator has its own, so that two can run at once
        for _ in range(self._count):
            self._file.seek(offset)
            line = self._file.readline()
            offset += len(line)
            shape, values, original = json.loads(line)
            yield Row(wkb.loads(shape, hex=True) if shape else Polygon(), values, bytes.fromhex(original))
