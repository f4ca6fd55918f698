"""The dock's state as the parameters of the provider's algorithms."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from ..engine.errors import InputError
from ..i18n import tr
from ..jobs.model import EVIDENCE
from ..jobs.training import AFTER
from .algorithms import Parameters
from .state import DATES, LAYER, METHODS, VIEW
from .workspace import Workspace


def extent_text(extent: QgsRectangle, system: QgsCoordinateReferenceSystem) -> str:
    corners = f"{extent.xMinimum()},{extent.xMaximum()},{extent.yMinimum()},{extent.yMaximum()}"
    return f"{corners} [{system.authid() or system.toWkt()}]" if system.isValid() else corners


def read_extent(text: str) -> tuple[QgsRectangle, QgsCoordinateReferenceSystem] | None:
    corners, _, system = text.removesuffix("]").partition(" [")
    try:
        left, right, low, high = map(float, corners.split(","))
    except ValueError:
        return None
    return QgsRectangle(left, low, right, high), QgsCoordinateReferenceSystem(system)


def given(parameters: Parameters) -> Parameters:
    return {name: value for name, value in parameters.items() if value is not None and value != ""}


def image_parameters(workspace: Workspace) -> Parameters:
    state = workspace.state
    if not workspace.is_ready:
        raise InputError(
            tr("Choose the database and the image first, on the Images tab.")
            if workspace.checks_database
            else tr("Choose two different images first, on the Images tab.")
        )
    if workspace.checks_database:
        images = {"IMAGE": workspace.layer(AFTER), "BANDS": state.bands.get(AFTER)}
    else:
        images = {date.upper(): workspace.layer(date) for date in DATES}
        images |= {f"BANDS_{date.upper()}": state.bands.get(date) for date in DATES}
    return given(images | {"PIXEL_SIZE": state.pixel_size or None})


def has_web_layer(workspace: Workspace) -> bool:
    layers = map(workspace.layer, DATES[-1:] if workspace.checks_database else DATES)
    return any(layer is not None and layer.providerType() != "gdal" for layer in layers)


def scene_parameters(workspace: Workspace) -> Parameters:
    """The images and the area."""
    state, parameters = workspace.state, image_parameters(workspace)
    if state.area == LAYER and workspace.layer("area_layer") is None:
        raise InputError(tr("Choose the polygon layer that gives the area, on the Images tab."))
    areas: dict[str, Parameters] = {LAYER: {"AREA": workspace.layer("area_layer")}, VIEW: {"EXTENT": state.view}}
    return parameters | given(areas.get(state.area, {}))


def calibration_parameters(workspace: Workspace) -> Parameters:
    suns = {f"SUN_{date.upper()}": azimuth for date, azimuth in workspace.state.suns.items()}
    return scene_parameters(workspace) | suns | {"EVIDENCE": EVIDENCE.index(workspace.state.evidence)}


def model_parameters(workspace: Workspace) -> Parameters:
    """Writes the tuned model to the work folder."""
    return scene_parameters(workspace) | {"MODEL": str(workspace.keep_model(workspace.model()))}


def database_parameters(workspace: Workspace) -> Parameters:
    state, surface = workspace.state, workspace.layer("surface")
    layers: Parameters = {"DATABASE": workspace.layer("database"), "DSM": surface}
    layers["DTM"] = None if surface is None else workspace.layer("terrain")
    return (
        scene_parameters(workspace)
        | given(layers)
        | {"METHOD": METHODS.index(state.method), "SENSITIVITY": state.sensitivity, "MIN_AREA": state.least_area_m2}
    )
