"""Copies of some of a review's rows for other people, such as the accepted changes in a file of their own."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from osgeo import gdal, ogr
from shapely import wkt

from ...engine.buildings.status import ABSENT, CHANGES, MODIFIED
from ...engine.errors import InputError
from ...geodata.layer_files import check_whole, staged_layer, storable_crs, table_name
from ...geodata.staging import writing
from ...geodata.table_writer import driver_for
from ...geodata.tables import layer_options
from ...i18n import tr
from ...jobs.findings import REGISTERED, SHAPE_FIELDS
from ...jobs.review.kind import PAIR, Kind
from ...jobs.review.measures import corrected_area_changes, measures
from ...jobs.review.verdicts import (
    ACCEPTED,
    CORRECTION,
    DETECTED,
    DISPUTE,
    DRAWN,
    FOOTPRINTS,
    ORIGIN,
    PROPOSED,
    UNSURE,
    VERDICT,
    WORKING_FIELDS,
)
from ..review.copies import Reading
from ..review.file import field_names, fill, system_of, with_values

UNSURE_ROWS = f"{VERDICT} = '{UNSURE}' AND {DISPUTE} IS NULL"


def accepted_rows(kind: Kind) -> str:
    """The filter for the accepted changes, and for the accepted mistakes of the register."""
    unregistered = f" OR {REGISTERED} = 0" * kind.finds_register_errors
    is_finding = f"coalesce({CORRECTION}, status) IN {(*CHANGES, ABSENT)}{unregistered}"
    return f"{VERDICT} = '{ACCEPTED}' AND {DISPUTE} IS NULL AND ({is_finding})"


def _apply_corrections(layer: ogr.Layer, kind: Kind, unit_m: float) -> None:
    """A function of its own, because GDAL crashes if a feature outlives a field of its layer."""
    for feature, values in list(with_values(layer)):
        status = values[CORRECTION] or values["status"]
        fill(feature, {"status": status, DETECTED: None if values[ORIGIN] == DRAWN else values["status"]})
        if values[ORIGIN] == PROPOSED and status != MODIFIED:  # a proposed outline applies only if modified
            footprint = wkt.loads(values[FOOTPRINTS].splitlines()[0])
            values |= measures(footprint, system_of(layer), unit_m) | {ORIGIN: None}
            fill(feature, {name: values[name] for name in (*SHAPE_FIELDS, ORIGIN) if name in values}, footprint)
        if kind.name == PAIR:  # elsewhere, fields of these names would be the user's own
            fill(feature, corrected_area_changes(values))
        layer.SetFeature(feature)


def final_copy(review: Reading, where: str, without: Collection[str] = ()) -> gdal.Dataset:
    """A copy in memory. Its `status` is the corrected one, and all other fields keep their types."""
    copy = gdal.VectorTranslate("", str(review.path), format="Memory", where=where)
    layer = copy.GetLayer(0)
    layer.SetMetadata({})  # the copy is not a review, so it must not be marked as one
    if layer.FindFieldIndex(DETECTED, True) < 0:
        layer.CreateField(ogr.FieldDefn(DETECTED, ogr.OFTString))
    _apply_corrections(layer, review.header.kind, review.header.unit_m)
    for name in (*WORKING_FIELDS, *without):
        if (index := layer.FindFieldIndex(name, True)) >= 0:
            layer.DeleteField(index)
    return copy


def creation_options(driver: str, layer: ogr.Layer) -> list[str]:
    return [f"{key}={value}" for key, value in layer_options(driver, field_names(layer)).items()]


def nothing_accepted() -> InputError:
    return InputError(tr("No change has been accepted yet. Accept some in the review, then export."))


def export_accepted(review: Reading, target: Path | str) -> int:
    """Returns the number of rows written."""
    driver = driver_for(target)
    with writing(target):
        accepted = final_copy(review, accepted_rows(review.header.kind))
        count = int(accepted.GetLayer(0).GetFeatureCount())
    if not count:
        raise nothing_accepted()
    layer = accepted.GetLayer(0)
    system = storable_crs(target, system_of(layer))
    options = {"format": driver, "layerCreationOptions": creation_options(driver, layer)}
    options |= {} if system == system_of(layer) else {"dstSRS": system}
    with staged_layer(target) as scratch:
        with writing(target):
            gdal.VectorTranslate(str(scratch), accepted, layerName=table_name(target), **options)
        check_whole(scratch, target, count)
    return count
