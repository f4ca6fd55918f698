"""Short ways to declare a parameter."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsProcessingParameterDefinition as Parameter,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
    QgsProcessingParameterVectorLayer,
)

from ..i18n import tr
from .compat import ADVANCED, DOUBLE, FOLDER, INTEGER, LINE_SOURCE, POLYGON_SOURCE


def advanced(*parameters: Parameter) -> list[Parameter]:
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | ADVANCED)
    return list(parameters)


def raster(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterRasterLayer(name, label, optional=optional)


def polygons(name: str, label: str, optional: bool = False) -> Parameter:
    """Closed lines are accepted too."""
    return QgsProcessingParameterFeatureSource(name, label, [POLYGON_SOURCE, LINE_SOURCE], optional=optional)


def number(name: str, label: str, default: float | None, low: float, high: float) -> Parameter:
    """It is optional if it has no default."""
    return QgsProcessingParameterNumber(name, label, DOUBLE, default, default is None, low, high)


def integer(name: str, label: str, default: int, low: int, high: int) -> Parameter:
    return QgsProcessingParameterNumber(name, label, INTEGER, default, False, low, high)


def choice(name: str, label: str, options: Sequence[str], default: int | None = 0) -> Parameter:
    return QgsProcessingParameterEnum(name, label, list(options), defaultValue=default, optional=default is None)


def text(name: str, label: str) -> Parameter:
    return QgsProcessingParameterString(name, label, optional=True)


def field(name: str, label: str, of: str, optional: bool = True) -> Parameter:
    return QgsProcessingParameterField(name, label, parentLayerParameterName=of, optional=optional)


def stored_layer(name: str, label: str, optional: bool = False) -> Parameter:
    """A layer that is taken whole, without a selection."""
    return QgsProcessingParameterVectorLayer(name, label, [POLYGON_SOURCE, LINE_SOURCE], optional=optional)


def file_output(name: str, label: str) -> Parameter:
    """A vector file that the algorithm checks and writes itself."""
    return QgsProcessingParameterVectorDestination(name, label, POLYGON_SOURCE)


def folder(name: str, label: str) -> Parameter:
    return QgsProcessingParameterFile(name, label, FOLDER)


def polygon_output(name: str, label: str, optional: bool = False) -> Parameter:
    return QgsProcessingParameterFeatureSink(
        name, label, POLYGON_SOURCE, optional=optional, createByDefault=not optional
    )


def compared_output() -> Parameter:
    return polygon_output("COMPARED", tr("Area that was really compared"), optional=True)


def parts_output() -> Parameter:
    return polygon_output("PARTS", tr("Parts gained and lost"), optional=True)


def raster_output(name: str, label: str, optional: bool = False, by_default: bool = True) -> Parameter:
    return QgsProcessingParameterRasterDestination(name, label, optional=optional, createByDefault=by_default)
