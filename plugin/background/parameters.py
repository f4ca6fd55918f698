"""The dock's state as the parameters of the provider's algorithms."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle

from ...engine.errors import InputError
from ...geodata.vectors import Layer, Row
from ...i18n import tr
from ...jobs.calibration.training import AFTER
from ...jobs.model import EVIDENCE
from ...processing_provider.layers import crs_text, plain_layer
from ...processing_provider.raster_layers import is_web_map
from ..canvas.coordinates import shape_of
from ..project.state import DATES, LAYER, METHODS, VIEW
from ..project.workspace import Workspace
from .algorithms import Parameters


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
    for date in DATES[-1:] if workspace.checks_database else DATES:
        ending = "" if workspace.checks_database else f"_{date.upper()}"
        images[f"HEIGHT{ending}"] = workspace.companion("heights", date)
        images[f"ROOFS{ending}"] = workspace.companion("roof_maps", date)
    return given(images | {"PIXEL_SIZE": state.pixel_size or None})


def has_web_layer(workspace: Workspace) -> bool:
    layers = map(workspace.layer, DATES[-1:] if workspace.checks_database else DATES)
    return any(layer is not None and is_web_map(layer) for layer in layers)


def scene_parameters(workspace: Workspace) -> Parameters:
    """The images and the area."""
    state = workspace.state
    parameters = image_parameters(workspace)
    if state.area == LAYER and workspace.layer("area_layer") is None:
        raise InputError(tr("Choose the polygon layer that gives the area, on the Images tab."))
    areas: dict[str, Parameters] = {LAYER: {"AREA": workspace.layer("area_layer")}, VIEW: {"EXTENT": state.view}}
    return parameters | given(areas.get(state.area, {}))


def review_parameters(workspace: Workspace) -> Parameters:
    """A review may reach beyond the area that is chosen now, but a web layer needs an area."""
    return scene_parameters(workspace) if has_web_layer(workspace) else image_parameters(workspace)


def chosen_area(workspace: Workspace) -> Layer | None:
    """None for the whole overlap."""
    state = workspace.state
    polygons = workspace.layer("area_layer")
    if state.area == LAYER and polygons is not None:
        return plain_layer(polygons.name(), polygons.crs(), polygons.getFeatures())
    if state.area == VIEW and (view := read_extent(state.view)):
        return Layer(VIEW, crs_text(view[1]), [Row(shape_of(QgsGeometry.fromRect(view[0])), {})])
    return None


def footprint_parameters(workspace: Workspace) -> Parameters:
    return given({"FOOTPRINTS": workspace.footprints})


def calibration_parameters(workspace: Workspace) -> Parameters:
    suns = {f"SUN_{date.upper()}": azimuth for date, azimuth in workspace.state.suns.items()}
    evidence = {"EVIDENCE": EVIDENCE.index(workspace.state.evidence)}
    return scene_parameters(workspace) | footprint_parameters(workspace) | suns | evidence


def model_parameters(workspace: Workspace) -> Parameters:
    """Writes the tuned model to the work folder."""
    return scene_parameters(workspace) | {"MODEL": str(workspace.keep_model(workspace.model()))}


def detection_parameters(workspace: Workspace) -> Parameters:
    return model_parameters(workspace) | footprint_parameters(workspace)


def database_parameters(workspace: Workspace) -> Parameters:
    state = workspace.state
    surface = workspace.layer("surface")
    layers: Parameters = {"DATABASE": workspace.layer("database"), "DSM": surface}
    layers["DTM"] = None if surface is None else workspace.layer("terrain")
    return (
        scene_parameters(workspace)
        | given(layers)
        | {"METHOD": METHODS.index(state.method), "SENSITIVITY": state.sensitivity, "MIN_AREA": state.least_area_m2}
    )
