"""Records the kind and the format version in the metadata of each GeoPackage that the dock writes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from osgeo import gdal, ogr

from ..engine.errors import InputError
from ..geodata.gdal_calls import reporting
from ..geodata.staging import writing
from ..i18n import tr

EXAMPLES = "building-change-examples"
REVIEW = "building-change-review"
HAND_OVER = "building-change-hand-over"
VERSIONS = {EXAMPLES: 1, REVIEW: 2, HAND_OVER: 1}


@contextmanager
def first_layer(path: Path | str, update: bool = False) -> Iterator[ogr.Layer]:
    unreadable = tr("{path} cannot be opened. Check that it is still there, or restore it from a copy.")
    with writing(path) if update else reporting(unreadable.format(path=path)):
        opened = [gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR | (gdal.OF_UPDATE if update else 0))]
        try:
            yield opened[0].GetLayer(0)
        finally:
            opened.clear()  # GDAL closes a file when its last reference goes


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
