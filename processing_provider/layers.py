"""Converts between QGIS's features and the plain layers that jobs use."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsWkbTypes
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..geodata import crs
from ..geodata.vectors import Layer, Row, shape_from_wkb
from .compat import plain_value


def crs_text(system: QgsCoordinateReferenceSystem) -> str:
    if not system.isValid():
        return ""
    return crs.as_wkt(crs.reference(system.authid() if system.authid().startswith("EPSG:") else system.toWkt()))


def qgis_crs(text: str) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(text) if text else QgsCoordinateReferenceSystem()


def geometry_of(shape: BaseGeometry) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(shape.wkb)
    return geometry


def shape_of(geometry: QgsGeometry) -> BaseGeometry:
    """A valid area, which may be empty."""
    return Polygon() if geometry.isEmpty() else shape_from_wkb(bytes(geometry.asWkb()))


def _row(feature: QgsFeature) -> Row:
    geometry = feature.geometry()
    values = dict(zip(feature.fields().names(), map(plain_value, feature.attributes())))
    data = bytes(geometry.asWkb())
    has_more = QgsWkbTypes.hasZ(geometry.wkbType()) or QgsWkbTypes.hasM(geometry.wkbType())
    return Row(shape_from_wkb(data) if data else Polygon(), values, data if has_more else b"")


def plain_layer(name: str, system: QgsCoordinateReferenceSystem, features: Iterable[QgsFeature]) -> Layer:
    return Layer(name, crs_text(system), list(map(_row, features)))
