"""One run of an algorithm: its parameters as plain values, and its outputs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsRasterBlockFeedback,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt
from shapely.geometry import box

from ..engine.errors import InputError
from ..geodata.raster import RasterInput, told_apart
from ..geodata.sources import distinct_names
from ..geodata.vectors import Fields, Layer, Row
from ..geodata.working_grid import WORKING_PIXEL_SIZE
from ..i18n import tr
from ..jobs.calibration.training import MAX_EXAMPLES
from ..jobs.monitor import Monitor
from ..jobs.typed_numbers import typed_number
from .compat import INTEGER, OPTIONAL, plain_value
from .destinations import Location, layer_locations, unwrapped
from .layers import crs_text
from .outputs import Outputs
from .raster_layers import raster_source
from .register_layer import RegisterLayer
from .styles import Style, style_by_status
from .tables import Table
from .web_layers import FetchedLayer

IMAGES = ("BEFORE", "AFTER", "IMAGE", "LEFT", "RIGHT")  # the other rasters hold heights or probabilities


class Call:
    """Created in `prepareAlgorithm`, on the thread that owns the layers. It does not use them afterwards."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self.algorithm = algorithm
        self.parameters = dict(parameters)
        self.context = context
        self.feedback = QgsProcessingFeedback()
        self.monitor = Monitor()
        self._rasters: dict[str, RasterInput | FetchedLayer] = {}
        self._series: dict[str, dict[str, str]] = {}  # for a list of rasters, the key and the name of each
        self._tables: dict[str, Table] = {}
        self._reviews: dict[str, list[str]] = {}  # their files
        self.register: RegisterLayer | None = None
        self._extent: Layer | None = None
        self._inputs: list[Location] = []
        self._image_crs = QgsCoordinateReferenceSystem()  # of the last image, which results are in
        readers = {"raster": self._take_raster, "source": self._take_table, "extent": self._take_extent}
        readers |= {"number": self._take_number, "enum": self._take_choice, "file": self._take_file}
        readers |= {"multilayer": self._take_series, "vector": self._take_review}
        for definition in algorithm.parameterDefinitions():
            if self.has(definition.name()) and definition.type() in readers:
                by_name = {"INPUTS": self._take_reviews, "REGISTER": self._take_register}
                by_name.get(definition.name(), readers[definition.type()])(definition.name())
        if not self._rasters and not self._image_crs.isValid():  # the tables must still agree with each other
            self._image_crs = next((table.crs for table in self._tables.values()), self._image_crs)
        self._tables = {name: table.on_image(self._image_crs, context) for name, table in self._tables.items()}
        files = {name: one for name, one in self._rasters.items() if isinstance(one, RasterInput)}
        self._rasters |= zip(files, told_apart(list(files.values())))
        taken = (*self._rasters, *self._series, *self._tables, *self._reviews)
        self.parameters |= {name: name for name in taken}  # the layers may be removed now

    def _take_raster(self, name: str) -> None:
        layer = self.algorithm.parameterAsRasterLayer(self.parameters, name, self.context)
        if layer is None or not layer.isValid():
            raise InputError(self.algorithm.invalidRasterError(self.parameters, name))
        self._rasters[name] = raster_source(layer, name in IMAGES)
        self._image_crs = layer.crs() if name in IMAGES else self._image_crs
        self._inputs += layer_locations(layer)

    def _take_series(self, name: str) -> None:
        """Opens the layers one by one, since QGIS silently drops from a list any that it cannot open."""
        given = self.parameters[name]
        self._series[name] = {}
        for value in given if isinstance(given, list) else [given]:
            layers = self.algorithm.parameterAsLayerList({name: value}, name, self.context)
            if not layers or not all(isinstance(layer, QgsRasterLayer) and layer.isValid() for layer in layers):
                raise InputError(self.algorithm.invalidRasterError({name: value}, name))
            for layer in layers:
                key = f"{name} {len(self._series[name])}"
                self._series[name][key] = layer.name()
                self._rasters[key] = raster_source(layer, is_image=name != "HEIGHTS")
                self._image_crs = layer.crs() if name != "HEIGHTS" else self._image_crs
                self._inputs += layer_locations(layer)

    def _take_table(self, name: str) -> None:
        source = self.algorithm.parameterAsSource(self.parameters, name, self.context)
        if source is None:
            raise InputError(self.algorithm.invalidSourceError(self.parameters, name))
        value = unwrapped(self.parameters[name], self.context)
        layer = value if isinstance(value, QgsMapLayer) else QgsProcessingUtils.mapLayerFromString(value, self.context)
        self._tables[name] = Table.read(source, layer, MAX_EXAMPLES if name == "TRAINING" else None)
        self._inputs += [] if layer is None else layer_locations(layer)

    def _vector_layer(self, name: str, value: object) -> QgsVectorLayer:
        value = unwrapped(value, self.context)
        layer = value if isinstance(value, QgsMapLayer) else QgsProcessingUtils.mapLayerFromString(value, self.context)
        if not isinstance(layer, QgsVectorLayer) or not layer.isValid():
            raise InputError(self.algorithm.invalidSourceError({name: value}, name))
        self._inputs += layer_locations(layer)
        return layer

    def _take_review(self, name: str, value: object = None) -> None:
        """A review is read from its file, which holds more than its layer shows."""
        layer = self._vector_layer(name, self.parameters[name] if value is None else value)
        if layer.providerType() != "ogr" or layer.isModified() or layer.subsetString():
            message = tr("{name} is read from its file. Save it as a GeoPackage, save its edits, and clear its filter.")
            raise InputError(message.format(name=layer.name()))
        self._reviews.setdefault(name, []).append(layer_locations(layer)[0].source)
        self._image_crs = layer.crs()

    def _take_reviews(self, name: str) -> None:
        given = self.parameters[name]
        for value in given if isinstance(given, list) else [given]:
            self._take_review(name, value)

    def _take_register(self, name: str) -> None:
        layer = self._vector_layer(name, self.parameters[name])
        self.register = RegisterLayer(layer, self.text("REGISTER_KEY"), self._image_crs)

    def _take_file(self, name: str) -> None:
        self._inputs.append(Location(self.input_file(name)))

    def _take_extent(self, name: str) -> None:
        asked = self.parameters, name, self.context
        extent = self.algorithm.parameterAsExtent(*asked)
        system = self.algorithm.parameterAsExtentCrs(*asked)
        if extent.isEmpty():
            raise InputError(
                tr("The extent is empty or cannot be read. Give xmin,xmax,ymin,ymax [CRS], with decimal points.")
            )
        corners = extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()
        self._extent = Layer(name, crs_text(system), [Row(box(*corners), {})])

    def _take_number(self, name: str) -> None:
        definition = self.algorithm.parameterDefinition(name)
        value = unwrapped(self.parameters[name], self.context)
        if isinstance(value, str):
            limits = definition.minimum(), definition.maximum()
            self.parameters[name] = typed_number(value, name, *limits, definition.dataType() == INTEGER)

    def _take_choice(self, name: str) -> None:
        options = self.algorithm.parameterDefinition(name).options()
        value = unwrapped(self.parameters[name], self.context)
        if isinstance(value, str):
            self.parameters[name] = int(typed_number(value, name, 0, len(options) - 1, whole=True))

    def start(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> None:
        """Call it on the thread that runs the algorithm, which has its own context. It refuses invalid outputs."""
        self.context = context
        self.feedback = feedback
        self.monitor = Monitor(
            lambda done: feedback.setProgress(100 * done), feedback.pushInfo, feedback.pushWarning, feedback.isCanceled
        )
        outputs = self.algorithm.destinationParameterDefinitions()
        wanted = [one.name() for one in outputs if self.has(one.name()) or not one.flags() & OPTIONAL]
        table = self._tables.get(self.algorithm.repeated_table)
        self._outputs = Outputs(self.algorithm, self.parameters, context, wanted, table)
        self._outputs.check(self._inputs)

    def has(self, name: str) -> bool:
        """Whether the algorithm has such a parameter, and it was given a value."""
        value = plain_value(unwrapped(self.parameters.get(name), self.context))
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

    def reviews(self, name: str) -> list[str]:
        return self._reviews.get(name, [])

    def sources(self) -> list[str]:
        """The files of all inputs, for an output that the algorithm checks itself."""
        return [one.source for one in self._inputs if one.file]

    def table(self, name: str) -> Table | None:
        return self._tables.get(name)

    def output_path(self, name: str) -> str:
        """The path of a file, folder or raster output; "" if it was not requested."""
        return self._outputs.path(name)

    def layer(self, name: str) -> Layer:
        """Invalid shapes are repaired, not refused."""
        table = self._tables[name]
        layer = table.plain()
        if name == self.algorithm.repeated_table and (text := table.misread_text()):
            warning = tr(
                '{name} has text that is not in the layer\'s encoding, such as "{text}", and the result repeats it so. '
                "Choose the right encoding in the layer's Source properties."
            )
            self.monitor.warn(warning.format(name=layer.name, text=text[:40]))
        lost = sum(row.shape.is_empty and not f.geometry().isEmpty() for row, f in zip(layer.rows, table.features))
        if name == self.algorithm.repeated_table and 0 < lost < len(layer.rows):
            text = tr("Rows of {name} that are not areas, such as open lines, are returned without a shape: {count}.")
            self.monitor.warn(text.format(name=layer.name, count=lost))
        return layer

    def optional_layer(self, name: str) -> Layer | None:
        return self.layer(name) if self.has(name) else None

    def areas(self) -> list[Layer]:
        """The layers that limit the run: AREA and EXTENT."""
        return [layer for layer in (self.optional_layer("AREA"), self._extent) if layer]

    def raster(self, name: str, bands: str = "") -> RasterInput:
        """A layer that GDAL cannot read is fetched first."""
        source = self._rasters[name]
        if isinstance(source, RasterInput):
            return replace(source, bands=bands)
        self.monitor.info(tr("Fetching {name}…").format(name=source.name))
        fetching = QgsRasterBlockFeedback()
        self.feedback.canceled.connect(fetching.cancel, Qt.ConnectionType.DirectConnection)
        size = self.optional_number("PIXEL_SIZE") or self.optional_number("RESOLUTION") or WORKING_PIXEL_SIZE
        images = [other for key, other in self._rasters.items() if key in IMAGES]
        saved = source.save(self.areas(), images, size, fetching, self.monitor)
        return replace(saved, bands=bands if source.is_data else "")

    def series(self, name: str) -> list[str]:
        """For a parameter that is a list of rasters, the key to pass to `raster` for each."""
        return list(self._series.get(name, {}))

    def layer_names(self, name: str) -> list[str]:
        """For a parameter that is a list of rasters, the name of each layer."""
        series = self._series.get(name, {})
        return distinct_names(list(series.values()), [getattr(self._rasters[key], "path", "") for key in series])

    def optional_raster(self, name: str) -> RasterInput | None:
        return self.raster(name) if self.has(name) else None

    def write(
        self,
        name: str,
        system: str,
        fields: Fields,
        rows: Iterable[Row],
        multipart: bool = False,
        style: Style = style_by_status,
    ) -> dict[str, str]:
        """Writes an output layer, if it was requested, and returns its entry for the results."""
        return self._outputs.write(name, system, fields, rows, multipart, style, self.monitor)
