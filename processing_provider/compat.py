"""Every API name that differs between QGIS 3.22 and 4."""

from __future__ import annotations

from datetime import date
from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsFields,
    QgsMapLayerProxyModel,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsSymbolLayer,
    QgsTask,
    QgsVectorLayerTemporalProperties,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore


def _renamed(scope: str, name: str, old_scope: Any, old_name: str) -> Any:
    """`Qgis.<scope>.<name>` where this QGIS has it, or else its older name."""
    return getattr(getattr(Qgis, scope), name) if hasattr(Qgis, scope) else getattr(old_scope(), old_name)


POLYGON_SOURCE = _renamed(
    "ProcessingSourceType", "VectorPolygon", lambda: QgsProcessing.SourceType, "TypeVectorPolygon"
)
LINE_SOURCE = _renamed("ProcessingSourceType", "VectorLine", lambda: QgsProcessing.SourceType, "TypeVectorLine")
RASTER_SOURCE = _renamed("ProcessingSourceType", "Raster", lambda: QgsProcessing.SourceType, "TypeRaster")
TABLE_SOURCE = _renamed("ProcessingSourceType", "Vector", lambda: QgsProcessing.SourceType, "TypeVector")
FOLDER = _renamed("ProcessingFileParameterBehavior", "Folder", lambda: QgsProcessingParameterFile.Behavior, "Folder")
INTEGER = _renamed("ProcessingNumberParameterType", "Integer", lambda: QgsProcessingParameterNumber.Type, "Integer")
DOUBLE = _renamed("ProcessingNumberParameterType", "Double", lambda: QgsProcessingParameterNumber.Type, "Double")
ADVANCED = _renamed(
    "ProcessingParameterFlag", "Advanced", lambda: QgsProcessingParameterDefinition.Flag, "FlagAdvanced"
)
OPTIONAL = _renamed(
    "ProcessingParameterFlag", "Optional", lambda: QgsProcessingParameterDefinition.Flag, "FlagOptional"
)
SKIP_VALIDITY_CHECKS = _renamed(
    "ProcessingFeatureSourceFlag",
    "SkipGeometryValidityChecks",
    lambda: QgsProcessingFeatureSource.Flag,
    "FlagSkipGeometryValidityChecks",
)
POLYGON = _renamed("WkbType", "Polygon", lambda: QgsWkbTypes.Type, "Polygon")
MULTIPOLYGON = _renamed("WkbType", "MultiPolygon", lambda: QgsWkbTypes.Type, "MultiPolygon")
AREAS = _renamed("GeometryType", "Polygon", lambda: QgsWkbTypes.GeometryType, "PolygonGeometry")
LINES = _renamed("GeometryType", "Line", lambda: QgsWkbTypes.GeometryType, "LineGeometry")
RASTER_LAYERS = _renamed("LayerFilter", "RasterLayer", lambda: QgsMapLayerProxyModel.Filter, "RasterLayer")
POLYGON_LAYERS = _renamed("LayerFilter", "PolygonLayer", lambda: QgsMapLayerProxyModel.Filter, "PolygonLayer")
LINE_LAYERS = _renamed("LayerFilter", "LineLayer", lambda: QgsMapLayerProxyModel.Filter, "LineLayer")
VECTOR_LAYERS = _renamed("LayerFilter", "VectorLayer", lambda: QgsMapLayerProxyModel.Filter, "VectorLayer")
# Newer versions give a plain integer for `|`, which a picker takes only with a warning.
OUTLINE_LAYERS = getattr(Qgis, "LayerFilters", lambda flags: flags)(POLYGON_LAYERS | LINE_LAYERS)
TIME_FROM_EXPRESSIONS = _renamed(
    "VectorTemporalMode",
    "FeatureDateTimeStartAndEndFromExpressions",
    lambda: QgsVectorLayerTemporalProperties.TemporalMode,
    "ModeFeatureDateTimeStartAndEndFromExpressions",
)
STROKE_COLOUR, STROKE_WIDTH = (
    getattr(QgsSymbolLayer.Property, name if hasattr(QgsSymbolLayer.Property, name) else f"Property{name}")
    for name in ("StrokeColor", "StrokeWidth")
)
STORED_FIELD = _renamed("FieldOrigin", "Provider", lambda: QgsFields.FieldOrigin, "OriginProvider")
EDITED_FIELD = _renamed("FieldOrigin", "Edit", lambda: QgsFields.FieldOrigin, "OriginEdit")
if Qgis.QGIS_VERSION_INT >= 33800:
    _TYPES = QtCore.QMetaType.Type
    NESTED_FIELDS = (_TYPES.QVariantMap, _TYPES.QVariantList, _TYPES.QStringList)
    BINARY_FIELD = _TYPES.QByteArray
else:
    _TYPES = QtCore.QVariant
    NESTED_FIELDS = (_TYPES.Map, _TYPES.List, _TYPES.StringList)
    BINARY_FIELD = _TYPES.ByteArray
QUIET_TASK = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
if hasattr(QgsTask.Flag, "Silent"):  # from 3.26
    QUIET_TASK |= QgsTask.Flag.Silent


def make_field(name: str, kind: type) -> QgsField:
    """A field for `int`, `float`, `str` or `date` values."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = QtCore.QMetaType.Type
        return QgsField(name, {int: types.LongLong, float: types.Double, str: types.QString, date: types.QDate}[kind])
    variant = QtCore.QVariant
    return QgsField(name, {int: variant.LongLong, float: variant.Double, str: variant.String, date: variant.Date}[kind])


def type_name(field: QgsField) -> str:
    """Qt's name of a field's type, such as "Double" or "Date"; "String" for any that a table seldom has."""
    names = ("Int", "UInt", "LongLong", "ULongLong", "Double", "Bool", "Date", "Time", "DateTime", "ByteArray")
    return next((n for n in names if field.type() == getattr(_TYPES, n if hasattr(_TYPES, n) else f"Q{n}")), "String")


def grey_band(renderer: Any) -> int:
    return int(renderer.inputBand() if hasattr(renderer, "inputBand") else renderer.grayBand())


def is_transparent(entry: Any) -> bool:
    """Whether an entry of a layer's table of transparent values hides its pixels altogether."""
    return bool(entry.opacity == 0 if hasattr(entry, "opacity") else entry.percentTransparent == 100)


def plain_value(value: Any) -> Any:
    """An attribute, with None for the null that Qt 5 gives as a QVariant."""
    return None if isinstance(value, QtCore.QVariant) and value.isNull() else value
