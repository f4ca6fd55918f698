"""Between QGIS's features and the plain layers that jobs use."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsField, QgsFields, QgsGeometry
from shapely.geometry import Polygon

from ..geodata import crs
from ..geodata.vectors import Fields, Layer, Row, inherited_names, shape_from_wkb
from .compat import make_field, plain_value


def crs_text(system: QgsCoordinateReferenceSystem) -> str:
    if not system.isValid():
        return ""
    return crs.as_wkt(crs.reference(system.authid() if system.authid().startswith("EPSG:") else system.toWkt()))


def qgis_crs(text: str) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(text) if text else QgsCoordinateReferenceSystem()


def plain_layer(name: str, system: QgsCoordinateReferenceSystem, features: Iterable[QgsFeature]) -> Layer:
    rows = [
        Row(
            shape_from_wkb(bytes(feature.geometry().asWkb())) if feature.hasGeometry() else Polygon(),
            dict(zip(feature.fields().names(), map(plain_value, feature.attributes()))),
        )
        for feature in features
    ]
    return Layer(name, crs_text(system), rows)


def qgis_fields(fields: Fields, inherited: QgsFields | None = None) -> QgsFields:
    """`inherited` are an input's fields, which come first, named as `inherited_names` says."""
    joined, names = QgsFields(), inherited_names(inherited.names() if inherited else [], fields)
    for field in inherited or []:
        copy = QgsField(field)
        copy.setName(names[field.name()])
        joined.append(copy)
    for name, kind in fields.items():
        joined.append(make_field(name, kind))
    return joined


def qgis_feature(row: Row, fields: QgsFields, multipart: bool = False) -> QgsFeature:
    feature = QgsFeature(fields)
    feature.setAttributes([row.values.get(name) for name in fields.names()])
    if not row.shape.is_empty:
        geometry = QgsGeometry()
        geometry.fromWkb(row.shape.wkb)
        if multipart:
            geometry.convertToMultiType()
        feature.setGeometry(geometry)
    return feature
