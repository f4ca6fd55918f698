"""Writes a table with OGR, with its whole definition as far as the format can hold that."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .databases import tables_in
from .layer_files import check_whole, staged_layer, table_name
from .staging import staged, writing
from .tables import LONGEST_TEXTS, MAX_FIELDS, SHAPEFILE, layer_options

DRIVERS = {".gpkg": "GPKG", ".geojson": "GeoJSON", ".json": "GeoJSON", ".shp": SHAPEFILE, ".fgb": "FlatGeobuf"}
LISTS = (ogr.OFTIntegerList, ogr.OFTInteger64List, ogr.OFTRealList, ogr.OFTStringList)
TEXT_IN_SHAPEFILES = (ogr.OFTDateTime, ogr.OFTTime)
# A row: its WKB, or b"", and a value for each field. Lists are JSON, and binary values are hexadecimal text.
Record = tuple[bytes, Sequence[Any]]
DEFAULT = object()  # as a value: the field's default


@dataclass(frozen=True)
class Definition:
    crs: str
    kind: int  # OGR's geometry type
    fields: list[ogr.FieldDefn]
    # Only a GeoPackage holds the rest.
    options: dict[str, str] = field(default_factory=dict)  # of the layer, such as the name of its key
    domains: Sequence[Any] = ()
    statements: Sequence[str] = ()  # the SQL of the table and of its indices, if it comes from a GeoPackage


def driver_for(path: Path | str) -> str:
    if Path(path).suffix.lower() not in DRIVERS:
        message = tr("{path} is not a kind of file that can be written. Use {kinds}.")
        raise InputError(message.format(path=path, kinds=", ".join(DRIVERS)))
    return DRIVERS[Path(path).suffix.lower()]


def check_fit(name: str, driver: str, field_count: int, values: Iterable[tuple[str, Any]]) -> None:
    """Refuses a format that would lose fields or text. `values` are those of all rows, each with its field's name."""
    if field_count > MAX_FIELDS.get(driver, field_count):
        raise InputError(tr("{name} cannot hold so many fields. Save it as a GeoPackage.").format(name=name))
    for column, value in values if driver in LONGEST_TEXTS else []:
        if isinstance(value, str) and len(value.encode()) > LONGEST_TEXTS[driver]:
            message = tr('{name} would cut the long texts of the field "{field}". Save it as a GeoPackage.')
            raise InputError(message.format(name=name, field=column))


def shapeless_refusal(name: str) -> InputError:
    return InputError(tr("{name} would drop the rows that have no shape. Save it as a GeoPackage.").format(name=name))


def _fitted(column: ogr.FieldDefn, driver: str) -> ogr.FieldDefn:
    as_text = (*LISTS, *(() if driver == "GPKG" else (ogr.OFTBinary,)), *TEXT_IN_SHAPEFILES * (driver == SHAPEFILE))
    return ogr.FieldDefn(column.GetName(), ogr.OFTString) if column.GetType() in as_text else column


def _geometry(data: bytes, kind: int, driver: str) -> ogr.Geometry:
    geometry = ogr.CreateGeometryFromWkb(data)
    if ogr.GT_Flatten(kind) != ogr.wkbUnknown:
        geometry = ogr.ForceTo(geometry, kind)
        geometry.Set3D(bool(ogr.GT_HasZ(kind)))
        geometry.SetMeasured(bool(ogr.GT_HasM(kind)))
    return geometry.GetLinearGeometry() if driver in (SHAPEFILE, "GeoJSON") else geometry


def _set(feature: ogr.Feature, index: int, column: ogr.FieldDefn, value: Any) -> None:
    if value is None and column.GetDefault() is not None:
        feature.SetFieldNull(index)  # a value that is not set would become the default
    elif value is None or value is DEFAULT:
        return
    elif column.GetType() == ogr.OFTBinary:
        feature.SetFieldBinaryFromHexString(index, value)
    else:
        feature.SetField(index, value if isinstance(value, (int, float)) else str(value))


def _fill(dataset: gdal.Dataset, path: Path | str, definition: Definition, records: Iterable[Record]) -> int:
    driver = driver_for(path)
    columns = [_fitted(column, driver) for column in definition.fields]
    options = layer_options(driver, [column.GetName() for column in columns])
    if driver == "GPKG":
        options |= definition.options
        for domain in definition.domains:
            dataset.AddFieldDomain(domain)
    system = systems.reference(definition.crs) if definition.crs else None
    kind = ogr.GT_GetLinear(definition.kind) if driver == SHAPEFILE else definition.kind
    layer = dataset.CreateLayer(table_name(path), system, kind, [f"{name}={value}" for name, value in options.items()])
    layer.CreateFields(columns)
    layer.StartTransaction()
    count = 0
    for shape, values in records:
        feature = ogr.Feature(layer.GetLayerDefn())
        if shape:
            feature.SetGeometry(_geometry(shape, definition.kind, driver))
        elif driver == "FlatGeobuf":
            raise shapeless_refusal(Path(path).name)
        for index, (column, value) in enumerate(zip(columns, values)):
            _set(feature, index, column, value)
        feature.FillUnsetWithDefault()
        layer.CreateFeature(feature)
        count += 1
    layer.CommitTransaction()
    return count


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _redefine(package: Path, table: str, statements: Sequence[str]) -> None:
    """Rebuilds a table from its own SQL, which has what OGR does not know: checks, foreign keys and indices.

    OGR's definition stays if that SQL needs more than plain SQLite, such as spatial functions.
    """
    name = _quoted(table)
    with closing(sqlite3.connect(package, isolation_level=None)) as database, suppress(sqlite3.Error):
        run = database.execute
        columns = ", ".join(_quoted(row[0]) for row in run("SELECT name FROM pragma_table_info(?)", [table]))
        triggers = run("SELECT sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [table]).fetchall()
        database.executescript("PRAGMA ignore_check_constraints=ON; PRAGMA legacy_alter_table=ON; BEGIN")
        run(f"CREATE TEMP TABLE written_rows AS SELECT * FROM {name}")  # nosec B608 - the name is quoted
        run(f"DROP TABLE {name}")
        others = set(run("SELECT name FROM sqlite_master WHERE type = 'table'"))
        for statement in statements:
            run(statement)
        ((created,),) = set(run("SELECT name FROM sqlite_master WHERE type = 'table'")) - others
        if created.lower() != table.lower():
            run(f"ALTER TABLE {_quoted(created)} RENAME TO {name}")
        run(f"INSERT INTO {name} ({columns}) SELECT {columns} FROM written_rows")  # nosec B608
        for (trigger,) in triggers:
            run(trigger)
        run("COMMIT")


def write_table(path: Path | str, definition: Definition, records: Iterable[Record]) -> None:
    """The table is named after the file. A GeoPackage keeps its other tables."""
    driver = driver_for(path)
    # OGR would not carry the statements into an existing file, so one that holds only this table is replaced.
    is_own_file = definition.statements and driver == "GPKG" and set(tables_in(path)) == {table_name(path)}
    with (staged if is_own_file else staged_layer)(path) as scratch:
        with writing(path):
            opened = [gdal.GetDriverByName(driver).Create(str(scratch), 0, 0, 0, gdal.GDT_Unknown)]
            try:
                count = _fill(opened[0], path, definition, records)
            finally:
                getattr(opened.pop(), "Close", str)()  # before GDAL 3.7, a file closes when its last reference goes
        if definition.statements and driver == "GPKG":
            _redefine(scratch, table_name(path), definition.statements)
        check_whole(scratch, path, count)
