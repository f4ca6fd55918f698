"""The result under review: its layer, its file and its entries. Each edit is saved immediately."""

from __future__ import annotations

import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsFeatureRequest, QgsGeometry, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.errors import InputError
from ...i18n import tr
from ...jobs.review.entries import Entry
from ...jobs.review.kind import Kind
from ...jobs.review.measures import remeasured
from ...jobs.review.verdicts import CHECKSUM, DISPUTE, SEEN, UID
from ...jobs.review.work import edited
from ...office.review.copies import copy_review, key_in_result
from ...office.review.file import id_values, last_id
from ...office.review.header import Header, read_header
from ...office.stamps import REVIEW, VERSIONS, stamped_version
from ...office.vocabulary import status_labels
from ...processing_provider.layers import crs_text, shape_of
from ...processing_provider.review_style import configure_fields, review_renderer
from ..background.tasks import TaskSlot
from ..dock.widgets import confirm
from ..project.connections import Connections
from ..project.saved_edits import SavedEdits, Values, open_layer, values_of
from ..project.state import State
from ..project.workspace import ERROR, WARNING, Workspace
from .access import Access
from .filters import in_order
from .listing import checksum_of, entries_of
from .other_edits import OtherEdits


class ReviewStore(QObject):
    loaded = pyqtSignal()
    edited = pyqtSignal()
    reread_some = pyqtSignal(list)  # the entries, before `edited`
    locking = pyqtSignal()  # the last chance to write before the verdicts are read for the next result
    unlocked = pyqtSignal()
    replaced = pyqtSignal()  # another review replaces this one, and its ids mean other buildings

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.slot = TaskSlot(quiet=True)
        self.entries: dict[int, Entry] = {}
        self.header = Header()
        self.access = Access()
        self._wording = ("", False)  # the key field that the entries have, and whether the legend says "destroyed"
        self._edits: SavedEdits | None = None
        self._followed = ""  # the layer's id
        self._is_locked = False
        self._last_number = 0
        self._orders: dict[str, list[int]] = {}
        self._other_edits = OtherEdits(self)
        self.slot.failed.connect(lambda text: workspace.tell(text, ERROR))
        self._layer_links = Connections()
        self._links = Connections()
        self._links.add(workspace.changed, self._follow_workspace)
        self._links.add(workspace.closed, self.replaced.emit)
        self._follow_workspace()

    def close(self) -> None:
        """Disconnects from the layer, which stays in the project after the plugin is unloaded."""
        self._links.close()
        self._layer_links.close()
        self.slot.close()
        self.access.ask(None)

    @property
    def layer(self) -> QgsVectorLayer | None:
        return None if self._edits is None or sip.isdeleted(self._edits.layer) else self._edits.layer

    @property
    def path(self) -> Path | None:
        """The review's file, which remains if its layer is removed."""
        path = Path(self.workspace.state.result_file)
        return path if path.is_file() else None

    def file(self, of_chosen_layers: bool = False) -> Path:
        """Like `path`, but raises if there is no file."""
        if self.path is None:
            raise InputError(tr("There is nothing to review yet. Find the changes first."))
        if of_chosen_layers and not self.workspace.is_reviewing(self.workspace.subject()):
            raise InputError(tr("This review is not of the layers now chosen on the Images tab. Choose those again."))
        return self.path

    @property
    def kind(self) -> Kind:
        return self.header.kind

    @property
    def labels(self) -> dict[str, str]:
        return status_labels(self.workspace.state.says_destroyed)

    @property
    def key_field(self) -> str:
        """A package states it, as its reviewer may not have the register."""
        names = [] if self.layer is None else self.layer.fields().names()
        return key_in_result(self.workspace.register_key or self.header.key_field, names) * self.kind.has_register

    @property
    def can_undo(self) -> bool:
        return self._edits is not None and self._edits.can_undo

    @property
    def is_writable(self) -> bool:
        return self.layer is not None and not (self._is_locked or self.slot.is_busy or self.access.is_read_only)

    def check_replaceable(self) -> None:
        """Whether a run or a merge may put a new file in the place of this one."""
        if self.access.is_read_only:
            raise InputError(self.access.refusal())
        if self.header.package:
            raise InputError(
                tr("This is a package of a larger review. Merge it back, and do that in the whole review.")
            )

    def take_over(self) -> None:
        question = tr("Take it over? Do so only if QGIS has crashed there, or they have agreed.")
        holder = self.access.holder
        if holder is None or confirm(f"{holder.in_words()} {question}"):
            self.access.ask(self.file(), by_force=True)
            self.present_layer().setReadOnly(self.access.is_read_only)
            self.present_layer().reload()
            self._edits = SavedEdits(self.present_layer())  # what could be undone may have been changed since
            self._load()

    def lock(self) -> None:
        """Blocks edits while the verdicts are being copied to the next result."""
        self.locking.emit()
        self._is_locked = True

    def unlock(self) -> None:
        self._is_locked = False
        self.unlocked.emit()

    def _follow_workspace(self) -> None:
        layer = self.workspace.layer("result")
        is_same = ("" if layer is None else layer.id()) == self._followed
        if (path := None if layer is None else self.path) != self.access.path:
            self.access.ask(path)
        if is_same:
            self.workspace.guarded(self._follow_wording)()
            return
        self.header = Header()
        self._edits = None
        self._followed = "" if layer is None else layer.id()
        self.slot.cancel()
        self._layer_links.close()
        self.workspace.guarded(self._open)(layer)
        self._take({})

    def _follow_wording(self) -> None:
        former, self._wording = self._wording, (self.key_field, self.workspace.state.says_destroyed)
        if self.layer is not None and former[1] != self._wording[1]:
            self._style(self.layer, self.kind)
        if former[0] != self._wording[0]:
            self._load()

    def _style(self, layer: QgsVectorLayer, kind: Kind) -> None:
        layer.setRenderer(review_renderer(kind, self.labels))
        configure_fields(layer, self.labels)
        layer.triggerRepaint()

    def _open(self, layer: QgsVectorLayer | None) -> None:
        version = 0 if layer is None or self.path is None else stamped_version(self.path, REVIEW)
        if layer is not None and version == VERSIONS[REVIEW]:
            self.header = read_header(self.file())
            self._edits = SavedEdits(layer)
            self._wording = self.key_field, self.workspace.state.says_destroyed
            layer.setReadOnly(self.access.is_read_only)
            links = self._layer_links
            self._other_edits.follow(layer, links)
            for signal in (layer.editingStarted, layer.editingStopped):
                links.add(signal, self.edited.emit)
            links.add(layer.subsetStringChanged, self.workspace.guarded(self._load))
            self._load()
        elif version:
            source = self.file()
            copy = self.workspace.new_file("changes.gpkg")
            unit_m = self.workspace.unit_m()
            upgrading = partial(copy_review, source, copy, lambda header: replace(header, unit_m=unit_m))
            show = partial(self.show, copy, self.workspace.state.result_of, replacing=True)
            self.slot.start(
                tr("Listing the buildings"), lambda _: upgrading(), self.workspace.guarded(lambda _: show())
            )

    def _load(self) -> None:
        if self.layer is not None:
            source = self.layer.dataProvider().featureSource()
            described = self.layer.dataProvider().fields(), self.kind, self.key_field
            self._last_number = last_id(self.file())
            self.slot.start(
                tr("Listing the buildings"),
                lambda _: entries_of(source.getFeatures(QgsFeatureRequest()), *described),
                self._take,
            )

    def _take(self, entries: dict[int, Entry]) -> None:
        self.entries = entries
        self._orders = {}
        self.workspace.guarded(self._other_edits.repair)()
        self.loaded.emit()

    def measured(self, outline: QgsGeometry, former: Values, is_piece: bool = False) -> Values:
        """The fields that follow from a row's new outline, which is as the layer stores it."""
        system = crs_text(self.present_layer().crs())
        sizes = remeasured(shape_of(outline), former, system, self.workspace.unit_m(), is_piece)
        return {**sizes, CHECKSUM: checksum_of(outline)}

    def new_id(self) -> Values:
        self._last_number += 1
        return {**id_values(self._last_number, self.kind), UID: uuid.uuid4().hex[:16], SEEN: None, DISPUTE: None}

    def show(self, path: Path, result_of: str, replacing: bool) -> None:
        """Puts a file on the map, as the result under review. The former layer is removed, or else hidden."""
        workspace = self.workspace
        former = workspace.layer("result")
        header = read_header(path)
        layer = open_layer(path, self._layer_name(path, header, former if replacing else None))
        is_same = replacing or path == self.path
        if not is_same:
            self.replaced.emit()
        self._style(layer, header.kind)
        workspace.add_layer(layer)
        sweep = workspace.state.sweep_file if is_same else ""
        workspace.update(result=layer.id(), result_file=str(path), result_of=result_of, sweep_file=sweep)
        self._remove_or_hide(former, replacing)
        workspace.show_layer(workspace.register, False)  # its fill would hide the roofs, and the result repeats it

    def _layer_name(self, path: Path, header: Header, replaced: QgsVectorLayer | None) -> str:
        """It names the inputs, and also the file if another result has the same."""
        workspace = self.workspace
        kind = tr("Register check") if header.kind.is_check else tr("Building changes")
        names = workspace.names(workspace.inputs)
        inputs = path.stem if header.package else " → ".join(names[:1] + names[1:][-1:])
        name = f"{kind}, {inputs}" if inputs else kind
        is_taken = any(layer is not replaced for layer in workspace.project.mapLayersByName(name))
        return f"{name} ({path.stem})" if is_taken else name

    def _remove_or_hide(self, former: QgsVectorLayer | None, is_replaced: bool) -> None:
        if former is not None and is_replaced and not former.isModified():
            self.workspace.project.removeMapLayer(former.id())
        else:
            self.workspace.show_layer(former, False)

    def reopen(self) -> None:
        if self.path:
            self.show(self.path, self.workspace.state.result_of, replacing=False)

    def recover(self, outdated: State) -> None:
        """Shows the newer review that the workspace has found, instead of the one saved with the project."""
        self.reopen()
        self._remove_or_hide(
            self.workspace.project.mapLayer(outdated.result), self.workspace.is_reviewing(outdated.result_of)
        )
        message = tr("The project was last saved before its newest review, {name}. That review is now open.")
        self.workspace.tell(message.format(name=self.file().name), WARNING)

    def save_layer_edits(self, ask: bool = True) -> bool:
        """Saves any unsaved edits made with QGIS's own tools. Returns False if the user declines."""
        layer = self.layer
        if layer is None or not layer.isModified():
            return True
        question = tr("{name} has edits that are not saved, and would be left out. Save them and go on?")
        if ask and not confirm(question.format(name=layer.name())):
            return False
        if not layer.commitChanges(False):
            message = tr("The edits of {name} cannot be saved ({reason}). Correct or discard them, and try again.")
            raise InputError(message.format(name=layer.name(), reason=" ".join(layer.commitErrors())))
        return True

    def ordered(self, order: str) -> list[Entry]:
        if order not in self._orders:  # a verdict does not change the order
            self._orders[order] = [entry.id for entry in in_order(list(self.entries.values()), order)]
        return list(map(self.entries.__getitem__, self._orders[order]))

    def numbered(self, number: int | None) -> Entry | None:
        return next((entry for entry in self.entries.values() if entry.number == number), None)

    def features(self, ids: Collection[int]) -> list[QgsFeature]:
        return self._edits.all_stored(ids) if self._edits and self.layer is not None else []

    def feature(self, feature_id: int) -> QgsFeature | None:
        return self._edits.stored(feature_id) if self._edits and self.layer is not None else None

    def feature_at(self, point: QgsGeometry, system: QgsCoordinateReferenceSystem) -> QgsFeature | None:
        return self._edits.stored_at(point, system) if self._edits and self.layer is not None else None

    def present_layer(self) -> QgsVectorLayer:
        if self.layer is None:
            raise InputError(tr("There is nothing to review yet. Find the changes first."))
        return self.layer

    def edits(self) -> SavedEdits:
        self.present_layer()
        if self.access.is_read_only:
            raise InputError(self.access.refusal())
        if self._edits is None or not self.is_writable:
            raise InputError(tr("The list is being brought up to date, so that was not saved. Try again in a moment."))
        return self._edits

    def reread(self, ids: Collection[int]) -> None:
        if self._edits is None or self.layer is None:
            return
        found = entries_of(self._edits.all_stored(ids), self.layer.dataProvider().fields(), self.kind, self.key_field)
        for feature_id in ids:
            old, new = self.entries.get(feature_id), found.get(feature_id)
            if not (old and new and (old.bounds, old.area, old.number) == (new.bounds, new.area, new.number)):
                self._orders = {}
            if new is None:
                self.entries.pop(feature_id, None)
        self.entries |= found
        self.reread_some.emit(list(found.values()))

    def write_unasked(self, changes: Mapping[int, Values], new: Sequence[QgsFeature] = ()) -> None:
        """Brings the file in line with what another tool did. It is no step of undo."""
        if self._edits is not None and not self.access.is_read_only:
            self.reread(self._edits.write(self._recorded(changes)) + self._edits.swap([], list(new)))

    def _recorded(self, changes: Mapping[int, Values], removed: Sequence[QgsFeature] = ()) -> dict[int, Values]:
        """With what a merge needs to know of them. A row that gets a new uid has no past."""
        absorbed = list(map(values_of, removed))
        return {
            one.id(): own if UID in (own := changes[one.id()]) else edited(values_of(one), own, absorbed)
            for one in self.features(changes)
        }

    def _show_edit(self, ids: list[int]) -> list[int]:
        self.reread(ids)
        self.edited.emit()
        return ids

    def apply(
        self, changes: Mapping[int, Values], old: Sequence[QgsFeature] = (), new: Sequence[QgsFeature] = ()
    ) -> list[int]:
        """One step of undo. Like `undo` and `redo`, it returns the ids of the features that it touched."""
        return self._show_edit(self.edits().apply(self._recorded(changes, old), old, new))

    def undo(self) -> list[int]:
        return self._show_edit(self.edits().undo())

    def redo(self) -> list[int]:
        return self._show_edit(self.edits().redo())
