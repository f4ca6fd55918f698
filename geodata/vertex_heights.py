"""Keeps the Z and M values of a user's polygons, although all processing is 2D."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from osgeo import ogr
from scipy.spatial import cKDTree

from . import crs as systems
from .vectors import Row, reprojected, shape_from_wkb


def _lines(geometry: ogr.Geometry) -> Iterator[ogr.Geometry]:
    """The rings and lines of a geometry."""
    if not geometry.GetGeometryCount() and not geometry.IsEmpty():
        yield geometry
    for index in range(geometry.GetGeometryCount()):
        yield from _lines(geometry.GetGeometryRef(index))


def _vertices(line: ogr.Geometry) -> np.ndarray:
    """(n, 4): x, y, z and m."""
    return np.array([line.GetPointZM(index) for index in range(line.GetPointCount())])


def _rewritten(geometry: ogr.Geometry, like: ogr.Geometry, change: Callable[[np.ndarray], np.ndarray]) -> ogr.Geometry:
    copy = geometry.Clone()
    for line in _lines(copy):
        for index, vertex in enumerate(change(_vertices(line)).tolist()):
            line.SetPointZM(index, *vertex)
    copy.Set3D(bool(like.Is3D()))
    copy.SetMeasured(bool(like.IsMeasured()))
    return copy


def moved_row(row: Row, source: str, target: str) -> Row:
    """The same row in another system."""
    shape = reprojected(row.shape, source, target)
    original = row.original
    if original and source != target and not shape.is_empty:
        geometry = ogr.CreateGeometryFromWkb(original).GetLinearGeometry()
        moved = _rewritten(
            geometry, geometry, lambda v: np.hstack([systems.transform(v[:, :2], source, target), v[:, 2:]])
        )
        original = bytes(moved.ExportToIsoWkb())
    return Row(shape, row.values, original)


def stored_wkb(row: Row) -> bytes:
    """A row's shape to write. If it was redrawn, each vertex takes the Z and M of the nearest original one."""
    if not row.original:
        return bytes(row.shape.wkb)
    original = ogr.CreateGeometryFromWkb(row.original).GetLinearGeometry()
    if original.GetDimension() == 2:
        polygons = ogr.ForceToMultiPolygon(original)
        is_same = shape_from_wkb(row.original).symmetric_difference(row.shape).area <= 1e-6 * row.shape.area
        if is_same and polygons.GetGeometryName() == "MULTIPOLYGON":
            return bytes(polygons.ExportToIsoWkb())
    known = np.concatenate([_vertices(line) for line in _lines(original)])
    nearest = cKDTree(known[:, :2])
    flat = ogr.CreateGeometryFromWkb(row.shape.wkb)
    draped = _rewritten(flat, original, lambda v: np.hstack([v[:, :2], known[nearest.query(v[:, :2])[1], 2:]]))
    return bytes(draped.ExportToIsoWkb())
