"""Files of layers: what an existing one holds, and how a new layer goes into it."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal

from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .databases import copy_table, has_content, is_database
from .gdal_calls import reporting
from .staging import check_room, move_in, scratch_for
from .tables import xml_name

CODE_ONLY_SUFFIXES = (".geojson", ".json", ".gml")  # these can name a CRS only by its code
XML_SUFFIXES = (".gml", ".kml", ".kmz", ".gpx", ".xml", ".ods", ".xlsx")
LONGEST_SHEET_NAME = 31  # that Excel opens


def layers_in(path: Path | str) -> list[str]:
    """The layer names of an existing file; empty if it is not a vector file."""
    with suppress(InputError, AttributeError), reporting(""):
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        return [source.GetLayer(index).GetName() for index in range(source.GetLayerCount())]
    return []


def row_count(path: Path | str) -> int | None:
    """The number of rows in a file's first layer, each of which is read; None if that fails."""
    with suppress(InputError, AttributeError), reporting(""):
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        return sum(1 for _ in source.GetLayer(0))
    return None


def table_name(path: Path | str) -> str:
    """The name of the layer in a file: the file's own, as far as its format allows."""
    stem, suffix = Path(path).stem, Path(path).suffix.lower()
    if suffix in XML_SUFFIXES:
        return xml_name(stem)[: LONGEST_SHEET_NAME if suffix == ".xlsx" else None]
    is_reserved = is_database(path) and re.match(r"""[`~!@#$%^&*()+\-={}|\[\]\\:";'<>?,./]|gpkg|sqlite_|rtree_""", stem)
    return f"_{stem}" if is_reserved else stem


def shares_file(path: Path | str, table: str) -> bool:
    """Whether a database file holds another layer, so that its path alone does not name that table."""
    return is_database(path) and any(name.lower() != table.lower() for name in layers_in(path))


def check_whole(scratch: Path, path: Path | str, count: int) -> None:
    """Reads a new file back. Many of GDAL's drivers report success on a full disk."""
    check_room(scratch)
    if count and (row_count(scratch) or 0) < count:  # a sheet's header may be read as one more row
        text = tr("{path} came out incomplete, so it was not written. Free some disk space, or choose a GeoPackage.")
        raise InputError(text.format(path=path))


def _takes_name(path: Path) -> bool:
    """Whether no database has this name. Of two runs that ask at once, only one gets it."""
    with suppress(FileExistsError):
        path.touch(exist_ok=False)
        return True
    if not has_content(path):
        time.sleep(1)  # the run that has just taken the name moves its file in next
    return not has_content(path)


@contextmanager
def staged_layer(path: Path | str, table: str = "") -> Iterator[Path]:
    """`staged` for one layer. In an existing database, only the `table`, or the one named after the file, changes."""
    with scratch_for(path) as scratch:
        yield scratch
        if is_database(path) and not _takes_name(Path(path)):
            copy_table(scratch, path, table or table_name(path))
        else:
            move_in(scratch, Path(path))


def storable_crs(path: Path | str, crs: str) -> str:
    """`crs`, or WGS 84 if the format cannot store `crs`, since the layer would then open in the wrong place."""
    if Path(path).suffix.lower() not in CODE_ONLY_SUFFIXES or not systems.is_on_earth(crs):
        return crs
    return (
        crs
        if systems.reference(crs).GetAuthorityName(None) == "EPSG"
        else systems.as_wkt(systems.reference(systems.WGS84))
    )


def file_notes(path: Path | str, crs: str, table: str = "") -> Iterator[str]:
    """Warnings about a written layer that may differ from what the user expects."""
    name = Path(path).name
    stem = table_name(path)
    if storable_crs(path, crs) != crs:
        text = tr("{name} cannot name this CRS, so it is written in WGS 84. A GeoPackage would keep the CRS.")
        yield text.format(name=name)
    elif Path(path).suffix.lower() in CODE_ONLY_SUFFIXES and not systems.is_on_earth(crs):
        text = tr("{name} cannot say that it has no CRS, and may open as degrees. A GeoPackage opens in place.")
        yield text.format(name=name)
    if not table and shares_file(path, stem):
        text = tr('{name} holds other layers, which are kept. The result is its layer "{table}".')
        yield text.format(name=name, table=stem)
