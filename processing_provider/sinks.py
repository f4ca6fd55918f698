"""Output layers. QGIS's own sink destroys an existing file before the new one is safe, so plain files are staged."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureSink,
    QgsFields,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip

from ..engine.errors import InputError
from ..geodata.gdal_calls import reporting
from ..geodata.staging import cannot_write, staged
from ..i18n import tr

Layout = tuple[QgsFields, Any, QgsCoordinateReferenceSystem]  # the second is the geometry type
# A layer may inherit a GeoPackage's "fid" field, which added rows lack.
NEW_KEYS = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey


def _file_of(value: object, context: QgsProcessingContext) -> Path | None:
    """The existing file behind a parameter's value, if there is one."""
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink.staticValue()
    elif isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source.staticValue()
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(value, context, False) or value
    text = (value.source() if isinstance(value, QgsMapLayer) else str(value)).partition("|")[0]
    return Path(text).resolve() if os.path.isfile(text) else None  # noqa: PTH113 - Path.is_file raises on a long URL


def refuse_to_overwrite_inputs(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
) -> None:
    files = {one: _file_of(parameters.get(one.name()), context) for one in algorithm.parameterDefinitions()}
    inputs = {file for one, file in files.items() if file and not one.isDestination()}
    for one, file in files.items():
        if one.isDestination() and file in inputs:
            raise InputError(
                tr("{path} is an input, and would be overwritten. Choose another output file.").format(path=file)
            )


def _is_plain_file(value: object) -> bool:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = None if value.useRemapping() else value.sink.staticValue()
    if not isinstance(value, str) or "|" in value or ":" in value[2:]:  # a drive letter may have a colon
        return False
    return bool(Path(value).suffix and QgsVectorFileWriter.driverForExtension(Path(value).suffix))


@contextmanager
def _staged_writer(path: str, layout: Layout, context: QgsProcessingContext) -> Iterator[QgsFeatureSink]:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = QgsVectorFileWriter.driverForExtension(Path(path).suffix), "UTF-8"
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    with staged(path) as scratch:
        writer = QgsVectorFileWriter.create(str(scratch), *layout, context.transformContext(), options, NEW_KEYS)
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise InputError(f"{cannot_write(path)} ({writer.errorMessage()})")
            yield writer
        finally:
            with reporting(cannot_write(path)):  # much of a file is written only as it closes
                sip.delete(writer)


@contextmanager
def open_sink(
    algorithm: QgsProcessingAlgorithm,
    parameters: dict[str, Any],
    name: str,
    context: QgsProcessingContext,
    layout: Layout,
) -> Iterator[tuple[QgsFeatureSink, str]]:
    """A sink, and the destination to give in the results."""
    if _is_plain_file(parameters[name]):
        path = algorithm.parameterAsOutputLayer(parameters, name, context)
        with _staged_writer(path, layout, context) as writer:
            yield writer, path
        return
    sink, destination = algorithm.parameterAsSink(parameters, name, context, *layout, NEW_KEYS)
    if sink is None:
        raise InputError(algorithm.invalidSinkError(parameters, name))
    yield sink, destination
    sink.flushBuffer()
