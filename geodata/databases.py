"""GeoPackages and SQLite files. Others may share one, so it is changed in a transaction and never replaced."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ..engine.errors import InputError
from ..i18n import tr
from .gdal_calls import reporting
from .staging import cannot_write, is_locked

DATABASE_SUFFIXES = (".gpkg", ".sqlite")
BOOKKEEPING = re.compile(r"(gpkg|gpkgext|rtree|sqlite)_|(geometry_columns|spatial_ref_sys)$")
SMALLEST_BYTES = 512  # one page; a shorter file holds no table
PATIENCE_SECONDS = 60  # for which a finished result waits, while another program writes to the file


def is_database(path: Path | str) -> bool:
    return Path(path).suffix.lower() in DATABASE_SUFFIXES


def has_content(path: Path | str) -> bool:
    return Path(path).is_file() and Path(path).stat().st_size >= SMALLEST_BYTES


def query(database: gdal.Dataset, statement: str) -> list[list[Any]]:
    rows = database.ExecuteSQL(statement)
    found = [[row.GetField(index) for index in range(row.GetFieldCount())] for row in rows or []]
    if rows is not None:
        database.ReleaseResultSet(rows)
    return found


def _refusal(path: Path | str, words: str) -> str:
    if is_locked(words) or not re.search("not recognized|not a database|malformed|encrypted|no such table", words):
        return cannot_write(path, words)
    text = tr("{path} is damaged, or is no database, so it is left as it is. Delete it, or choose another name.")
    return f"{text.format(path=path)} ({words})"


@contextmanager
def _transaction(path: Path | str) -> Iterator[gdal.Dataset]:
    """Holds the write lock. Opening for update also restores a file that a crash left with a journal."""
    with reporting(lambda words: _refusal(path, words)):
        database = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR)
        database.StartTransaction()
        # A write that comes first waits for the lock. After a read, SQLite would fail at once.
        contents = "gpkg_contents" if database.GetDriver().ShortName == "GPKG" else "geometry_columns"
        if database.GetDriver().ShortName == "GPKG" or database.GetLayerByName(contents) is not None:
            query(database, f"DELETE FROM {contents} WHERE 0")  # nosec B608 - one of two fixed names
    try:
        yield database
    finally:
        with suppress(InputError), reporting(""):  # it fails after a commit
            query(database, "PRAGMA query_only=ON")  # GDAL would go on to describe the rows that are rolled back
            database.RollbackTransaction()


def tables_in(path: Path | str) -> dict[str, str]:
    """All that a user has in the file, also what GDAL lists as no layer. Rasters have the value "raster".

    It refuses a file that cannot be seen whole, or that another program is writing to.
    """
    if not has_content(path):
        return {}
    with _transaction(path) as database, reporting(lambda words: _refusal(path, words)):
        names = [name for (name,) in query(database, "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")]
        rasters = "SELECT table_name FROM gpkg_contents WHERE data_type LIKE '%tiles' OR data_type LIKE '2d%'"
        kinds = {name: "raster" for (name,) in query(database, rasters)} if "gpkg_contents" in names else {}
    return {name: kinds.get(name, "table") for name in names if not BOOKKEEPING.match(name)}


def _copy_once(source: Path, target: Path | str, table: str) -> None:
    """Each step is checked by itself. On a full disk SQLite ends the transaction, and GDAL would write on."""
    step = partial(reporting, lambda words: cannot_write(target, words))
    with _transaction(target) as database:
        with step():
            opened = gdal.OpenEx(str(source), gdal.OF_VECTOR)
            rows = opened.GetLayer(0)
            options = [f"FID={rows.GetFIDColumn()}", f"GEOMETRY_NAME={rows.GetGeometryColumn()}"]
            options += [] if source.suffix.lower() == ".gpkg" else ["LAUNDER=NO"]
            flags = ["-overwrite", "-gt", "0", "-limit", "0"]  # the definition alone, in this transaction
            gdal.VectorTranslate(database, opened, options=flags, layerName=table, layerCreationOptions=options)
            layer = database.GetLayerByName(table)
            layer.SyncToDisk()  # or the table and its index would be made later
        for row in rows:
            with step():
                copy = ogr.Feature(layer.GetLayerDefn())
                copy.SetFrom(row)
                copy.SetFID(row.GetFID())
                layer.CreateFeature(copy)
        for last_step in (layer.SyncToDisk, database.CommitTransaction):
            with step():
                last_step()


def copy_table(source: Path, target: Path | str, table: str) -> None:
    """Puts the only table of `source` into an existing database, in place of any of that name."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return _copy_once(source, target, table)
        except InputError as error:
            if not is_locked(str(error).rpartition("(")[2]) or time.monotonic() > deadline:
                raise
        time.sleep(0.2)
