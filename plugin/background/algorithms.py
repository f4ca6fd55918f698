"""The provider's algorithms as background work, and as commands for a shell."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsFeatureRequest,
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...engine.errors import InputError
from ...i18n import tr
from ...jobs.monitor import Monitor
from ...jobs.scene import Scene
from ...processing_provider.call import Call
from ...processing_provider.model_parameters import request_of
from ...processing_provider.provider import PROVIDER_ID
from ...processing_provider.raster_layers import layer_settings
from ...processing_provider.scene_parameters import PAIR, SERIES, SINGLE, dates_of
from .tasks import Feedback, Work

Parameters = dict[str, Any]
OPENED_BY = {
    images[0]: (name, images)
    for name, images in (("detectbuildings", SINGLE), ("detectchanges", PAIR), ("detecthistory", SERIES))
}


def private_copy(layer: QgsVectorLayer) -> QgsVectorLayer:
    """A layer that a background thread can go on reading if the user removes the original."""
    if layer.providerType() == "memory" or layer.isModified():
        return layer.materialize(QgsFeatureRequest())
    return layer.clone()


def _detached(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_detached, value))
    if isinstance(value, QgsVectorLayer):
        return private_copy(value)
    return value.id() if isinstance(value, QgsRasterLayer) else value  # a raster is used only while a run is prepared


def _set_up(name: str, parameters: Parameters) -> tuple[QgsProcessingAlgorithm, Parameters, QgsProcessingContext]:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"{PROVIDER_ID}:{name}")
    return algorithm, {key: _detached(value) for key, value in parameters.items()}, context


class AlgorithmWork:
    """Create it on the main thread, then call it on another. It returns the algorithm's results."""

    def __init__(self, name: str, parameters: Parameters) -> None:
        self._algorithm, self._parameters, self._context = _set_up(name, parameters)
        feedback = Feedback()
        if not self._algorithm.prepare(self._parameters, self._context, feedback):
            raise InputError(" ".join(feedback.problems))

    def __call__(self, feedback: Feedback) -> dict[str, Any]:
        return dict(self._algorithm.runPrepared(self._parameters, self._context, feedback))


def scene_work(parameters: Parameters, use: Callable[[Scene, Monitor], Any]) -> Work:
    """Work on the scene that a detection with these parameters would open, web layers included."""
    name, images = next(one for key, one in OPENED_BY.items() if key in parameters)
    algorithm, detached, context = _set_up(name, parameters)
    call = Call(algorithm, detached, context)

    def work(feedback: Feedback) -> Any:
        call.start(context, feedback)
        return use(request_of(call, dates_of(call, images), images).open(call.monitor), call.monitor)

    return work


class KeptScene:
    """Opens a scene once, for small jobs that follow each other on the same inputs."""

    def __init__(self) -> None:
        self._kept: tuple[object, Scene | None] = (None, None)

    def work(self, parameters: Parameters, use: Callable[[Scene, Monitor], Any]) -> Work:
        inputs = identity(parameters)
        known = self._kept[1] if self._kept[0] == inputs else None

        def keep(scene: Scene, monitor: Monitor) -> Any:
            self._kept = inputs, scene  # even if the rest is cancelled
            return use(scene, monitor)

        return scene_work(parameters, keep) if known is None else lambda feedback: use(known, feedback.monitor())


def identity(parameters: Parameters) -> Parameters:
    """Changes with anything that a scene takes from the parameters."""

    def of(value: Any) -> Any:
        if isinstance(value, QgsVectorLayer):
            return value.source(), value.crs().toWkt(), value.featureCount(), value.extent().toString()
        return (value.source(), layer_settings(value)) if isinstance(value, QgsRasterLayer) else value

    return {name: of(value) for name, value in parameters.items()}


def _as_text(value: Any) -> str:
    if not isinstance(value, QgsMapLayer):
        return str(value)
    if value.providerType() == "memory":
        raise InputError(
            tr("{name} is a scratch layer, which a command cannot read. Save it to a file.").format(name=value.name())
        )
    return str(
        value.source() if value.providerType() in ("gdal", "ogr") else f"{value.providerType()}://{value.source()}"
    )


def _program(windows: bool) -> str:
    """OSGeo4W names it after its package, which is also the name of QGIS's folder: qgis or qgis-ltr."""
    package = Path(QgsApplication.prefixPath()).name
    return f"qgis_process-{package if package.startswith('qgis') else 'qgis'}.bat" if windows else "qgis_process"


def shell_command(name: str, parameters: Parameters, windows: bool = os.name == "nt") -> str:
    listed = {key: value if isinstance(value, list) else [value] for key, value in parameters.items()}
    words = [f"{key}={_as_text(value)}" for key, values in listed.items() for value in values]
    quoted = ['"' + word.replace('"', '""') + '"' if windows else shlex.quote(word) for word in words]
    return " ".join([_program(windows), "run", f"{PROVIDER_ID}:{name}", "--", *quoted])
