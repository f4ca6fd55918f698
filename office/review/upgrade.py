"""Brings a review of any format, and whatever has edited it, to the present one."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from osgeo import ogr
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import DEMOLISHED, NEW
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
    SECOND_REVIEW_FIELDS,
    UID,
    VERDICT,
)
from ...jobs.review.work import digest
from ..stamps import first_layer
from .file import add_review_fields, field_names, fill, id_values, outline_checksum, shape_of, system_of, with_values
from .header import Header

AREA_TOLERANCE = 0.03  # the share by which an unedited outline's area may differ from its field


def _own_fields(layer: ogr.Layer) -> tuple[str, ...]:
    """Those of the newest format that it has whole. Any other with such a name is the register's."""
    names = set(field_names(layer))
    if names >= set(REVIEW_FIELDS):
        return tuple(REVIEW_FIELDS)
    if names >= set(SECOND_REVIEW_FIELDS):
        return (*SECOND_REVIEW_FIELDS, *names.intersection(PARTS.values()))
    return FIRST_REVIEW_FIELDS


def _inferred(
    shape: BaseGeometry, known: dict[str, Any], is_edited: bool, system: str, header: Header
) -> dict[str, Any]:
    """What the first format, or another tool, did not record."""
    values: dict[str, Any] = {}
    is_check = header.kind.is_check
    sizes = remeasured(shape, known | {"status": known["status"] or NEW}, system, header.unit_m)
    area = known.get("area_m2")
    if is_edited or (area is not None and abs((sizes["area_m2"] or 0) - area) > AREA_TOLERANCE * area + 0.1):
        values = {**sizes, ORIGIN: DRAWN if known[ORIGIN] == DRAWN else RESHAPED}
    elif known[ORIGIN] == DRAWN or not (is_check or known["status"] or known.get(REGISTERED)):
        values = {**sizes, ORIGIN: DRAWN, "status": known["status"] or NEW}
    if is_check and not known[FOOTPRINTS] and known["status"] != NEW and known[ORIGIN] != DRAWN and shape.area:
        values[FOOTPRINTS] = shape.wkt
        if known[VERDICT] == NOT_BUILDING:  # under a footprint, that confirms a demolition
            values |= {VERDICT: ACCEPTED, CORRECTION: None if known["status"] == DEMOLISHED else DEMOLISHED}
    return values


def upgrade(path: Path | str, header: Header | None = None, last: int = 0) -> None:
    """Changes the file, which must be a copy. `last` is the last id that the review's runs gave."""
    with first_layer(path, update=True) as layer:
        header = header or Header.of(layer)
        add_review_fields(layer, _own_fields(layer))
        system = system_of(layer)
        features = list(with_values(layer))
        numbers = [known[ID] or (None if header.kind.is_check else known.get("building")) for _, known in features]
        last_of_runs, last = last, max(last, *filter(None, numbers), 0)
        fitting = [known[CHECKSUM] == outline_checksum(feature) for feature, known in features]
        has_checksums = any(fitting)  # in another CRS, none fits
        taken = set()
        layer.StartTransaction()
        for (feature, known), number, fits in zip(features, numbers, fitting):
            is_edited = has_checksums and not fits and known[CHECKSUM] is not None
            values = {} if fits and known[UID] else _inferred(shape_of(feature), known, is_edited, system, header)
            if not number or number in taken:
                number = last = last + 1
                values[UID] = digest(number, outline_checksum(feature))
            elif not known[UID]:  # every copy must come to the same, though each may have given this id to a new row
                is_added = known[ORIGIN] == DRAWN or 0 < last_of_runs < number
                values[UID] = digest(number, outline_checksum(feature)) if is_added else str(number)
            if values:
                fill(feature, values | id_values(number, header.kind))
                layer.SetFeature(feature)
            taken.add(number)
        layer.CommitTransaction()
        replace(header, run=header.run or Path(path).name).write(layer, last)
