"""Keeps the parcel, the label and the permit of each change up to date, in the background."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsVectorLayer, QgsVectorLayerFeatureSource
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...geodata.vectors import Warn
from ...i18n import tr
from ...jobs.review.entries import Entry
from ...jobs.review.verdicts import PLACE_FIELDS
from ...office.parcels.places import Places
from ...processing_provider.layers import plain_layer
from ...processing_provider.place_tables import places_of
from ...processing_provider.tables import Table
from ...processing_provider.transforms import ChosenTransform
from ..background.tasks import Feedback, TaskSlot
from ..dock.page import Page
from ..project.workspace import ERROR, WARNING, Workspace

PlaceReader = Callable[[Warn], "Places | None"]
SETTINGS = ("parcels", "parcel_key", "parcel_label", "permits", "permit_key")


def _table_reader(
    layer: QgsVectorLayer | None, system: QgsCoordinateReferenceSystem, workspace: Workspace
) -> Callable[[], Table | None]:
    if layer is None:
        return lambda: None
    source = QgsVectorLayerFeatureSource(layer)
    head = layer.name(), layer.crs(), layer.fields()
    transform = ChosenTransform(layer.crs(), system, workspace.project.transformContext(), workspace.project)
    return lambda: Table(*head, list(source.getFeatures(QgsFeatureRequest()))).moved(transform, system)


def place_reader(workspace: Workspace, system: QgsCoordinateReferenceSystem) -> PlaceReader:
    """Create it on the main thread, and call it on any. `system` is the review's CRS."""
    state = workspace.state
    parcels, permits = (_table_reader(workspace.layer(role), system, workspace) for role in ("parcels", "permits"))
    return lambda warn: places_of(parcels(), state.parcel_key, state.parcel_label, permits(), state.permit_key, warn)


class Locating(QObject):
    located = pyqtSignal()

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.store = page.shared.review
        self.workspace = page.workspace
        self.slot = TaskSlot(quiet=True)
        self._settings: object = None
        self._has_failed = False
        self._read: Callable[[], Places | None] | None = None  # it keeps what it has read
        self._warnings: list[str] = []
        self._told: set[str] = set()
        self._done: dict[int, object] = {}  # by feature id, the form in which a row was located
        self.slot.failed.connect(self._fail)
        for signal in (self.store.replaced, self.store.loaded):
            page.on(signal, self._start_again)
        for signal in (self.workspace.changed, self.store.edited, self.store.unlocked):
            page.on(signal, self._follow)

    def _fail(self, text: str) -> None:
        self._has_failed = True
        self.workspace.tell(text, ERROR)

    def _start_again(self) -> None:
        self.slot.cancel()
        self._settings = self._read = None
        self._follow()

    def _follow_settings(self) -> None:
        """Places that came with a package stay, unless the user chooses layers here and then takes them out."""
        state = self.workspace.state
        layers = [layer for layer in map(self.workspace.layer, ("parcels", "permits")) if layer is not None]
        settings = [getattr(state, name) for name in SETTINGS], [one.featureCount() for one in layers]
        if settings != self._settings:
            self.slot.cancel()
            self._settings, self._done, self._has_failed = settings, {}, False
            if layers or (self._read and not (state.parcels or state.permits)):
                read = place_reader(self.workspace, self.store.present_layer().crs())
                self._read = lru_cache(None)(lambda: read(self._warnings.append))

    @staticmethod
    def _form(entry: Entry) -> object:
        return entry.bounds, entry.area, entry.status, entry.span

    def _follow(self) -> None:
        store = self.store
        if store.layer is None or not store.is_writable:
            return
        self._follow_settings()
        read = self._read
        if read is None or self._has_failed:
            return
        listed = (entry for entry in store.entries.values() if entry.is_change or entry.verdict or entry.parcel)
        forms = {entry.id: form for entry in listed if (form := self._form(entry)) != self._done.get(entry.id)}
        if not forms:
            return
        source, system, unit_m = store.layer.dataProvider().featureSource(), store.layer.crs(), store.header.unit_m

        def locate(feedback: Feedback) -> dict[int, Any]:
            features = list(source.getFeatures(QgsFeatureRequest().setFilterFids(list(forms))))
            places = read() or Places()
            found = places.locate(plain_layer("", system, features), unit_m, feedback.monitor())
            return {feature.id(): values for feature, (values, _) in zip(features, found)}

        self.slot.start(
            tr("Finding the parcels"), locate, self.workspace.guarded(lambda found: self._write(found, forms))
        )

    def _write(self, found: dict[int, Any], forms: dict[int, object]) -> None:
        if not self.store.is_writable:
            return
        self._done |= forms
        known = {e.id: (e.parcel, e.label, e.permit) for e in map(self.store.entries.get, found) if e}
        changes = {
            k: found[k] for k, old in known.items() if old != tuple(found[k][name] or "" for name in PLACE_FIELDS)
        }
        if changes:
            self.store.write_unasked(changes)
            self.located.emit()
        if untold := [text for text in self._warnings if text not in self._told]:
            self._told.update(untold)
            self.workspace.tell(" ".join([self.workspace.notice[1], *untold]).strip(), WARNING)
        self._warnings.clear()
