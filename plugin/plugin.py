"""What QGIS loads."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..i18n import tr
from ..processing_provider.algorithm import ICON
from ..processing_provider.provider import Provider
from .project.gathering import gather_beside_project
from .project.state import State
from .project.workspace import Workspace

if TYPE_CHECKING:
    from .dock.window import Dock

NAME = "Building Change"


class BuildingChangePlugin:
    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.workspace: Workspace | None = None
        self.action: QAction | None = None
        self.dock: Dock | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.workspace = Workspace(QgsProject.instance())
        self.workspace.recovered.connect(self._resume)
        self.workspace.saving.connect(self.workspace.guarded(partial(gather_beside_project, self.workspace)))
        self.action = QAction(QIcon(ICON), NAME, self.iface.mainWindow())
        self.action.setObjectName("BuildingChangeAction")
        self.action.setStatusTip(tr("Find and review new, demolished and modified buildings"))
        self.action.setCheckable(True)
        self.action.triggered.connect(self.show_dock)
        self.iface.addToolBarIcon(self.action)
        self.iface.addPluginToRasterMenu(NAME, self.action)

    def show_dock(self, visible: bool = True) -> None:
        if self.dock is None and self.workspace is not None and self.action is not None:
            from .dock.window import Dock  # on first use, so that QGIS and qgis_process start faster

            self.dock = Dock(self.iface, self.workspace)
            self.iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
            width = self.dock.comfortable_width()
            self.iface.mainWindow().resizeDocks([self.dock], [width], Qt.Orientation.Horizontal)
            self.dock.visibilityChanged.connect(self.action.setChecked)
        if self.dock is not None:
            self.dock.setUserVisible(visible)

    def _resume(self, outdated: State) -> None:
        """The dock opens by itself, so that the older review is not mistaken for the current one."""
        self.show_dock()
        if self.dock is not None:
            self.dock.workspace.guarded(self.dock.shared.review.recover)(outdated)
            self.dock.open_page(self.dock.review)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self.iface.removeDockWidget(self.dock)
            sip.delete(self.dock)  # at once, or a reloaded plugin would find its name taken
        if self.action is not None:
            self.iface.removePluginRasterMenu(NAME, self.action)
            self.iface.removeToolBarIcon(self.action)
            sip.delete(self.action)
        if self.workspace is not None:
            self.workspace.close()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        self.provider = self.workspace = self.action = self.dock = None
