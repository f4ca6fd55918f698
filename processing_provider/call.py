"""One run of an algorithm: its parameters as plain values, and its output layers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsFields,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRasterBlockFeedback,
)
from qgis.PyQt.QtCore import Qt
from shapely.geometry import box

from ..engine.errors import InputError
from ..geodata import crs
from ..geodata.raster import Raster, RasterInput
from ..geodata.staging import cannot_write
from ..geodata.vectors import Fields, Layer, Row
from ..geodata.working_grid import WORKING_PIXEL_SIZE
from ..i18n import tr
from ..jobs.monitor import Monitor
from .compat import MULTIPOLYGON, POLYGON, SKIP_VALIDITY_CHECKS, plain_value
from .layers import crs_text, plain_layer, qgis_crs, qgis_feature, qgis_fields
from .sinks import open_sink, refuse_to_overwrite_inputs
from .styles import StatusStyler
from .web_layers import WebLayer, raster_source

WEB_MARGIN_M = 40.0  # fetched round the area, so that the buildings on its border are whole


class Call:
    """Made in `prepareAlgorithm`, on the thread that owns the layers, which are not touched afterwards."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm, self.parameters, self.context = algorithm, parameters, context
        self.feedback, self.monitor = QgsProcessingFeedback(), Monitor()
        self._rasters: dict[str, RasterInput | WebLayer] = {}
        self._sources: dict[str, QgsProcessingFeatureSource] = {}
        self._extent: Layer | None = None
        for definition in algorithm.parameterDefinitions():
            if self.has(definition.name()):
                self._take(definition.name(), definition.type())
        refuse_to_overwrite_inputs(algorithm, parameters, context)

    def _take(self, name: str, kind: str) -> None:
        asked = self.parameters, name, self.context
        if kind == "raster":
            layer = self.algorithm.parameterAsRasterLayer(*asked)
            if layer is None or not layer.isValid():
                raise InputError(self.algorithm.invalidRasterError(self.parameters, name))
            self._rasters[name] = raster_source(layer)
        elif kind == "source":
            self._sources[name] = self.algorithm.parameterAsSource(*asked)
            if self._sources[name] is None:
                raise InputError(self.algorithm.invalidSourceError(self.parameters, name))
        elif kind == "extent":
            extent, system = self.algorithm.parameterAsExtent(*asked), self.algorithm.parameterAsExtentCrs(*asked)
            corners = extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()
            self._extent = Layer(name, crs_text(system), [Row(box(*corners), {})])

    def start(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        """On the thread that runs the algorithm, which has a context of its own."""
        self.context, self.feedback = context, feedback
        self.monitor = Monitor(
            lambda done: feedback.setProgress(100 * done), feedback.pushInfo, feedback.pushWarning, feedback.isCanceled
        )

    def has(self, name: str) -> bool:
        """Whether the algorithm has such a parameter, and it was given a value."""
        value = plain_value(self.parameters.get(name))
        return self.algorithm.parameterDefinition(name) is not None and value is not None and value != ""

    def number(self, name: str) -> float:
        return float(self.algorithm.parameterAsDouble(self.parameters, name, self.context))

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.has(name) else None

    def integer(self, name: str) -> int:
        return int(self.algorithm.parameterAsInt(self.parameters, name, self.context))

    def flag(self, name: str) -> bool:
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def choice(self, name: str) -> int:
        return int(self.algorithm.parameterAsEnum(self.parameters, name, self.context))

    def text(self, name: str) -> str:
        return (
            str(self.algorithm.parameterAsString(self.parameters, name, self.context)).strip() if self.has(name) else ""
        )

    def input_file(self, name: str) -> str:
        return str(self.algorithm.parameterAsFile(self.parameters, name, self.context))

    def output_file(self, name: str) -> str:
        """The path of a file or folder output; "" if it is not wanted."""
        return str(self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)) if self.has(name) else ""

    def output_raster(self, name: str) -> str:
        return str(self.algorithm.parameterAsOutputLayer(self.parameters, name, self.context)) if self.has(name) else ""

    def layer(self, name: str, most: int | None = None) -> Layer:
        """Reads no further than one feature beyond `most`. Invalid shapes are repaired, not refused."""
        source = self._sources[name]
        features = source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY_CHECKS)
        return plain_layer(source.sourceName(), source.sourceCrs(), islice(features, most and most + 1))

    def fields_of(self, name: str) -> QgsFields:
        return self._sources[name].fields()

    def areas(self) -> list[Layer]:
        """The layers that limit the run: AREA and EXTENT."""
        return ([self.layer("AREA")] if self.has("AREA") else []) + ([self._extent] if self._extent else [])

    def _wanted_points(self, layer: WebLayer) -> tuple[np.ndarray, str]:
        """Points that span what is wanted of a web layer, and their CRS."""
        for area in self.areas()[::-1]:
            corners = [
                np.reshape(box(*row.shape.bounds).exterior.coords, (-1, 2))
                for row in area.rows
                if not row.shape.is_empty
            ]
            if corners:
                points = crs.transform(np.concatenate(corners), area.crs, layer.crs)
                margin = WEB_MARGIN_M / np.hypot(*crs.ground_steps(layer.crs, points[0], np.eye(2) * 1e-3).T) * 1e-3
                return np.concatenate([points - margin, points + margin]), layer.crs
        for other in self._rasters.values():
            if isinstance(other, RasterInput):
                return Raster.open(other).border(), Raster.open(other).crs
        raise InputError(
            tr("{name} is a web layer, which has no end. Choose an area or an extent.").format(name=layer.name)
        )

    def raster(self, name: str, bands: str = "") -> RasterInput:
        """A web layer is fetched first."""
        source = self._rasters[name]
        if isinstance(source, RasterInput):
            return replace(source, bands=bands)
        self.monitor.info(tr("Fetching {name}…").format(name=source.name))
        fetching = QgsRasterBlockFeedback()
        self.feedback.canceled.connect(fetching.cancel, Qt.ConnectionType.DirectConnection)
        size = self.optional_number("PIXEL_SIZE") or WORKING_PIXEL_SIZE
        return RasterInput(str(source.save(*self._wanted_points(source), size, fetching, self.monitor)))

    def optional_raster(self, name: str) -> RasterInput | None:
        return self.raster(name) if self.has(name) else None

    def write(
        self,
        name: str,
        system: str,
        fields: Fields,
        rows: Iterable[Row],
        inherited: QgsFields | None = None,
        multipart: bool = False,
    ) -> dict[str, str]:
        """Writes an output layer, if it is wanted, and gives its entry for the results."""
        if not self.has(name):
            return {}
        layout, kind = qgis_fields(fields, inherited), MULTIPOLYGON if multipart else POLYGON
        with open_sink(self.algorithm, self.parameters, name, self.context, (layout, kind, qgis_crs(system))) as (
            sink,
            destination,
        ):
            for row in rows:
                self.monitor.checkpoint()
                if not sink.addFeature(qgis_feature(row, layout, multipart), QgsFeatureSink.Flag.FastInsert):
                    raise InputError(f"{cannot_write(destination)} ({sink.lastError()})")
        if self.context.willLoadLayerOnCompletion(destination):
            self.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(StatusStyler())
        return {name: destination}
