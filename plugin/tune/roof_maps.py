"""Pickers for another tool's roof map of each image."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtWidgets import QWidget

from ...i18n import tr
from ...processing_provider.compat import RASTER_LAYERS
from ...processing_provider.scene_parameters import label_for
from ..dock.widgets import form, layer_picker, show_row
from ..project.state import DATES
from ..project.workspace import Workspace


class RoofMapPickers(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.pickers = {date: layer_picker(RASTER_LAYERS) for date in DATES}
        self.form = form(self)
        self.form.setContentsMargins(0, 0, 0, 0)
        for date, picker in self.pickers.items():
            picker.setToolTip(tr("Roof probability from another tool"))
            picker.activated.connect(partial(self._pick, date))
            self.form.addRow(label_for(tr("Roof map"), date.upper()), picker)

    def refresh(self) -> None:
        for date, picker in self.pickers.items():
            picker.setExceptedLayerList(self.workspace.no_companions())
            picker.setLayer(self.workspace.companion("roof_maps", date))
            show_row(self.form, picker, date in self.workspace.dates)

    def _pick(self, date: str, _index: int) -> None:
        self.workspace.choose_companion("roof_maps", date, self.pickers[date].currentLayer())
