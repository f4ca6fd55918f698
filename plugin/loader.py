"""Loads the plugin, or one that explains which package is missing. It must import none of those packages."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..engine.optional import install_advice
from ..i18n import use_language

REQUIRED = ("numpy", "scipy", "shapely", "osgeo")
TITLE = "Building Change"


class MissingPackages:
    def __init__(self, iface: Any, modules: list[str]) -> None:
        self.iface, self.advice = iface, " ".join(install_advice(module) for module in modules)

    def initProcessing(self) -> None:
        QgsMessageLog.logMessage(self.advice, TITLE, Qgis.MessageLevel.Critical)

    def initGui(self) -> None:
        self.initProcessing()
        self.iface.messageBar().pushMessage(TITLE, self.advice, Qgis.MessageLevel.Critical, 0)

    def unload(self) -> None:
        """Nothing was added."""


def load_plugin(iface: Any) -> object:
    use_language(QgsApplication.locale())
    missing = [module for module in REQUIRED if find_spec(module) is None]
    if missing:
        return MissingPackages(iface, missing)
    from .plugin import BuildingChangePlugin

    return BuildingChangePlugin(iface)
