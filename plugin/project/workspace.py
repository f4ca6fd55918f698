"""The dock's state in the current project: its layers, its folder and its model."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from qgis.core import QgsCsException, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.errors import InputError
from ...geodata.overwriting import check_outputs
from ...geodata.sources import distinct_names
from ...geodata.staging import cannot_write, unused
from ...i18n import tr
from ...jobs.history.timeline import Timeline, timeline_of
from ...jobs.model import Model
from ...jobs.model_file import load_model, save_model, to_json
from ...jobs.review.kind import CHECK, HISTORY, PAIR, Kind
from ...office.parcels.keys import KEY_NAME, first_named
from ...office.review.header import Header
from . import journal
from .connections import Connections, delayed
from .location import work_home
from .state import AUTOMATIC, DATABASE, FROM_FILE, MODEL_SETTINGS, State, read_state, without

SCOPE = "building_change"
KEY = "state"
INFO, WARNING, ERROR = "info", "warning", "error"
OURS = "building_change/own"  # a custom property of the layers that the dock makes, which are no inputs


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def layer_names(layers: Sequence[QgsMapLayer]) -> list[str]:
    """No two are the same."""
    return distinct_names([layer.name() for layer in layers], [layer.source().partition("|")[0] for layer in layers])


class Workspace(QObject):
    changed = pyqtSignal()
    closed = pyqtSignal()  # the state was replaced: whatever is under way belongs to the old one
    noticed = pyqtSignal()
    saving = pyqtSignal()  # the project is being written, and its layers are not yet
    recovered = pyqtSignal(object)  # a review newer than the saved project was found; sends the saved state

    def __init__(self, project: QgsProject) -> None:
        super().__init__()
        self.project = project
        self.state = State()
        self.notice = (INFO, "")
        self._model: tuple[str, Model] = ("", Model())
        self._is_stored = False
        self._outdated = State()
        self._announce = delayed(self, 0, lambda: self.recovered.emit(self._outdated))  # once the project is read
        self._connections = Connections()
        self._connections.add(project.cleared, self._restore)
        self._connections.add(project.readProject, self._restore)
        self._connections.add(project.writeProject, self._rewrite_paths)
        self._connections.add(project.projectSaved, lambda: journal.forget(project))
        self._connections.add(project.layersRemoved, self.changed.emit)
        self._restore()

    def close(self) -> None:
        self._connections.close()
        self._announce.stop()

    def _restore(self) -> None:
        text, _ = self.project.readEntry(SCOPE, KEY, "")
        self.state = State()
        self._is_stored = False
        self._announce.stop()
        self.closed.emit()
        self.tell("")
        try:
            if text:
                self.state = read_state(text).with_paths(self.project.readPath)
                self._is_stored = True
            self._recover()
        except InputError as error:
            self.tell(str(error), ERROR)
        self.changed.emit()

    def _recover(self) -> None:
        unsaved = journal.read(self.project)
        saved = self.state
        if unsaved is None or not journal.has_other_files(unsaved, saved):
            return
        self._outdated = saved
        self._is_stored = True
        if unsaved.result_file == saved.result_file:
            self.state = replace(unsaved, result=saved.result)
        elif Path(unsaved.result_file).is_file():
            self.state = replace(unsaved, result="")
            self._announce.start()

    def _store(self) -> None:
        self._is_stored = True
        self.project.writeEntry(SCOPE, KEY, self.state.with_paths(self.project.writePath).to_json())

    def _rewrite_paths(self) -> None:
        """Paths are relative to the project's file, which may be saved in a new folder."""
        if self._is_stored:
            self.saving.emit()
            self._store()

    def update(self, **changes: Any) -> None:
        state, former = replace(self.state, **changes), self.state
        if state != former:
            self.state = state
            self._store()
            if journal.has_other_files(state, former):
                journal.write(self.project, state)
            self.changed.emit()

    def suggest(self, **changes: Any) -> None:
        """Like `update`, but for a guess: the project is not touched until the user does something."""
        self.state = replace(self.state, **changes)
        self.changed.emit()

    def start_afresh(self) -> None:
        """Layers and files stay as they are."""
        self.project.removeEntry(SCOPE, KEY)
        journal.forget(self.project)
        self._restore()

    def tell(self, text: str, level: str = INFO) -> None:
        self.notice = (level, text)
        self.noticed.emit()

    def guarded(self, action: Callable[..., object]) -> Callable[..., None]:
        """Wraps `action`, so that an error which the user can correct becomes a message in the dock."""

        def attempt(*arguments: Any) -> None:
            try:
                action(*arguments)
            except InputError as error:
                self.tell(str(error), ERROR)
            except QgsCsException:
                self.tell(tr("That place lies outside a layer's CRS. Zoom to the images, or check their CRS."), ERROR)

        return attempt

    @property
    def kind(self) -> Kind:
        """Of the result that a run would give."""
        if self.state.mode == DATABASE:
            return Kind(CHECK, has_register=True)
        return Kind(HISTORY if self.state.between else PAIR, self.register is not None)

    @property
    def dates(self) -> tuple[str, ...]:
        """The roles of the images, the earliest first."""
        return tuple(self.state.images)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The roles of the layers that are compared."""
        return ("database", *self.dates) if self.kind.is_check else self.dates

    @property
    def has_images(self) -> bool:
        layers = list(map(self.layer, self.dates))
        return None not in layers and len(set(map(id, layers))) == len(layers)

    @property
    def is_ready(self) -> bool:
        return self.has_images and all(self.layer(role) is not None for role in self.inputs)

    @property
    def footprints(self) -> QgsMapLayer | None:
        """The register, if it goes with two or more images."""
        return self.register if self.kind.finds_register_errors else None

    @property
    def register(self) -> QgsMapLayer | None:
        return self.layer("database" if self.state.mode == DATABASE else "footprints")

    @property
    def register_key(self) -> str:
        """The field that the user chose, or else the layer's own key, or one that is named like a key."""
        if self.register is None:
            return ""
        names = self.register.fields().names()
        own = [names[index] for index in self.register.primaryKeyAttributes()]
        return self.chosen_key or (own[0] if len(own) == 1 else first_named(KEY_NAME, names))

    @property
    def chosen_key(self) -> str:
        is_there = self.register is not None and self.state.register_key in self.register.fields().names()
        return self.state.register_key if is_there else ""

    @property
    def roles(self) -> tuple[str, ...]:
        """`inputs`, and the footprints if there are any."""
        return self.inputs if self.footprints is None else (*self.inputs, "footprints")

    def layer(self, role: str) -> QgsMapLayer | None:
        """`role` is one of the state's layer ids, such as "before"."""
        layer = self.project.mapLayer(self.state.layer_id(role))
        return layer if layer is not None and layer.isValid() else None

    def names(self, roles: Sequence[str]) -> list[str]:
        """Of those that have a layer."""
        return layer_names([layer for layer in map(self.layer, roles) if layer is not None])

    def timeline(self) -> Timeline:
        return timeline_of([name.replace("/", " ") for name in self.names(self.dates)], self.state.dates)

    def described(self, header: Header) -> Header:
        """With what the dock knows about a result of the header's kind."""
        dates = self.timeline().labels if header.kind.is_history else ()
        return replace(header, dates=dates, key_field=self.register_key, unit_m=self.unit_m())

    def companion(self, kind: str, date: str) -> QgsMapLayer | None:
        """The raster that goes with a date's image. `kind` is "heights" or "roof_maps"."""
        return self.project.mapLayer(getattr(self.state, kind).get(self.state.layer_id(date), ""))

    def choose_companion(self, kind: str, date: str, layer: QgsMapLayer | None) -> None:
        image = self.state.layer_id(date)
        self.update(
            **{kind: without(getattr(self.state, kind), image) | ({} if layer is None else {image: layer.id()})}
        )

    def no_companions(self) -> list[QgsMapLayer]:
        """The images themselves, and the layers that the dock has made."""
        images = list(map(self.layer, self.dates))
        return [one for one in self.project.mapLayers().values() if one.customProperty(OURS) or one in images]

    def sources(self) -> list[str]:
        return [layer.source() for layer in map(self.layer, self.roles) if layer is not None]

    def subject(self) -> str:
        """Two digests of the inputs: by layer id, for moved files, and by source, for layers added again."""
        return f"{digest(list(map(self.state.layer_id, self.roles)))}-{digest(self.sources())}"

    def is_reviewing(self, subject: str) -> bool:
        return bool(set(subject.split("-")) & set(self.state.result_of.split("-")))

    def unit_m(self) -> float:
        """Metres per map unit for images without a CRS, from the given pixel size; otherwise 1."""
        image = self.layer("after")
        if image is None or image.crs().isValid() or not self.state.pixel_size:
            return 1.0
        return float(self.state.pixel_size / image.rasterUnitsPerPixelX())

    def add_layer(self, layer: QgsMapLayer, own: bool = True, visible: bool = True) -> None:
        """On top, so that no image hides it."""
        if own:
            layer.setCustomProperty(OURS, True)
        self.project.addMapLayer(layer, False)
        node = self.project.layerTreeRoot().insertLayer(0, layer)
        node.setItemVisibilityChecked(visible)
        node.setExpanded(False)
        node.setExpanded(own)  # the Layers panel updates only when the value changes

    def is_shown(self, layer: QgsMapLayer | None) -> bool:
        node = None if layer is None else self.project.layerTreeRoot().findLayer(layer.id())
        return node is not None and bool(node.isVisible())

    def show_layer(self, layer: QgsMapLayer | None, visible: bool) -> None:
        node = None if layer is None else self.project.layerTreeRoot().findLayer(layer.id())
        if node is not None and visible:
            node.setItemVisibilityCheckedParentRecursive(True)
        elif node is not None:
            node.setItemVisibilityChecked(False)

    def folder(self) -> Path:
        """Beside the project, or in the user's profile while that has no file. Never a temporary one."""
        if not self.state.folder:
            self.update(folder=str(unused(work_home(self.project) / datetime.now().strftime("%Y-%m-%d"))))
        try:
            Path(self.state.folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(cannot_write(self.state.folder, str(error.strerror))) from error
        return Path(self.state.folder)

    def new_file(self, name: str) -> Path:
        return unused(self.folder() / name)

    def refuse_if_in_use(self, target: str, is_layer: bool = False) -> None:
        """Refuses a target that the project uses, so that the user's database is never overwritten."""
        sources = [layer.source() for layer in self.project.mapLayers().values()]
        inputs = filter(None, (*(getattr(self.state, name) for name in journal.WORK_FILES), *sources))
        check_outputs([target] if is_layer else [], inputs, [] if is_layer else [target])

    def calibrated_model(self) -> Model:
        path = self.state.model_file
        if path != self._model[0]:
            self._model = (path, load_model(path) if path else Model())
        return self._model[1]

    def model(self) -> Model:
        return self.state.tuned(self.calibrated_model())

    def keep_model(self, model: Model) -> Path:
        """The file is named after its contents, so that a command which was copied stays valid."""
        path = self.folder() / f"model-{digest(to_json(model))}.json"
        if not path.exists():
            save_model(model, path)
        return path

    def load_model(self, path: str) -> None:
        model = load_model(path)
        settings = {name: getattr(model, name) for name in MODEL_SETTINGS}
        settings["least_area_m2"] = AUTOMATIC if model.least_area_m2 is None else model.least_area_m2
        self.update(
            model_file=str(self.keep_model(model)), calibrated_on=FROM_FILE, prototypes={}, curves={}, **settings
        )
