"""The result under review. Each verdict is in its GeoPackage as soon as it is given."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.buildings import STATUSES, UNCHANGED
from ...engine.errors import InputError
from ...i18n import tr
from ...jobs.verdicts import ACCEPTED, CORRECTION, DRAWN, NOT_BUILDING, NOTE, ORIGIN, REJECTED, VERDICT
from ...processing_provider.styles import STATUS_COLOURS, status_label
from ..files.stamps import REVIEW, has_stamp
from ..saved_edits import SavedEdits, open_layer
from ..symbols import outline_symbol
from ..tasks import Lane
from ..workspace import ERROR, Workspace
from .entries import Entry, entries_of


def _renderer() -> QgsCategorizedSymbolRenderer:
    """Outlines alone, because a fill would tint the roof that is being judged."""
    categories = [
        QgsRendererCategory(
            status, outline_symbol(STATUS_COLOURS[status], 0.25 if status == UNCHANGED else 0.7), status_label(status)
        )
        for status in STATUSES
    ]
    categories.append(QgsRendererCategory(REJECTED, outline_symbol("#c8c8c8", 0.4, dotted=True), tr("Rejected")))
    rule = f"if({VERDICT} IN ('{REJECTED}', '{NOT_BUILDING}'), '{REJECTED}', coalesce({CORRECTION}, status))"
    return QgsCategorizedSymbolRenderer(rule, categories)


class ReviewStore(QObject):
    loaded = pyqtSignal()
    edited = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.lane = workspace, Lane(quiet=True)
        self.entries: dict[int, Entry] = {}
        self.is_locked = False  # while its verdicts are being copied to the next result
        self._edits: SavedEdits | None = None
        self.lane.failed.connect(lambda text: workspace.tell(text, ERROR))
        workspace.changed.connect(self._follow_workspace)
        self._follow_workspace()

    @property
    def layer(self) -> QgsVectorLayer | None:
        return None if self._edits is None or sip.isdeleted(self._edits.layer) else self._edits.layer

    @property
    def path(self) -> Path | None:
        """The file, which outlasts its layer."""
        path = Path(self.workspace.state.result_file)
        return path if path.is_file() else None

    def file(self, of_chosen_layers: bool = False) -> Path:
        """`path`, for what cannot do without it."""
        if self.path is None:
            raise InputError(tr("There is nothing to review yet. Find the changes first."))
        if of_chosen_layers and not self.workspace.is_reviewing(self.workspace.subject()):
            raise InputError(tr("This review is not of the layers now chosen on the Images tab. Choose those again."))
        return self.path

    @property
    def can_undo(self) -> bool:
        return self._edits is not None and self._edits.can_undo

    def _follow_workspace(self) -> None:
        layer = self.workspace.layer("result")
        if layer is self.layer and (layer is not None or self._edits is None):
            return
        self._edits = None
        try:
            if layer is not None and self.path and has_stamp(self.path, REVIEW):
                self._edits = SavedEdits(layer)
                layer.afterCommitChanges.connect(self._load)  # edits with QGIS's own tools count too
                layer.subsetStringChanged.connect(self._load)
        except InputError as error:
            self.workspace.tell(str(error), ERROR)
        self._load()

    def _load(self) -> None:
        self.lane.cancel()
        if self.layer is not None:
            source, fields = self.layer.dataProvider().featureSource(), self.layer.dataProvider().fields()
            self.lane.start(
                tr("Listing the buildings"),
                lambda _: entries_of(source.getFeatures(QgsFeatureRequest()), fields),
                self._take,
            )
        self._take({})

    def _take(self, entries: dict[int, Entry]) -> None:
        self.entries = entries
        self.loaded.emit()

    def show(self, path: Path, result_of: str, replacing: bool) -> None:
        """Puts a file on the map, as the result under review. The former layer is removed, or else hidden."""
        name = tr("Database check") if self.workspace.checks_database else tr("Building changes")
        layer, former = open_layer(path, name), self.layer
        layer.setRenderer(_renderer())
        self.workspace.add_layer(layer)
        self.workspace.update(result=layer.id(), result_file=str(path), result_of=result_of)
        if former is not None and replacing and not former.isEditable():
            self.workspace.project.removeMapLayer(former.id())
        elif former is not None:
            self.workspace.show_layer(former, False)

    def reopen(self) -> None:
        if self.path:
            self.show(self.path, self.workspace.state.result_of, replacing=False)

    def feature(self, feature_id: int) -> QgsFeature | None:
        return self._edits.stored(feature_id) if self._edits and self.layer is not None else None

    def feature_at(self, point: QgsGeometry, system: QgsCoordinateReferenceSystem) -> QgsFeature | None:
        return self._edits.stored_at(point, system) if self._edits and self.layer is not None else None

    def _writable(self) -> SavedEdits:
        if self._edits is None or self.layer is None:
            raise InputError(tr("There is nothing to review yet. Find the changes first."))
        if self.is_locked or self.lane.is_busy:
            raise InputError(tr("The list is being brought up to date, so that was not saved. Try again in a moment."))
        return self._edits

    def _refresh(self, ids: list[int]) -> None:
        for feature_id in ids:
            feature = self.feature(feature_id)
            if feature is None:
                self.entries.pop(feature_id, None)
            else:
                self.entries |= entries_of([feature], feature.fields())
        self.edited.emit()

    def judge(self, entry: Entry, verdict: str, status: str = "") -> None:
        """A verdict of "" withdraws one. `status` corrects what was detected; accepting keeps a correction."""
        status = status or (entry.status if verdict == ACCEPTED else entry.detected)
        values = {VERDICT: verdict or None, CORRECTION: None if status == entry.detected else status}
        self._refresh(self._writable().change(entry.id, values))

    def annotate(self, entry: Entry, note: str) -> None:
        if note != entry.note:
            self._refresh(self._writable().change(entry.id, {NOTE: note or None}))

    def add_missed(self, outline: QgsGeometry, status: str, area_m2: float) -> None:
        """The outline is in the layer's CRS."""
        edits, values = self._writable(), {"status": status, "area_m2": area_m2, VERDICT: ACCEPTED, ORIGIN: DRAWN}
        self._refresh(edits.replace(new=[edits.new_feature(outline, values)]))

    def undo(self) -> list[int]:
        """The ids of the buildings that it touched."""
        touched = self._writable().undo()
        self._refresh(touched)
        return touched

    def redo(self) -> None:
        self._refresh(self._writable().redo())
