"""The fields that hold verdicts, and what the verdicts teach."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from osgeo import ogr
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ...engine.buildings import DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ...geodata import crs
from ...geodata.vectors import Fields, Layer, Row, shape_from_wkb
from ..stamps import first_layer
from ..training import AFTER, BACKGROUND, BEFORE, BOTH, BUILDING

# The prefix keeps them apart from a database's own fields, and they fit a shapefile's ten letters.
VERDICT, CORRECTION, NOTE, ORIGIN = REVIEW_FIELDS = ("rv_verdict", "rv_status", "rv_note", "rv_origin")
ACCEPTED, REJECTED, NOT_BUILDING = VERDICTS = ("accepted", "rejected", "not_building")
DRAWN, CARRIED, TAKEN, REVIEWED = "drawn", "carried", "taken", "review"  # origins of buildings and of examples
EXAMPLE_FIELDS: Fields = {"image": str, "kind": str, "origin": str}
TOUCHED = f"{VERDICT} <> '' OR {NOTE} <> '' OR {CORRECTION} <> '' OR {ORIGIN} = '{DRAWN}'"

# The image on which each status puts a building, and the one on which it rules a building out.
STANDS_ON = {NEW: AFTER, DEMOLISHED: BEFORE, MODIFIED: AFTER, UNCHANGED: BOTH}
ABSENT_FROM = {NEW: BEFORE, DEMOLISHED: AFTER}


def final_status(row: Row) -> str:
    """The analyst's correction, or else what was detected."""
    return row.text(CORRECTION) or row.text("status")


def shape_of(feature: ogr.Feature) -> BaseGeometry:
    geometry = feature.GetGeometryRef()
    return shape_from_wkb(bytes(geometry.ExportToIsoWkb())) if geometry else Polygon()


def read_reviewed(path: Path | str) -> Layer:
    """The buildings that have a verdict or a note, or were drawn in."""
    with first_layer(path) as layer:
        layer.SetAttributeFilter(TOUCHED)
        rows = [Row(shape_of(feature), feature.items()) for feature in layer]
        return Layer(Path(path).name, crs.as_wkt(layer.GetSpatialRef()), rows)


def _lessons(row: Row, from_database: bool) -> Iterator[tuple[str, str]]:
    verdict, status = row.text(VERDICT), final_status(row)
    if verdict == NOT_BUILDING:
        yield AFTER if from_database else STANDS_ON.get(row.text("status"), BOTH), BACKGROUND
    elif verdict == ACCEPTED and from_database:
        # A footprint that was confirmed has taught the check already, and from where the image shows it.
        if status == DEMOLISHED:
            yield AFTER, BACKGROUND
        elif status == NEW or row.text("status") == DEMOLISHED:
            yield AFTER, BUILDING
    elif verdict == ACCEPTED:
        yield STANDS_ON.get(status, BOTH), BUILDING
        if status in ABSENT_FROM:
            yield ABSENT_FROM[status], BACKGROUND


def examples_from(rows: Iterable[Row], from_database: bool = False) -> list[Row]:
    """A plain rejection teaches nothing: it does not say whether the outline or the status was wrong."""
    return [
        Row(row.shape, {"image": image, "kind": kind, "origin": REVIEWED})
        for row in rows
        if not row.shape.is_empty
        for image, kind in _lessons(row, from_database)
    ]
