"""Loads the plugin, or one that explains which package is missing, broken or too old."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from ..engine.optional import package_problems
from ..i18n import use_language

TITLE = "Building Change"


class MissingPackages:
    def __init__(self, iface: Any, problems: list[str]) -> None:
        self.iface = iface
        self.advice = " ".join(problems)

    def initProcessing(self) -> None:
        QgsMessageLog.logMessage(self.advice, TITLE, Qgis.MessageLevel.Critical)

    def initGui(self) -> None:
        self.initProcessing()
        self.iface.messageBar().pushMessage(TITLE, self.advice, Qgis.MessageLevel.Critical, 0)

    def unload(self) -> None:
        """Nothing was added."""


def load_plugin(iface: Any) -> object:
    use_language(QgsApplication.locale())
    if problems := package_problems():
        return MissingPackages(iface, problems)
    from .plugin import BuildingChangePlugin

    return BuildingChangePlugin(iface)
