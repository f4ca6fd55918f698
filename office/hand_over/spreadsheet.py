"""The hand-over's tables for a spreadsheet: one XLSX workbook, and the changes and the parcels as CSV."""

from __future__ import annotations

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...geodata.layer_files import check_whole
from ...geodata.staging import staged, writing
from ...geodata.tables import CSV, stored_text
from ...geodata.vectors import FIELD_TYPES, Row
from ...i18n import tr
from ...jobs.review.verdicts import (
    ID,
    LABEL,
    NOTE,
    NOTE_AUTHOR,
    PARCEL,
    PERMIT,
    REVIEWER,
    TIME,
    VERDICT,
)
from ..register.update import LOG_FIELDS
from ..vocabulary import field_aliases, permit_labels, verdict_labels
from .contents import IDS, Contents

Table = list[Sequence[Any]]  # the heads, and then the rows
XLSX = "XLSX"
LONGEST_CELL = 32_767  # characters, in Excel


def _change(contents: Contents, row: Row) -> dict[str, Any]:
    entry, header, heads = contents.entry(row), contents.review.header, field_aliases()
    gained, lost = contents.area_changes(row)
    latitude, longitude = contents.position(row) or (None, None)
    has_periods = header.kind.is_history
    return {
        heads[ID]: entry.number,
        tr("Register key"): entry.key,
        heads[PARCEL]: entry.parcel,
        heads[LABEL]: entry.label,
        heads["status"]: contents.status_text(row),
        tr("Built"): entry.span.built(header.timeline) if has_periods else "",
        tr("Gone"): entry.span.removed(header.timeline) if has_periods else "",
        heads["area_m2"]: entry.area and round(entry.area, 1),
        heads["gained_m2"]: gained,
        heads["lost_m2"]: lost,
        heads[PERMIT]: permit_labels().get(entry.permit),
        heads[VERDICT]: verdict_labels()[entry.verdict],
        heads[REVIEWER]: entry.reviewer,
        heads[TIME]: entry.time,
        heads[NOTE]: entry.note,
        heads[NOTE_AUTHOR]: entry.note_author,
        tr("Latitude"): latitude,
        tr("Longitude"): longitude,
    }


def _table(rows: Sequence[Mapping[str, Any]], first_head: str) -> Table:
    """Without the columns that are empty throughout."""
    heads = [head for head in (rows[0] if rows else []) if any(row[head] not in (None, "") for row in rows)]
    return [heads or [first_head], *([row[head] for head in heads] for row in rows)]


def changes_table(contents: Contents) -> Table:
    return _table([_change(contents, row) for row in contents.delivered], field_aliases()[ID])


def parcels_table(contents: Contents) -> Table:
    heads = field_aliases()
    names = (PARCEL, LABEL, "gained_m2", "lost_m2", "changes", IDS, PERMIT)
    rows = (values | {PERMIT: permit_labels().get(values[PERMIT])} for values in contents.by_parcel.values())
    return _table([{heads[name]: row[name] for name in names} for row in rows], heads[PARCEL])


def write_csv(table: Table, target: Path) -> None:
    """With a byte order mark, without which Excel misreads accents."""
    with staged(target) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows(
            [stored_text(one, CSV) if isinstance(one, str) else one for one in row] for row in table
        )


def _add_sheet(workbook: gdal.Dataset, name: str, table: Table) -> None:
    heads, *rows = table
    sheet = workbook.CreateLayer(name, geom_type=ogr.wkbNone)
    for index, head in enumerate(heads):
        kind = next((type(row[index]) for row in rows if row[index] is not None), str)
        sheet.CreateField(ogr.FieldDefn(head, FIELD_TYPES[kind]))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for index, value in enumerate(row):
            if value not in (None, ""):
                feature.SetField(index, stored_text(value, XLSX)[:LONGEST_CELL] if isinstance(value, str) else value)
        sheet.CreateFeature(feature)


def write_workbook(contents: Contents, target: Path) -> None:
    sheets = {tr("Changes"): changes_table(contents)}
    sheets |= {tr("Parcels"): parcels_table(contents)} if contents.parcels else {}
    if contents.log:
        log = [{name: row.values.get(name) for name in LOG_FIELDS} for row in contents.log.rows]
        sheets[tr("Change log")] = _table(log, "operation")
    sheets[tr("Facts")] = [(tr("Fact"), tr("Value")), *((fact.label, fact.value) for fact in contents.facts)]
    with staged(target) as scratch:
        with writing(target):
            workbook = gdal.GetDriverByName(XLSX).Create(str(scratch), 0, 0, 0, gdal.GDT_Unknown)
            try:
                for name, table in sheets.items():
                    _add_sheet(workbook, name, table)
            finally:
                del workbook  # it is written as it closes
        check_whole(scratch, target, len(contents.delivered))
