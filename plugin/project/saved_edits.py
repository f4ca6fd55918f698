"""Edits that reach the file at once and can still be undone. QGIS's edit buffer gives only one of the two."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsVectorLayer,
)

from ...engine.errors import InputError
from ...geodata.staging import cannot_write
from ...i18n import tr
from ...processing_provider.compat import plain_value
from ..canvas.coordinates import moved

Values = dict[str, Any]
OUTLINE = "$geometry"  # among the values of a change, in place of a field's name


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
    do: Callable[[], list[int]]  # each returns the ids of the features that it touched
    undo: Callable[[], list[int]]


class SavedEdits:
    """For a GeoPackage layer: a restored feature keeps its id, so older edits still apply to it."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self.layer = layer
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    def stored(self, feature_id: int) -> QgsFeature | None:
        return next(iter(self.layer.dataProvider().getFeatures(QgsFeatureRequest(feature_id))), None)

    def all_stored(self, ids: Collection[int]) -> list[QgsFeature]:
        """The features with these ids that still exist."""
        request = QgsFeatureRequest().setFilterFids(list(ids))
        return list(self.layer.dataProvider().getFeatures(request)) if ids else []

    def stored_at(self, point: QgsGeometry, system: QgsCoordinateReferenceSystem) -> QgsFeature | None:
        """The smallest feature under a point."""
        place = moved(point, system, self.layer.crs())
        near = self.layer.dataProvider().getFeatures(QgsFeatureRequest(place.boundingBox()))
        under = [feature for feature in near if feature.geometry().intersects(place)]
        return min(under, key=lambda feature: feature.geometry().area(), default=None)

    def fitted(self, geometry: QgsGeometry) -> QgsGeometry:
        """As the layer stores it: multipart, or with heights."""
        return next(iter(geometry.coerceToType(self.layer.wkbType())), geometry)

    def new_feature(self, geometry: QgsGeometry, values: Values) -> QgsFeature:
        provider = self.layer.dataProvider()
        feature = QgsFeature(provider.fields())
        keys = provider.pkAttributeIndexes()
        feature.setAttributes(
            [None if k in keys else values.get(name) for k, name in enumerate(feature.fields().names())]
        )
        feature.setGeometry(self.fitted(geometry))
        return feature

    def _require(self, succeeded: bool) -> None:
        self.layer.dataChanged.emit()  # for an attribute table that is open
        self.layer.triggerRepaint()
        if not succeeded:
            raise InputError(cannot_write(self.layer.source().partition("|")[0]))

    def swap(self, leaving: list[QgsFeature], coming: list[QgsFeature]) -> list[int]:
        """Adds and deletes features without adding an undo step."""
        provider = self.layer.dataProvider()
        if coming:
            succeeded, added = provider.addFeatures(coming)
            self._require(succeeded)
            coming[:] = added
        if leaving:
            self._require(provider.deleteFeatures([feature.id() for feature in leaving]))
        if coming or leaving:
            self.layer.updateExtents()
        return [feature.id() for feature in coming + leaving]

    def write(self, changes: Mapping[int, Values]) -> list[int]:
        """Writes the changes without adding an undo step."""
        provider = self.layer.dataProvider()
        columns = {name: index for index, name in enumerate(provider.fields().names())}
        attributes = {
            feature_id: {columns[name]: value for name, value in values.items() if name in columns}
            for feature_id, values in changes.items()
        }
        outlines = {feature_id: values[OUTLINE] for feature_id, values in changes.items() if OUTLINE in values}
        if changes:
            self._require(provider.changeAttributeValues(attributes) and provider.changeGeometryValues(outlines))
        return list(changes)

    def apply(
        self, changes: Mapping[int, Values], old: Sequence[QgsFeature] = (), new: Sequence[QgsFeature] = ()
    ) -> list[int]:
        """Changes, deletes and adds features, as one step of undo."""
        leaving = list(old)
        coming = list(new)
        former = {}
        names = set(self.layer.dataProvider().fields().names())
        for feature in self.all_stored(changes):
            wanted = changes[feature.id()]
            former[feature.id()] = {name: plain_value(feature[name]) for name in names.intersection(wanted)}
            if OUTLINE in wanted:
                former[feature.id()][OUTLINE] = feature.geometry()
        present = {feature_id: changes[feature_id] for feature_id in former}
        edit = _Edit(
            lambda: self.write(present) + self.swap(leaving, coming),
            lambda: self.write(former) + self.swap(coming, leaving),
        )
        touched = edit.do()
        self._done.append(edit)
        self._undone.clear()
        return touched

    def replace(self, old: Sequence[QgsFeature] = (), new: Sequence[QgsFeature] = ()) -> list[int]:
        return self.apply({}, old, new)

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
