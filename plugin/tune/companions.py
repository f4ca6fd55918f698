"""Pickers for the rasters that may go with each image: heights, and another tool's roof map."""

from __future__ import annotations

from functools import partial

from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QWidget

from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...processing_provider.compat import RASTER_LAYERS
from ..dock.widgets import narrow
from ..project.state import DATES, without
from ..project.workspace import OURS, Workspace


class CompanionPickers(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        kinds = {
            "heights": (tr("Heights"), tr("Height above ground in metres")),
            "roof_maps": (tr("Roof map"), tr("Roof probability from another tool")),
        }
        self.pickers = {(kind, date): narrow(QgsMapLayerComboBox()) for kind in kinds for date in DATES}
        self._heads = {date: QLabel(date_label(date)) for date in DATES}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        for line, (kind, (name, tip)) in enumerate(kinds.items(), 1):
            grid.addWidget(QLabel(name), line, 0)
            for column, date in enumerate(DATES, 1):
                picker = self.pickers[kind, date]
                picker.setFilters(RASTER_LAYERS)
                picker.setAllowEmptyLayer(True)
                picker.setToolTip(tip)
                picker.activated.connect(partial(self._pick, kind, date))
                grid.addWidget(picker, line, column)
        for column, head in enumerate(self._heads.values(), 1):
            grid.addWidget(head, 0, column)

    def refresh(self) -> None:
        workspace = self.workspace
        images = [self.workspace.layer(date) for date in DATES]
        others = [one for one in workspace.project.mapLayers().values() if one.customProperty(OURS) or one in images]
        for (kind, date), picker in self.pickers.items():
            picker.setExceptedLayerList(others)
            picker.setLayer(workspace.companion(kind, date))
            picker.setVisible(date in workspace.dates)
        for head in self._heads.values():
            head.setVisible(len(workspace.dates) > 1)

    def _pick(self, kind: str, date: str, _index: int) -> None:
        layer = self.pickers[kind, date].currentLayer()
        image = getattr(self.workspace.state, date)
        chosen = {} if layer is None else {image: layer.id()}
        self.workspace.update(**{kind: without(getattr(self.workspace.state, kind), image) | chosen})
