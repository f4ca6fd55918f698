"""The layers that a sub-command writes."""

from __future__ import annotations

from collections.abc import Iterable

from ..geodata.layer_files import file_notes
from ..geodata.overwriting import check_outputs
from ..geodata.own_table import OwnTable
from ..geodata.vectors import Fields, Row, driver_for, write_layer
from ..i18n import tr
from ..jobs.coverage import COMPARED_FIELDS
from ..jobs.monitor import Monitor

Paths = Iterable["str | None"]  # None for an option that was not given


def check_paths(inputs: Paths, layers: Paths = (), files: Paths = ()) -> None:
    """Refuses, before any work, outputs that cannot be written or that would overwrite an input."""
    wanted = list(filter(None, layers))
    for layer in wanted:
        driver_for(layer)
    check_outputs(wanted, filter(None, inputs), list(filter(None, files)))


def write_result(
    path: str,
    crs: str,
    fields: Fields,
    rows: Iterable[Row],
    monitor: Monitor,
    multipart: bool = False,
    table: OwnTable | None = None,
) -> None:
    """The fields of `table` come first, if the rows repeat one."""
    if table is None:
        write_layer(path, crs, fields, rows, multipart)
    elif renamed := table.write(path, crs, fields, rows):
        names = ", ".join(f"{old} → {new}" for old, new in renamed.items())
        monitor.info(tr("Fields whose names clash, or are too long, were renamed: {names}.").format(names=names))
    for note in file_notes(path, crs):
        monitor.warn(note)


def write_compared(path: str | None, crs: str, rows: Iterable[Row], monitor: Monitor) -> None:
    if path:
        write_result(path, crs, COMPARED_FIELDS, rows, monitor, multipart=True)
