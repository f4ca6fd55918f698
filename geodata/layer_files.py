"""Files of layers: what an existing one holds, and how a new layer goes into it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from osgeo import gdal

from ..engine.errors import InputError
from ..i18n import tr
from . import crs as systems
from .gdal_calls import reporting
from .staging import scratch_for, staged, writing

DATABASE_SUFFIXES = (".gpkg", ".sqlite")
CODE_ONLY_SUFFIXES = (".geojson", ".json", ".gml")  # these can name a CRS only by its code


def layers_in(path: Path | str) -> list[str]:
    """The layer names of an existing file; empty if it is not a vector file."""
    with suppress(InputError, AttributeError), reporting(""):
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        return [source.GetLayer(index).GetName() for index in range(source.GetLayerCount())]
    return []


def rasters_in(path: Path | str) -> list[str]:
    """The raster tables of an existing GeoPackage."""
    names = []
    with suppress(InputError, AttributeError), reporting(""):
        source = gdal.OpenEx(str(path), gdal.OF_RASTER | gdal.OF_VECTOR, ["GPKG"])
        rows = source.ExecuteSQL(
            "SELECT table_name FROM gpkg_contents WHERE data_type LIKE '%tiles' OR data_type LIKE '2d%'"
        )
        names = [row.GetField(0) for row in rows]
        source.ReleaseResultSet(rows)
    return names


def row_count(path: Path | str) -> int | None:
    """The number of rows in a file's first layer; None if it cannot be read."""
    with suppress(InputError, AttributeError), reporting(""):
        source = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        return sum(1 for _ in source.GetLayer(0))
    return None


def is_database(path: Path | str) -> bool:
    return Path(path).suffix.lower() in DATABASE_SUFFIXES


def shares_file(path: Path | str, table: str) -> bool:
    """Whether a database file holds anything besides that table."""
    held = [*layers_in(path), *rasters_in(path)] if is_database(path) else []
    return any(name.lower() != table.lower() for name in held)


def _copy_table(source: Path, target: Path | str, table: str) -> None:
    with writing(target):
        opened = gdal.OpenEx(str(source), gdal.OF_VECTOR)
        layer = opened.GetLayer(0)
        options = [f"FID={layer.GetFIDColumn()}", f"GEOMETRY_NAME={layer.GetGeometryColumn()}"]
        gdal.VectorTranslate(
            str(target),
            opened,
            options=["-ds_transaction", "-gt", "unlimited"],
            accessMode="overwrite",
            layerName=table,
            layerCreationOptions=options + ([] if source.suffix.lower() == ".gpkg" else ["LAUNDER=NO"]),
        )


@contextmanager
def staged_layer(path: Path | str, table: str = "") -> Iterator[Path]:
    """`staged` for one layer, which is named after the file unless `table` is given.

    In a database file that holds more, only that table is replaced.
    """
    table = table or Path(path).stem
    if shares_file(path, table):
        with scratch_for(path) as scratch:
            yield scratch
            _copy_table(scratch, path, table)
    else:
        with staged(path) as scratch:
            yield scratch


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
    stem = Path(path).stem
    if storable_crs(path, crs) != crs:
        text = tr("{name} cannot name this CRS, so it is written in WGS 84. A GeoPackage would keep the CRS.")
        yield text.format(name=name)
    elif Path(path).suffix.lower() in CODE_ONLY_SUFFIXES and not systems.is_on_earth(crs):
        text = tr("{name} cannot say that it has no CRS, and may open as degrees. A GeoPackage opens in place.")
        yield text.format(name=name)
    if not table and shares_file(path, stem):
        text = tr('{name} holds other layers, which are kept. The result is its layer "{table}".')
        yield text.format(name=name, table=stem)
