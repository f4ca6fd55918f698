"""Ways to select many rows for one verdict. The list follows the layer's own selection."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QInputDialog

from ...engine.errors import InputError
from ...i18n import tr
from ..canvas.coordinates import map_crs, moved
from ..canvas.map_tools import Mark
from ..dock.page import Action, Page
from .list_view import ReviewList

MAX_MARKED = 2000  # more would slow the map down


class Selecting(QObject):
    def __init__(self, page: Page, buildings: ReviewList) -> None:
        super().__init__(page)
        self.page = page
        self.store = page.shared.review
        self.list = buildings
        self.is_from_map = False
        self._watched: QgsVectorLayer | None = None
        self._is_clearing_selection = False
        self.mark = Mark(page.canvas, "#ffffff", width=3, fill=70)  # QGIS's own selection would hide the roofs
        page.on(self.store.loaded, self._watch)
        page.on(self.list.grouped, self._show_on_map)

    def actions(self) -> dict[str, Action]:
        return {
            tr("Select the open rows above a certainty…"): partial(self._by_certainty, True),
            tr("Select the open rows below a certainty…"): partial(self._by_certainty, False),
            tr("Select all rows") + "\tCtrl+A": self.list.view.selectAll,
        }

    def _watch(self) -> None:
        if self.store.layer is not None and self.store.layer is not self._watched:
            self._watched = self.store.layer
            self.page.while_open(self._watched.selectionChanged, self._follow_map)

    def _show_on_map(self) -> None:
        layer = self.store.layer
        self.mark.clear()
        if layer is not None and self.list.group and self.page.is_open:
            request = QgsFeatureRequest().setFilterFids([entry.id for entry in self.list.group[:MAX_MARKED]])
            outlines = QgsGeometry.collectGeometry([feature.geometry() for feature in layer.getFeatures(request)])
            self.mark.show(moved(outlines, layer.crs(), map_crs(self.page.canvas)))
            self.page.workspace.tell("")
        if layer is not None and not (self.is_from_map or layer.isEditable()):
            self._is_clearing_selection = True
            layer.removeSelection()
            self._is_clearing_selection = False

    def _follow_map(self) -> None:
        """While the layer is being edited, its selection is for QGIS's own tools, so the list ignores it."""
        layer = self.store.layer
        if layer is not None and not self._is_clearing_selection and not layer.isEditable():
            ids = set(layer.selectedFeatureIds())
            self.is_from_map = True
            try:
                if len(ids) == 1:
                    self.list.reveal(*ids)
                elif not self.list.select(ids) and self.list.group:
                    self.list.choose(None)
            finally:
                self.is_from_map = False

    def within(self, box: QgsGeometry) -> None:
        """The box is in the map's CRS."""
        layer = self.store.present_layer()
        area = moved(box, map_crs(self.page.canvas), layer.crs())
        near = layer.dataProvider().getFeatures(QgsFeatureRequest(area.boundingBox()).setNoAttributes())
        self._select({feature.id() for feature in near if feature.geometry().intersects(area)})

    def _select(self, ids: set[int]) -> None:
        if not self.list.select(ids):
            raise InputError(tr("No row of the list matches. Check its filters."))
        self.list.view.setFocus()

    def _by_certainty(self, above: bool) -> None:
        question = tr("At least this certain, in percent:") if above else tr("Less certain than this, in percent:")
        percent, agreed = QInputDialog.getInt(self.page, "Building Change", question, 90 if above else 30, 0, 100)
        if agreed:
            rated = (
                (e.id, e.confidence) for e in self.list.table.entries if not e.verdict and e.confidence is not None
            )
            self._select({number for number, share in rated if (round(100 * share) >= percent) == above})
