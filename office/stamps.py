"""Records the kind and the format version in the metadata of each GeoPackage that is written."""

from __future__ import annotations

import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal, ogr

from ..engine.errors import InputError
from ..geodata.databases import is_database, tables_in
from ..geodata.gdal_calls import reporting
from ..geodata.staging import writing
from ..i18n import tr

EXAMPLES = "building-change-examples"
REVIEW = "building-change-review"
HAND_OVER = "building-change-hand-over"
CHANGE_LOG = "building-change-log"
VERSIONS = {EXAMPLES: 1, REVIEW: 3, HAND_OVER: 2, CHANGE_LOG: 1}


@contextmanager
def opened(path: Path | str, update: bool = False) -> Iterator[gdal.Dataset]:
    unreadable = tr("{path} cannot be opened. Check that it is still there, or restore it from a copy.")
    with writing(path) if update else reporting(unreadable.format(path=path)):
        held = [gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR | (gdal.OF_UPDATE if update else 0))]
        try:
            yield weakref.proxy(held[0])
        finally:
            held.clear()  # GDAL closes a file when its last reference goes


@contextmanager
def first_layer(path: Path | str, update: bool = False) -> Iterator[ogr.Layer]:
    """Or the one that is named as in QGIS: `file.gpkg|layername=name`."""
    file, _, name = str(path).partition("|layername=")
    with opened(file, update) as dataset:
        if (layer := dataset.GetLayer(name or 0)) is None:
            raise InputError(tr("{path} has no such layer. Check its name.").format(path=path))
        yield layer


def stamp(layer: ogr.Layer, kind: str) -> None:
    layer.SetMetadataItem("FORMAT", kind)
    layer.SetMetadataItem("FORMAT_VERSION", str(VERSIONS[kind]))


def stamped_version(path: Path | str, kind: str) -> int:
    """0 if it is not of that kind. Raises for a file that a later version wrote, which this one might damage."""
    with first_layer(path) as layer:
        found = layer.GetMetadataItem("FORMAT")
        version = layer.GetMetadataItem("FORMAT_VERSION") or ""
    if found == kind and not (version.isdigit() and int(version) <= VERSIONS[kind]):
        raise InputError(
            tr("{name} comes from a later version of Building Change. Update the plugin.").format(name=Path(path).name)
        )
    return int(version) if found == kind else 0


def is_only(path: Path | str, kind: str, tables: set[str]) -> bool:
    """Whether the file is of this kind and has no other tables, so that replacing it loses none of the user's."""
    present = set(tables_in(path)) if is_database(path) else set()
    return bool(present) and present <= tables and bool(stamped_version(path, kind))
