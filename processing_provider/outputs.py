"""The outputs of one run: checked before the work, and written after it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureSink,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
)

from ..engine.errors import InputError
from ..geodata.layer_files import file_notes, storable_crs
from ..geodata.raster_output import check_raster_name
from ..geodata.vectors import Fields, Row
from ..geodata.vertex_heights import moved_row
from ..i18n import tr
from ..jobs.monitor import Monitor
from .destinations import Location, check_destinations, layer_destination
from .layers import qgis_crs
from .layouts import Layout
from .sinks import try_format, write_file
from .styles import Style, Styler
from .tables import Table


class Outputs:
    """`names` are the outputs to write. OUTPUT repeats the rows of `table`, if there is one."""

    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        names: Iterable[str],
        table: Table | None,
    ) -> None:
        self._algorithm = algorithm
        self._parameters = parameters
        self._context = context
        self._table = table
        self._kinds = {name: algorithm.parameterDefinition(name).type() for name in names}
        self._places = {name: self._place(name) for name in self._kinds}

    def _place(self, name: str) -> Location:
        """Call it once per output, because QGIS gives a temporary output another name each time."""
        asked = self._parameters, name, self._context
        if self._kinds[name] == "sink":
            return layer_destination(self._parameters.get(name), self._context)
        if self._kinds[name] in ("rasterDestination", "vectorDestination"):
            return Location(self._algorithm.parameterAsOutputLayer(*asked))
        return Location(self._algorithm.parameterAsFileOutput(*asked))

    def _table_of(self, name: str) -> Table | None:
        return self._table if name == "OUTPUT" else None

    def _of_kind(self, *kinds: str) -> dict[str, Location]:
        return {name: place for name, place in self._places.items() if self._kinds[name] in kinds}

    def check(self, inputs: list[Location]) -> None:
        files = [place.file for place in self._of_kind("rasterDestination", "fileDestination").values()]
        check_destinations(list(self._of_kind("sink").values()), inputs, files)
        for name, place in self._of_kind("rasterDestination").items():
            if self._algorithm.parameterDefinition(name).defaultFileExtension() != "vrt":
                check_raster_name(place.file)
        for name, place in self._of_kind("sink").items():
            if not place.key:
                try_format(place, self._table_of(name))

    def path(self, name: str) -> str:
        """The path of a file, folder or raster output; "" if it was not requested."""
        return self._places[name].file if name in self._places else ""

    def write(
        self,
        name: str,
        system: str,
        fields: Fields,
        rows: Iterable[Row],
        multipart: bool,
        style: Style,
        monitor: Monitor,
    ) -> dict[str, str]:
        if name not in self._places:
            return {}
        place = self._places[name]
        layout = Layout(fields, self._table_of(name), multipart, place.driver)
        crs = storable_crs(place.file, system)
        if layout.renamed:
            names = ", ".join(f"{old} → {new}" for old, new in layout.renamed.items())
            monitor.info(tr("Fields whose names clash, or are too long, were renamed: {names}.").format(names=names))

        def features() -> Iterator[QgsFeature]:
            for row in rows:
                monitor.checkpoint()
                yield layout.feature(moved_row(row, system, crs))

        if place.key:
            destination = self._write_sink(name, layout, crs, features())
        else:
            destination = write_file(place, layout, qgis_crs(crs), features())
            self._load_later(name, destination)
            for note in file_notes(place.file, system, place.table):
                monitor.warn(note)
        if self._context.willLoadLayerOnCompletion(destination):
            self._context.layerToLoadOnCompletionDetails(destination).setPostProcessor(Styler(style))
        return {name: destination}

    def _write_sink(self, name: str, layout: Layout, crs: str, features: Iterable[QgsFeature]) -> str:
        asked = self._parameters, name, self._context
        sink, destination = self._algorithm.parameterAsSink(*asked, layout.fields, layout.kind, qgis_crs(crs))
        if sink is None:
            raise InputError(self._algorithm.invalidSinkError(self._parameters, name))
        is_written = all(sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert) for feature in features)
        if not (is_written and sink.flushBuffer()):
            message = tr("The output layer refuses the result ({reason}). Save it as a GeoPackage.")
            raise InputError(message.format(reason=sink.lastError()))
        return str(destination)

    def _load_later(self, name: str, destination: str) -> None:
        """Asks QGIS to load the layer after the run, as its own sink does."""
        value = self._parameters[name]
        if isinstance(value, QgsProcessingOutputLayerDefinition) and value.destinationProject:
            title = value.destinationName or self._algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(title, value.destinationProject, name)
            self._context.addLayerToLoadOnCompletion(destination, details)
