"""A review's GeoPackage: its fields, its rows, and the upgrade from the first format."""

from __future__ import annotations

import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr
from shapely import affinity, wkb
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import DEMOLISHED, NEW
from ...geodata import crs
from ...geodata.staging import staged, writing
from ...geodata.vectors import FIELD_TYPES, Layer, Row, read_layer, shape_from_wkb
from ...jobs.findings import REGISTERED
from ...jobs.review.measures import remeasured
from ...jobs.review.verdicts import (
    ACCEPTED,
    CHECKSUM,
    CORRECTION,
    DRAWN,
    FIRST_REVIEW_FIELDS,
    FOOTPRINTS,
    ID,
    NOT_BUILDING,
    ORIGIN,
    PARTS,
    RESHAPED,
    REVIEW_FIELDS,
    VERDICT,
    is_database_result,
)
from ..stamps import REVIEW, VERSIONS, first_layer, stamp, stamped_version

LAST_ID = "LAST_ID"  # in the metadata, so that the id of a deleted row is never reused
NEIGHBOURHOOD = 20  # times a building's sides
AREA_TOLERANCE = 0.03  # the share by which an unedited outline's area may differ from its field


def checksum(outline: bytes) -> int:
    """The CRC of little-endian ISO WKB, as QGIS and OGR both give it; 0 for no outline."""
    return zlib.crc32(outline)


def _wkb_of(feature: ogr.Feature) -> bytes:
    geometry = feature.GetGeometryRef()
    return bytes(geometry.ExportToIsoWkb(ogr.wkbNDR)) if geometry and not geometry.IsEmpty() else b""


def shape_of(feature: ogr.Feature) -> BaseGeometry:
    geometry = feature.GetGeometryRef()
    if not geometry or geometry.IsEmpty():
        return Polygon()
    is_plain = geometry.GetGeometryType() in (ogr.wkbPolygon, ogr.wkbMultiPolygon) and geometry.Area() > 0
    shape = wkb.loads(_wkb_of(feature)) if is_plain else None  # several times as quick as repairing it
    return shape if shape is not None and shape.is_valid else shape_from_wkb(_wkb_of(feature))


def with_values(layer: ogr.Layer) -> Iterator[tuple[ogr.Feature, dict[str, Any]]]:
    """GDAL's own `items` looks each name up among all the others, which takes five times as long."""
    names = field_names(layer)
    for feature in layer:
        is_set = feature.IsFieldSetAndNotNull
        yield feature, {name: feature.GetField(index) if is_set(index) else None for index, name in enumerate(names)}


def system_of(layer: ogr.Layer) -> str:
    return crs.as_wkt(layer.GetSpatialRef())


def read_review(path: Path | str, where: str = "", around: Sequence[float] = ()) -> Layer:
    """`around` are a building's bounds, to read it and its neighbourhood alone."""
    with first_layer(path) as layer:
        layer.SetAttributeFilter(where or None)
        if around:
            layer.SetSpatialFilterRect(*affinity.scale(box(*around), NEIGHBOURHOOD, NEIGHBOURHOOD).bounds)
        return Layer(
            Path(path).name, system_of(layer), [Row(shape_of(one), values) for one, values in with_values(layer)]
        )


def compared_file(review: Path | str) -> Path:
    """The file with the area that the review's runs compared. A result made outside the dock has none."""
    return Path(review).with_name(f"{Path(review).stem}_compared.gpkg")


def read_compared(review: Path | str) -> Layer | None:
    return read_layer(compared_file(review)) if compared_file(review).is_file() else None


def field_names(layer: ogr.Layer) -> list[str]:
    return [field.GetName() for field in layer.schema]


def is_database_check(layer: ogr.Layer) -> bool:
    return is_database_result(field_names(layer))


def last_id(path: Path | str) -> int:
    with first_layer(path) as layer:
        last = int(layer.GetMetadataItem(LAST_ID) or 0)
        if layer.FindFieldIndex(ID, True) < 0:  # of the first format
            return last
        layer.SetAttributeFilter(f"{ID} > {last}")
        return max((int(feature[ID]) for feature in layer), default=last)


