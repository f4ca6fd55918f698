"""What every algorithm of the provider has in common."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.errors import Cancelled, InputError
from .call import Call
from .catalogue import group_and_tags, group_name
from .parameter_help import parameter_help

ICON = str(Path(__file__).parents[1] / "resources" / "icon.svg")


class Algorithm(QgsProcessingAlgorithm):
    """A subclass defines `name`, `displayName`, `shortHelpString`, `declare` and `execute`.

    Its group and tags are in `catalogue`, and the help of its parameters in `parameter_help`.
    """

    repeated_table = ""  # the parameter whose rows and fields OUTPUT repeats

    def declare(self) -> Iterable[QgsProcessingParameterDefinition]:
        raise NotImplementedError

    def execute(self, call: Call) -> dict[str, Any]:
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def groupId(self) -> str:
        return group_and_tags(self.name())[0]

    def group(self) -> str:
        return group_name(self.groupId())

    def tags(self) -> list[str]:
        return group_and_tags(self.name())[1]

    def icon(self) -> QIcon:
        return QIcon(ICON)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for parameter in self.declare():
            parameter.setHelp(parameter_help(self.name(), parameter.name()))
            self.addParameter(parameter)

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        try:
            self._call: Call | str = Call(self, parameters, context)
        except InputError as error:
            self._call = str(error)  # QGIS would only log an exception from here, and scripts would not see it
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        call = self.__dict__.pop("_call")  # its open sources must not outlive the run
        if isinstance(call, str):
            raise QgsProcessingException(call)
        try:
            call.start(context, feedback)
            return self.execute(call)
        except Cancelled:
            return {}
        except InputError as error:
            message = str(error)
        # Raised outside `except`, so that no traceback keeps the job's frames and their open files alive.
        raise QgsProcessingException(message)
