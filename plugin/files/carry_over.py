"""Readies a fresh result for review, with the verdicts of the run before it."""

from __future__ import annotations

from pathlib import Path

from osgeo import ogr
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ...geodata import crs
from ...geodata.grid import map_points
from ...geodata.vectors import Layer, Row, shape_from_wkb, valid_area
from ...jobs.monitor import SILENT, Monitor
from ...jobs.verdicts import CARRIED, CORRECTION, DRAWN, NOTE, ORIGIN, REJECTED, REVIEW_FIELDS, VERDICT, final_status
from .stamps import REVIEW, first_layer, stamp

SAME_BUILDING_IOU = 0.5
FRAGMENT_SHARE = 0.5  # of a finding, that a judged outline must cover for it to be a piece of that building
TOUCHED = f"{VERDICT} <> '' OR {NOTE} <> '' OR {CORRECTION} <> '' OR {ORIGIN} = '{DRAWN}'"


def shape_of(feature: ogr.Feature) -> BaseGeometry:
    geometry = feature.GetGeometryRef()
    return shape_from_wkb(bytes(geometry.ExportToIsoWkb())) if geometry else Polygon()


def read_reviewed(path: Path | str) -> Layer:
    """The buildings that have a verdict or a note, or were drawn in."""
    with first_layer(path) as layer:
        layer.SetAttributeFilter(TOUCHED)
        rows = [Row(shape_of(feature), feature.items()) for feature in layer]
        return Layer(Path(path).name, crs.as_wkt(layer.GetSpatialRef()), rows)


def _add_review_fields(layer: ogr.Layer) -> None:
    for name in REVIEW_FIELDS:
        index = layer.FindFieldIndex(name, True)
        if index >= 0:  # inherited from a database that was once a review
            free = f"db_{name}"
            while layer.FindFieldIndex(free, True) >= 0:
                free = f"db_{free}"
            layer.AlterFieldDefn(index, ogr.FieldDefn(free, ogr.OFTString), ogr.ALTER_NAME_FLAG)
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTString))


def _superseded(layer: ogr.Layer, row: Row, shape: BaseGeometry) -> list[ogr.Feature]:
    """The fresh findings that a judged building stands for: its best match first, then pieces of it."""
    layer.SetSpatialFilterRect(*shape.bounds)
    ranked = []
    for feature in layer:
        other = shape_of(feature)
        common = shape.intersection(other).area
        if common and not feature[ORIGIN]:
            is_piece = common > FRAGMENT_SHARE * other.area and feature["status"] == final_status(row)
            ranked.append((common / (shape.area + other.area - common), is_piece, feature))
    layer.SetSpatialFilter(None)
    ranked.sort(key=lambda candidate: -candidate[0])
    # After a plain rejection, a different outline on the spot may be the right one, and so is offered.
    return [
        feature
        for rank, (iou, is_piece, feature) in enumerate(ranked)
        if (rank == 0 and iou >= SAME_BUILDING_IOU) or (is_piece and row.text(VERDICT) != REJECTED)
    ]


def _insert(layer: ogr.Layer, row: Row, shape: BaseGeometry, number: int) -> None:
    feature = ogr.Feature(layer.GetLayerDefn())
    geometry = ogr.CreateGeometryFromWkb(shape.wkb)
    feature.SetGeometry(ogr.ForceTo(geometry, layer.GetGeomType()))
    values = row.values | {ORIGIN: row.values.get(ORIGIN) or CARRIED}
    if "e_after" in values:  # a database may have a field "building" of its own
        values["building"] = number
    for name, value in values.items():
        if value is not None and feature.GetFieldIndex(name) >= 0:
            feature.SetField(name, value)
    layer.CreateFeature(feature)


def open_for_review(path: Path | str, earlier: Layer | None = None, monitor: Monitor = SILENT) -> None:
    """Adds the review fields to a GeoPackage. Each row of `earlier` goes in as it was judged, outline and all."""
    with first_layer(path, update=True) as layer:
        _add_review_fields(layer)
        system, count = crs.as_wkt(layer.GetSpatialRef()), layer.GetFeatureCount()
        rows, source = ([row for row in earlier.rows if not row.shape.is_empty], earlier.crs) if earlier else ([], "")
        layer.StartTransaction()
        for done, row in enumerate(rows):
            monitor.progress(done / len(rows))
            shape = valid_area(map_points(row.shape, lambda points: crs.transform(points, source, system)))
            for feature in _superseded(layer, row, shape):
                layer.DeleteFeature(feature.GetFID())
            _insert(layer, row, shape, count + done + 1)
        layer.CommitTransaction()
        stamp(layer, REVIEW)
