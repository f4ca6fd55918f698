"""Gives a new outline the form of the register's own shapes."""

from __future__ import annotations

import numpy as np
from osgeo import ogr
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ...geodata.vectors import polygons_in, shape_from_wkb
from .plan import iou

SAME_PART_IOU = 0.999  # a part that only went through another CRS and back
PARTS = {
    ogr.wkbMultiPolygon: ogr.wkbPolygon,
    ogr.wkbMultiSurface: ogr.wkbCurvePolygon,
    ogr.wkbMultiLineString: ogr.wkbLineString,
    ogr.wkbMultiCurve: ogr.wkbCompoundCurve,
}
WHOLES = {part: whole for whole, part in PARTS.items()}


def _heights(geometry: ogr.Geometry) -> list[float]:
    if geometry.GetGeometryCount():
        return [height for part in geometry for height in _heights(part)]
    return [geometry.GetZ(index) for index in range(geometry.GetPointCount())]


def _as_parts(polygon: Polygon, kind: int, height: float) -> list[ogr.Geometry]:
    """Closed lines are outlines too, with one for each ring."""
    rings = [np.array(ring.coords) for ring in (polygon.exterior, *polygon.interiors)]
    exterior, *interiors = (np.column_stack([ring, np.full(len(ring), height)]) for ring in rings)
    raised = Polygon(exterior, interiors)
    shapes = getattr(raised.boundary, "geoms", [raised.boundary]) if ogr.GT_IsCurve(kind) else [raised]
    return [ogr.ForceTo(ogr.CreateGeometryFromWkb(shape.wkb), ogr.GT_SetZ(kind)) for shape in shapes]


def fitted(shape: BaseGeometry, kind: int, former: bytes = b"") -> list[bytes]:
    """The WKB of one geometry, or of one for each part if the layer has single parts only.

    A part that is as it was keeps its vertices and curves. Where outlines have heights, a new part gets their mean.
    """
    old = ogr.CreateGeometryFromWkb(former) if former else ogr.Geometry(ogr.wkbPolygon)
    old_parts = list(old) if ogr.GT_Flatten(old.GetGeometryType()) in PARTS else []
    flat = ogr.GT_Flatten(kind)
    flat = flat if flat in (*PARTS, *WHOLES) else ogr.wkbMultiPolygon
    height = float(np.mean(_heights(old) or [0]))
    parts: list[ogr.Geometry] = []
    for polygon in polygons_in(shape):
        same = [one for one in old_parts if iou(polygon, shape_from_wkb(bytes(one.ExportToIsoWkb()))) > SAME_PART_IOU]
        parts += [one.Clone() for one in same[:1]] or _as_parts(polygon, PARTS.get(flat, flat), height)
    if parts and (flat in PARTS or old_parts):
        whole = ogr.Geometry(WHOLES.get(flat, flat))
        for part in parts:
            whole.AddGeometry(part)
        parts = [whole]
    for part in parts:
        part.Set3D(bool(ogr.GT_HasZ(kind)))
        part.SetMeasured(bool(ogr.GT_HasM(kind)))
    return [bytes(part.ExportToIsoWkb()) for part in parts]
