"""The map tools that add a missed building, and those that correct an outline."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import QgsFeatureRequest, QgsGeometry
from qgis.PyQt.QtCore import QObject, pyqtSignal
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import ABSENT, DEMOLISHED, NEW
from ...engine.errors import InputError
from ...geodata.vectors import Layer
from ...i18n import tr
from ...jobs.calibration.training import BEFORE
from ...jobs.model import Model
from ...jobs.monitor import Monitor
from ...jobs.review.entries import Entry
from ...jobs.review.proposals import propose_footprints, propose_roof
from ...jobs.review.verdicts import ACCEPTED, ID, PROPOSED
from ...jobs.scene import Scene
from ...office.review.carry_over import footprint_layer
from ...office.review.file import read_review
from ...processing_provider.layers import geometry_of, plain_layer, shape_of
from ..background.algorithms import KeptScene
from ..background.parameters import review_parameters
from ..background.tasks import TaskSlot
from ..canvas.coordinates import map_crs, moved, moved_box, reaches
from ..canvas.map_tools import LineTool, PickTool, PolygonTool, RectangleTool
from ..dock.page import Action, Page
from ..dock.widgets import icon_button
from ..project.state import DATES
from ..project.workspace import ERROR, WARNING
from . import editing
from .list_view import ReviewList

MAX_NEIGHBOURS = 500  # a view with more is too wide to click one roof in


class _Tools(QObject):
    """Tool buttons by their shortcut keys, and a task slot in which outlines are proposed."""

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self.page = page
        self.store = page.shared.review
        self.workspace = page.workspace
        self.buttons: dict[str, Any] = {}
        self.slot = TaskSlot(quiet=True)
        self._scene = KeptScene()
        self.slot.failed.connect(lambda text: self.workspace.tell(text, ERROR))
        page.on(self.slot.busy_changed, page.hint_changed.emit)
        page.on(self.store.replaced, self.slot.cancel)

    def _tool(self, key: str, kind: type, icon: str, tip: str, hint: str) -> Any:
        self.buttons[key] = icon_button(icon, f"{tip} ({key})")
        return self.page.tool(kind, self.buttons[key], hint)

    def keys(self) -> dict[str, Action]:
        return {key: button.click for key, button in self.buttons.items()}

    def _in_layer(self, geometry: QgsGeometry) -> QgsGeometry:
        return moved(geometry, map_crs(self.page.canvas), self.store.present_layer().crs())

    def _propose(self, find: Callable[..., BaseGeometry], take: Callable[[BaseGeometry], None]) -> None:
        """Calls `find(scene, weights=..., monitor=...)` in the background, and passes its outline to `take`."""
        self.store.file(of_chosen_layers=True)
        weights = self.workspace.model().weights or Model().weights
        work = self._scene.work(
            review_parameters(self.workspace), lambda scene, monitor: find(scene, weights=weights, monitor=monitor)
        )
        self.workspace.tell("")
        self.slot.start(tr("Outlining the roof"), work, self.workspace.guarded(take))


class AddingTools(_Tools):
    added = pyqtSignal(int)  # the feature's id

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        guarded = self.workspace.guarded
        dated = " " + tr("On the earlier image it counts as demolished, else as new.")
        wand = self._tool(
            "W",
            PickTool,
            "mActionCapturePoint",
            tr("Outline a missed roof with one click"),
            tr("Click inside a missed roof.") + dated,
        )
        rectangle = self._tool(
            "D",
            RectangleTool,
            "mActionRectangle3PointsProjected",
            tr("Draw a missed building as a rectangle"),
            tr("Click two corners, then the far side.") + dated,
        )
        polygon = self._tool(
            "G",
            PolygonTool,
            "mActionCapturePolygon",
            tr("Draw a missed building of any shape"),
            tr("Click each corner, and end with a right click.") + dated,
        )
        wand.picked.connect(guarded(self._outline_roof))
        for tool in (rectangle, polygon):
            tool.drawn.connect(guarded(lambda drawn: self._add(self._status(drawn), shape_of(self._in_layer(drawn)))))

    def _status(self, place: QgsGeometry) -> str:
        is_earlier = self.page.shared.dates.date_at(place.centroid().asPoint()) == BEFORE
        return DEMOLISHED if is_earlier else NEW

    def _add(self, status: str, shape: BaseGeometry) -> None:
        dates, shown = self.workspace.dates, self.page.shared.dates.date
        self.added.emit(editing.add_missed(self.store, shape, status, dates.index(shown) + 1 if shown else 0))
        place = geometry_of(shape).boundingBox(), self.store.present_layer().crs()
        images = map(self.workspace.layer, set(DATES).intersection(dates))
        if not all(image is None or reaches(*place, image) for image in images):
            self.workspace.tell(tr("That building lies outside the images. Ctrl+Z takes it back."), WARNING)

    def _standing_in_view(self, status: str) -> Layer:
        """The buildings that stand on the same image as one with this status, and that were not rejected."""
        layer = self.store.present_layer()
        absent = NEW if status == DEMOLISHED else DEMOLISHED
        view = moved_box(self.page.canvas.extent(), map_crs(self.page.canvas), layer.crs())
        near = layer.dataProvider().getFeatures(QgsFeatureRequest(view).setLimit(MAX_NEIGHBOURS))
        entries = ((self.store.entries[feature.id()], feature) for feature in near)
        standing = [
            feature for entry, feature in entries if entry.status not in (absent, ABSENT) and not entry.is_rejected
        ]
        return plain_layer("", layer.crs(), standing)

    def _outline_roof(self, point: QgsGeometry) -> None:
        self.store.edits()  # raises if the entries are not loaded yet
        under = self.store.feature_at(point, map_crs(self.page.canvas))
        entry = None if under is None else self.store.entries.get(under.id())
        status = self._status(point)
        place = self._in_layer(point)
        if entry and not entry.is_rejected:
            if entry.is_change or (entry.is_footprint and self.store.kind.is_check):
                raise InputError(tr("That building is listed already, with the id {id}.").format(id=entry.number))
            editing.judge(self.store, [entry], ACCEPTED, status)  # it was found, and only its change was missed
            self.added.emit(entry.id)
            self.workspace.tell(tr("That building was listed as unchanged, and now has your status."))
            return
        date = 0 if status == DEMOLISHED else -1
        find = partial(propose_roof, date=date, place=tuple(place.asPoint()), known=self._standing_in_view(status))
        self._propose(find, partial(self._add, status))


class ReshapingTools(_Tools):
    """They act on the list's chosen building, and switch off after one use."""

    def __init__(self, page: Page, buildings: ReviewList) -> None:
        super().__init__(page)
        self.list = buildings
        guarded = self.workspace.guarded
        redraw = self._tool(
            "E",
            PolygonTool,
            "mActionReshape",
            tr("Redraw the outline"),
            tr("Click each corner of the right outline, and end with a right click. Esc cancels."),
        )
        cut = self._tool(
            "S",
            LineTool,
            "mActionSplitFeatures",
            tr("Split the building"),
            tr("Click on either side of the building to cut it, and end with a right click. Esc cancels."),
        )
        self._merge_tool = self._tool(
            "M",
            PickTool,
            "mActionMergeFeatures",
            tr("Merge with a neighbour, or merge the selected rows"),
            tr("Click the neighbour that is part of the same building. Esc cancels."),
        )
        redraw.drawn.connect(guarded(self._redraw))
        cut.drawn.connect(guarded(self._split))
        self._merge_tool.picked.connect(guarded(self._merge_at))
        page.on(self.buttons["M"].clicked, self._merge_group)

    def _chosen(self) -> Entry:
        if self.list.current is None:
            raise InputError(tr("Choose a building in the list first."))
        return self.list.current

    def _show(self, entry: Entry) -> None:
        self.page.switch_tools_off()
        self.list.reveal(entry.id)

    def _redraw(self, outline: QgsGeometry) -> None:
        editing.redraw(self.store, entry := self._chosen(), shape_of(self._in_layer(outline)))
        self._show(entry)

    def _split(self, line: QgsGeometry) -> None:
        editing.split_along(self.store, entry := self._chosen(), self._in_layer(line))
        self._show(entry)

    def _merge_at(self, point: QgsGeometry) -> None:
        entry = self._chosen()
        other = self.store.feature_at(point, map_crs(self.page.canvas))
        if other is None or other.id() == entry.id:
            raise InputError(tr("Click inside another building, to merge it with this one."))
        self._show(editing.merge(self.store, [entry, self.store.entries[other.id()]]))

    def _merge_group(self) -> None:
        if self.list.group:
            self._merge_tool.switch_off()
            self._show(editing.merge(self.store, self.list.group))

    def propose_outline(self, entry: Entry) -> None:
        """For a footprint that the analyst, and not the check, has found to be modified."""
        path = self.store.file()
        number = entry.number

        def find(scene: Scene, weights: Any, monitor: Monitor) -> BaseGeometry:
            database, rows = footprint_layer(read_review(path, around=entry.bounds))
            wanted = [index for index, row in enumerate(rows) if row.values[ID] == number]
            return next(propose_footprints(scene, database, wanted, weights, monitor))

        def take(shape: BaseGeometry) -> None:
            present = self.store.numbered(number)
            if shape.is_empty or present is None:
                raise InputError(tr("No outline can be proposed for this footprint. Press E to draw it."))
            editing.redraw(self.store, present, shape, PROPOSED)
            self.workspace.tell(tr("This outline is proposed from the image. E redraws it, and Enter moves on."))

        self._propose(find, take)
