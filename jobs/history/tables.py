"""A history as rows to write, with or without known footprints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ...geodata.vectors import Fields, Layer, Row
from ..database.footprints import Footprints
from ..detection_tables import with_register
from ..findings import REGISTERED, building_rows
from ..model import Model
from ..monitor import SILENT, Monitor
from ..tiles.executors import ALL_CORES, Execution
from .archive import Archive
from .detect import detect_history
from .report import Tally
from .rows import HISTORY_FIELDS, dated_rows
from .timeline import Timeline

REGISTERED_HISTORY_FIELDS: Fields = {**HISTORY_FIELDS, REGISTERED: int}


@dataclass(frozen=True)
class HistoryTables:
    fields: Fields  # of the buildings, after any of the user's own
    buildings: Iterable[Row]  # can be iterated only once
    tally: Tally  # complete after that iteration
    compared: Iterable[Row]


@contextmanager
def history_tables(
    archive: Archive,
    model: Model,
    timeline: Timeline,
    layer: Layer | None = None,
    footprints: Footprints | None = None,
    seed: int = 0,
    execution: Execution = ALL_CORES,
    monitor: Monitor = SILENT,
) -> Iterator[HistoryTables]:
    """Write the tables inside the block. `footprints` are those of `layer`."""
    with detect_history(archive, model, seed, execution, monitor, footprints) as found:
        rows: Iterable[Row] = building_rows(found, archive)
        fields = HISTORY_FIELDS
        tally = Tally(len(archive.dates))
        if layer is not None and footprints is not None:
            fields = REGISTERED_HISTORY_FIELDS
            rows = with_register(found, archive, layer, footprints, fields).buildings
        yield HistoryTables(fields, tally.counting(dated_rows(rows, timeline)), tally, found.compared())
