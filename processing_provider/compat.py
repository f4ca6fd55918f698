"""Every spelling that differs between QGIS 3.22 and 4."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsField,
    QgsMapLayerProxyModel,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
    QgsTask,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore


def _renamed(scope: str, name: str, old_scope: Any, old_name: str) -> Any:
    """`Qgis.<scope>.<name>` where this QGIS has it, and else its older spelling."""
    return getattr(getattr(Qgis, scope), name) if hasattr(Qgis, scope) else getattr(old_scope(), old_name)


POLYGON_SOURCE = _renamed(
    "ProcessingSourceType", "VectorPolygon", lambda: QgsProcessing.SourceType, "TypeVectorPolygon"
)
INTEGER = _renamed("ProcessingNumberParameterType", "Integer", lambda: QgsProcessingParameterNumber.Type, "Integer")
DOUBLE = _renamed("ProcessingNumberParameterType", "Double", lambda: QgsProcessingParameterNumber.Type, "Double")
ADVANCED = _renamed(
    "ProcessingParameterFlag", "Advanced", lambda: QgsProcessingParameterDefinition.Flag, "FlagAdvanced"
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
QUIET_TASK = QgsTask.Flag.CanCancel | QgsTask.Flag.CancelWithoutPrompt
if hasattr(QgsTask.Flag, "Silent"):  # from 3.26
    QUIET_TASK |= QgsTask.Flag.Silent


def make_field(name: str, kind: type) -> QgsField:
    """A field for `int`, `float` or `str` values."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = QtCore.QMetaType.Type
        return QgsField(name, {int: types.LongLong, float: types.Double, str: types.QString}[kind])
    variant = QtCore.QVariant
    return QgsField(name, {int: variant.LongLong, float: variant.Double, str: variant.String}[kind])


def plain_value(value: Any) -> Any:
    """An attribute, with None for the null that Qt 5 gives as a QVariant."""
    return None if isinstance(value, QtCore.QVariant) and value.isNull() else value