def add_review_fields(layer: ogr.Layer, own: tuple[str, ...] = ()) -> None:
    """The fields in `own` exist already. Any other with a review field's name came from the user, and is renamed."""
    for name, kind in REVIEW_FIELDS.items():
        index = layer.FindFieldIndex(name, True)
        if index >= 0 and name not in own:
            free = f"db_{name}"
            while layer.FindFieldIndex(free, True) >= 0:
                free = f"db_{free}"
            layer.AlterFieldDefn(index, ogr.FieldDefn(free, ogr.OFTString), ogr.ALTER_NAME_FLAG)
        if name not in own:
            layer.CreateField(ogr.FieldDefn(name, FIELD_TYPES[kind]))


def fill(feature: ogr.Feature, values: Mapping[str, Any], shape: BaseGeometry | None = None) -> None:
    """Sets the fields that the feature has, and its outline if one is given, and marks the outline as measured."""
    if shape is not None:
        feature.SetGeometry(ogr.ForceTo(ogr.CreateGeometryFromWkb(shape.wkb), feature.GetDefnRef().GetGeomType()))
    for name, value in {**values, CHECKSUM: checksum(_wkb_of(feature))}.items():
        if (index := feature.GetFieldIndex(name)) >= 0:
            feature[index] = value


def id_values(number: int, from_database: bool) -> dict[str, int]:
    """A database may have a field "building" of its own."""
    return {ID: number} if from_database else {ID: number, "building": number}


def _upgraded(
    shape: BaseGeometry, known: dict[str, Any], system: str, unit_m: float, from_database: bool
) -> dict[str, Any]:
    """What the first format did not record, as far as it can be inferred."""
    values: dict[str, Any] = {}
    sizes = remeasured(shape, known | {"status": known["status"] or NEW}, system, unit_m)
    area = known.get("area_m2")
    if area is not None and abs((sizes["area_m2"] or 0) - area) > AREA_TOLERANCE * area + 0.1:
        values = {**sizes, ORIGIN: DRAWN if known[ORIGIN] == DRAWN else RESHAPED}
    elif known[ORIGIN] == DRAWN or not (from_database or known["status"] or known.get(REGISTERED)):
        values = {**sizes, ORIGIN: DRAWN, "status": known["status"] or NEW}
    if from_database and not known[FOOTPRINTS] and known["status"] != NEW and known[ORIGIN] != DRAWN and shape.area:
        values[FOOTPRINTS] = shape.wkt
        if known[VERDICT] == NOT_BUILDING:  # under a footprint, that confirms a demolition
            values |= {VERDICT: ACCEPTED, CORRECTION: None if known["status"] == DEMOLISHED else DEMOLISHED}
    return values


def upgrade(path: Path | str, unit_m: float = 1.0, last: int = 0) -> None:
    """Brings a copy of any review to the present format, whatever its CRS is now and whatever edited it."""
    with first_layer(path, update=True) as layer:
        present = tuple(name for name in REVIEW_FIELDS if layer.FindFieldIndex(name, True) >= 0)
        add_review_fields(layer, present if {*present, *PARTS.values()} == set(REVIEW_FIELDS) else FIRST_REVIEW_FIELDS)
        system = system_of(layer)
        from_database = is_database_check(layer)
        features = list(with_values(layer))
        numbers = [known[ID] or (None if from_database else known.get("building")) for _, known in features]
        last = max(last, *filter(None, numbers), 0)
        taken = set()
        layer.StartTransaction()
        for (feature, known), number in zip(features, numbers):
            if not number or number in taken:
                number = last = last + 1
            taken.add(number)
            fill(
                feature,
                _upgraded(shape_of(feature), known, system, unit_m, from_database) | id_values(number, from_database),
            )
            layer.SetFeature(feature)
        layer.CommitTransaction()
        stamp_review(layer, last)


def stamp_review(layer: ogr.Layer, last: int) -> None:
    stamp(layer, REVIEW)
    layer.SetMetadataItem(LAST_ID, str(last))


def read_for_carrying(path: Path, unit_m: float) -> tuple[Layer, int]:
    """Its rows and its last id. One of the first format whose layer was removed has not been upgraded yet."""
    if stamped_version(path, REVIEW) == VERSIONS[REVIEW]:
        return read_review(path), last_id(path)
    with tempfile.TemporaryDirectory() as folder:
        upgrade_into(path, copy := Path(folder) / path.name, unit_m)
        return read_review(copy), last_id(copy)


def upgrade_into(source: Path, target: Path, unit_m: float) -> None:
    """The source stays as it is, so that the version which wrote it can still open it."""
    with staged(target) as scratch:
        with writing(target):
            gdal.VectorTranslate(str(scratch), str(source), options=["-f", "GPKG", "-preserve_fid"])
        upgrade(scratch, unit_m)
