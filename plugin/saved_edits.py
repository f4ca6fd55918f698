"""Edits that reach the file at once and can still be undone. QGIS's edit buffer gives only one of the two."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..engine.errors import InputError
from ..geodata.staging import cannot_write
from ..i18n import tr
from ..processing_provider.compat import plain_value
from .ground import moved

Values = dict[str, Any]


def values_of(feature: QgsFeature) -> Values:
    return dict(zip(feature.fields().names(), map(plain_value, feature.attributes())))


def open_layer(path: Path | str, name: str) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(path), name, "ogr")
    if not layer.isValid():
        raise InputError(
            tr("{path} cannot be opened. Check that it is still there, or restore it from a copy.").format(path=path)
        )
    return layer


@dataclass
class _Edit:
    do: Callable[[], list[int]]  # each gives the ids of the features that it touched
    undo: Callable[[], list[int]]


class SavedEdits:
    """For a GeoPackage layer: a feature that comes back keeps its id, so older edits still apply to it."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    def stored(self, feature_id: int) -> QgsFeature | None:
        return next(iter(self.layer.dataProvider().getFeatures(QgsFeatureRequest(feature_id))), None)

    def stored_at(self, point: QgsGeometry, system: QgsCoordinateReferenceSystem) -> QgsFeature | None:
        """The smallest feature under a point."""
        place = moved(point, system, self.layer.crs())
        near = self.layer.dataProvider().getFeatures(QgsFeatureRequest(place.boundingBox()))
        under = [feature for feature in near if feature.geometry().intersects(place)]
        return min(under, key=lambda feature: feature.geometry().area(), default=None)

    def new_feature(self, geometry: QgsGeometry, values: Values) -> QgsFeature:
        feature = QgsFeature(self.layer.dataProvider().fields())
        feature.setAttributes([values.get(name) for name in feature.fields().names()])
        if QgsWkbTypes.isMultiType(self.layer.wkbType()):
            geometry.convertToMultiType()
        feature.setGeometry(geometry)
        return feature

    def _require(self, succeeded: bool) -> None:
        self.layer.dataChanged.emit()  # for an attribute table that is open
        self.layer.triggerRepaint()
        if not succeeded:
            raise InputError(cannot_write(self.layer.source().partition("|")[0]))

    def _swap(self, leaving: list[QgsFeature], coming: list[QgsFeature]) -> list[int]:
        provider = self.layer.dataProvider()
        if coming:
            succeeded, added = provider.addFeatures(coming)
            self._require(succeeded)
            coming[:] = added
        if leaving:
            self._require(provider.deleteFeatures([feature.id() for feature in leaving]))
        self.layer.updateExtents()
        return [feature.id() for feature in coming + leaving]

    def _write(self, feature_id: int, values: Values) -> list[int]:
        provider = self.layer.dataProvider()
        by_index = {provider.fields().lookupField(name): value for name, value in values.items()}
        self._require(provider.changeAttributeValues({feature_id: by_index}))
        return [feature_id]

    def _apply(self, edit: _Edit) -> list[int]:
        touched = edit.do()
        self._done.append(edit)
        self._undone.clear()
        return touched

    def replace(self, old: Sequence[QgsFeature] = (), new: Sequence[QgsFeature] = ()) -> list[int]:
        """Deletes and adds features, as one step of undo."""
        leaving, coming = list(old), list(new)
        return self._apply(_Edit(lambda: self._swap(leaving, coming), lambda: self._swap(coming, leaving)))

    def change(self, feature_id: int, values: Values) -> list[int]:
        feature = self.stored(feature_id)
        if feature is None:
            return [feature_id]
        former = {name: plain_value(feature[name]) for name in values}
        return self._apply(_Edit(lambda: self._write(feature_id, values), lambda: self._write(feature_id, former)))

    def undo(self) -> list[int]:
        touched = self._done[-1].undo() if self._done else []
        if self._done:
            self._undone.append(self._done.pop())
        return touched

    def redo(self) -> list[int]:
        touched = self._undone[-1].do() if self._undone else []
        if self._undone:
            self._done.append(self._undone.pop())
        return touched
