"""The examples, in a GeoPackage of the work folder. Each is on disk as soon as it is drawn."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsCsException,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.errors import InputError
from ...geodata.vectors import Layer, Row, write_layer
from ...i18n import tr
from ...jobs.calibration.training import AFTER, BACKGROUND, BEFORE, BOTH
from ...jobs.review.verdicts import EXAMPLE_FIELDS, REVIEWED
from ...office.stamps import EXAMPLES, first_layer, stamp, stamped_version
from ...processing_provider.layers import crs_text, geometry_of, plain_layer, qgis_crs
from ...processing_provider.raster_layers import is_web_map
from ...processing_provider.symbols import outline_symbol
from ..canvas.coordinates import moved, moved_box
from ..project.saved_edits import SavedEdits, open_layer, values_of
from ..project.workspace import Workspace

NOT_BEFORE = f"coalesce(image, '') <> '{BEFORE}'"  # the examples that a database check can use


def _renderer() -> QgsCategorizedSymbolRenderer:
    categories = [
        QgsRendererCategory(BOTH, outline_symbol("#00e5a8"), tr("Building on both dates")),
        QgsRendererCategory(BEFORE, outline_symbol("#ffb000"), tr("Building before")),
        QgsRendererCategory(AFTER, outline_symbol("#a78bfa"), tr("Building after")),
        QgsRendererCategory(BACKGROUND, outline_symbol("#ff79c6", line="dot"), tr("Background")),
    ]
    return QgsCategorizedSymbolRenderer(f"if(kind = '{BACKGROUND}', kind, coalesce(image, '{BOTH}'))", categories)


class ExampleStore(QObject):
    changed = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._edits: SavedEdits | None = None

    def _current(self) -> SavedEdits | None:
        layer = self.workspace.layer("examples")
        if layer is None:
            self._edits = None
        elif self._edits is None or sip.isdeleted(self._edits.layer) or self._edits.layer is not layer:
            self._edits = SavedEdits(layer)
            layer.afterCommitChanges.connect(self.changed)  # edits with QGIS's own tools count too
        return self._edits

    def _create(self) -> Path:
        image = self.workspace.layer(AFTER)
        if image is None:
            raise InputError(tr("Choose the images first, on the Images tab."))
        path = self.workspace.new_file("examples.gpkg")
        write_layer(path, crs_text(image.crs()), EXAMPLE_FIELDS, [], multipart=True)
        with first_layer(path, update=True) as layer:
            stamp(layer, EXAMPLES)
        return path

    def _has_file(self) -> bool:
        return Path(self.workspace.state.examples_file).is_file()

    def edits(self) -> SavedEdits:
        """Puts the layer back on the map if it was removed, and makes it if there is none."""
        edits = self._current()
        path = Path(self.workspace.state.examples_file) if self._has_file() else self._create()
        stamped_version(path, EXAMPLES)
        if edits is None or str(path) != self.workspace.state.examples_file:
            layer = open_layer(path, tr("Examples"))
            layer.setRenderer(_renderer())
            self.workspace.add_layer(layer)
            self._edits = edits = SavedEdits(layer)
            layer.afterCommitChanges.connect(self.changed)
            self.workspace.update(examples=layer.id(), examples_file=str(path))
        return edits

    def usable(self) -> QgsVectorLayer | None:
        """A copy of the examples that lie on the images, or None. They count even if their layer was removed."""
        layer = self.workspace.layer("examples")
        image = self.workspace.layer(AFTER)
        if image is None or (layer is None and not self._has_file()):
            return None
        layer = open_layer(self.workspace.state.examples_file, tr("Examples")) if layer is None else layer
        request = QgsFeatureRequest()
        if self.workspace.kind.is_check:
            request.setFilterExpression(NOT_BEFORE)
        if not is_web_map(image):  # a web map covers every example
            try:
                request.setFilterRect(moved_box(image.extent(), image.crs(), layer.crs()))
            except QgsCsException:
                return None
        copy = layer.materialize(request)
        return copy if copy.featureCount() else None

    def rows(self) -> list[Row]:
        layer = self.usable()
        return [] if layer is None else plain_layer(layer.name(), layer.crs(), layer.getFeatures()).rows

    def add(self, shapes: Iterable[QgsGeometry], system: QgsCoordinateReferenceSystem, values: dict[str, str]) -> None:
        edits = self.edits()
        edits.replace(new=[edits.new_feature(moved(shape, system, edits.layer.crs()), values) for shape in shapes])
        self.changed.emit()

    def take(self, layer: Layer, replacing: Sequence[QgsFeature] = ()) -> None:
        """Adds rows that have the fields of examples."""
        edits = self.edits()
        system = qgis_crs(layer.crs)
        shapes = (moved(geometry_of(row.shape), system, edits.layer.crs()) for row in layer.rows)
        edits.replace(replacing, [edits.new_feature(shape, row.values) for shape, row in zip(shapes, layer.rows)])
        self.changed.emit()

    def take_reviewed(self, reviewed_examples: Layer) -> None:
        """Replaces the examples made from earlier verdicts, so that none counts twice or after it is withdrawn."""
        stored = self.edits().layer.dataProvider().getFeatures()
        self.take(reviewed_examples, [feature for feature in stored if values_of(feature).get("origin") == REVIEWED])

    def delete_at(self, point: QgsGeometry, system: QgsCoordinateReferenceSystem) -> None:
        edits = self.edits()
        if (feature := edits.stored_at(point, system)) is not None:
            edits.replace(old=[feature])
            self.changed.emit()

    @property
    def can_undo(self) -> bool:
        edits = self._current()
        return edits is not None and edits.can_undo

    def undo(self) -> None:
        if edits := self._current():
            edits.undo()
            self.changed.emit()

    def redo(self) -> None:
        if edits := self._current():
            edits.redo()
            self.changed.emit()
