"""Takes into a review what was edited with QGIS's own tools, or by another program."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsFeature, QgsFeatureRequest, QgsVectorLayer

from ...engine.buildings.status import NEW
from ...i18n import trn
from ...jobs.review.verdicts import ACCEPTED, DRAWN, FOOTPRINTS, ORIGIN, OUTLINE_AUTHOR, RESHAPED
from ...jobs.review.work import edited
from ..project.connections import Connections, delayed
from ..project.saved_edits import Values, values_of
from ..project.workspace import WARNING
from .editing import judgement
from .signature import reviewer, signature

if TYPE_CHECKING:
    from .store import ReviewStore

MERGED_SHARE = 0.5  # of a deleted footprint; if a row that was edited with it covers more, the two were merged


def _footprints(feature: QgsFeature) -> list[str]:
    return str(values_of(feature)[FOOTPRINTS] or "").splitlines()


class OtherEdits:
    def __init__(self, store: ReviewStore) -> None:
        self.store = store
        self._committed: set[int] = set()
        self._deleted: list[QgsFeature] = []

    def follow(self, layer: QgsVectorLayer, links: Connections) -> None:
        links.add(layer.beforeCommitChanges, lambda: self._note_deleted(layer.editBuffer().deletedFeatureIds()))
        links.add_with_arguments(layer.committedFeaturesAdded, self._note_added)
        for signal in ("FeaturesRemoved", "GeometriesChanges", "AttributeValuesChanges"):
            links.add_with_arguments(getattr(layer, f"committed{signal}"), self._note_changed)
        links.add(layer.afterCommitChanges, self._take_committed)

    def _note_deleted(self, ids: Collection[int]) -> None:
        self._deleted = [feature for feature in self.store.features(ids) if _footprints(feature)]

    def _note_added(self, _layer_id: str, features: Sequence[QgsFeature]) -> None:
        self._committed.update(feature.id() for feature in features)

    def _note_changed(self, _layer_id: str, ids: Collection[int]) -> None:
        self._committed.update(ids)

    def _take_committed(self) -> None:
        store = self.store
        ids, self._committed = self._committed, set()
        store.reread(ids)
        store.workspace.guarded(self.repair)(reviewer())
        store.edited.emit()
        store.workspace.guarded(self._keep_deleted_footprints)(ids)

    def _keep_deleted_footprints(self, changed: Collection[int]) -> None:
        """Without its row, a footprint would stay in the updated register. So the row returns, marked as gone."""
        store = self.store
        deleted, self._deleted = self._deleted, []
        restored = []
        for feature in deleted:
            shape = feature.geometry()
            near = list(store.present_layer().dataProvider().getFeatures(QgsFeatureRequest(shape.boundingBox())))
            covering = (one for one in near if one.geometry().intersection(shape).area() > MERGED_SHARE * shape.area())
            values = values_of(feature)
            if heir := next((one for one in covering if one.id() in changed), None):
                joined = "\n".join(dict.fromkeys(_footprints(heir) + _footprints(feature)))
                store.write_unasked({heir.id(): {FOOTPRINTS: joined, ORIGIN: RESHAPED}})
            else:
                values |= edited(values, judgement(store, values, ACCEPTED, store.kind.gone) | signature())
                restored.append(store.edits().new_feature(shape, values))
        store.write_unasked({}, restored)
        if deleted:
            store.edited.emit()
        if count := len(restored):
            text = trn(
                "{count} deleted footprint stays in the list as gone, so that an updated register leaves it out.",
                "{count} deleted footprints stay in the list as gone, so that an updated register leaves them out.",
                count,
            )
            # Later, because the end of the editing clears the message.
            delayed(store, 0, partial(store.workspace.tell, text.format(count=count), WARNING)).start()

    def repair(self, author: str | None = None) -> None:
        """Measures each outline that another tool has changed, and gives an id to each piece and copy."""
        store = self.store
        pieces = Counter(entry.number for entry in store.entries.values())
        numbers = {0}
        new_ids = {}
        for entry in sorted(store.entries.values(), key=lambda entry: entry.id):
            if entry.number in numbers:
                new_ids[entry.id] = store.new_id()
            numbers.add(entry.number)
        changed = [entry.id for entry in store.entries.values() if not entry.is_measured or entry.id in new_ids]
        changes: dict[int, Values] = {}
        for feature in store.features(changed):
            entry = store.entries[feature.id()]
            is_added = entry.origin == DRAWN or not entry.number
            values = {ORIGIN: DRAWN, "status": entry.detected or NEW} if is_added else {ORIGIN: RESHAPED}
            sizes = store.measured(feature.geometry(), values_of(feature) | values, pieces[entry.number] > 1)
            changes[entry.id] = values | sizes | {OUTLINE_AUTHOR: author} | new_ids.get(entry.id, {})
        if changes:
            store.write_unasked(changes)
