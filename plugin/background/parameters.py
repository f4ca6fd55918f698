"""The dock's state as the parameters of the provider's algorithms."""

from __future__ import annotations

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle

from ...engine.errors import InputError
from ...geodata.vectors import Layer, Row
from ...i18n import tr
from ...jobs.model import EVIDENCE
from ...processing_provider.layers import crs_text, plain_layer, shape_of
from ...processing_provider.raster_layers import is_web_map
from ...processing_provider.scene_parameters import PAIR, SINGLE, of_image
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


def check_chosen(workspace: Workspace, is_chosen: bool) -> None:
    if not is_chosen:
        raise InputError(
            tr("Choose the register and the image first, on the Images tab.")
            if workspace.kind.is_check
            else tr("Choose a different image for each date first, on the Images tab.")
        )


def image_parameters(workspace: Workspace, whole_series: bool = False) -> Parameters:
    """Of a history, they are those of its first and its last image, unless the `whole_series` is wanted."""
    state = workspace.state
    check_chosen(workspace, workspace.has_images)
    images: Parameters = {"PIXEL_SIZE": state.pixel_size or None}
    images["DTM"] = None if workspace.kind.is_check else workspace.layer("terrain")
    if whole_series and workspace.kind.is_history:
        bands = [state.bands.get(date, "") for date in workspace.dates]
        series = list(map(workspace.layer, workspace.dates))
        heights = {str(n): workspace.companion("heights", date) for n, date in enumerate(workspace.dates, 1)}
        if heights := given(heights):
            images |= {"HEIGHTS": list(heights.values()), "HEIGHT_IMAGES": ",".join(heights)}
        return given({"IMAGES": series, "DATES": state.dates, "BANDS": ";".join(bands) * any(bands)} | images)
    for date, image in zip(DATES[::-1], SINGLE if workspace.kind.is_check else PAIR[::-1]):
        images = {
            image: workspace.layer(date),
            of_image("BANDS", image): state.bands.get(date),
            of_image("HEIGHT", image): workspace.companion("heights", date),
            of_image("ROOFS", image): workspace.companion("roof_maps", date),
        } | images
    return given(images)


def has_web_layer(workspace: Workspace) -> bool:
    return any(layer is not None and is_web_map(layer) for layer in map(workspace.layer, workspace.dates))


def scene_parameters(workspace: Workspace, whole_series: bool = False) -> Parameters:
    """The images and the area."""
    state = workspace.state
    parameters = image_parameters(workspace, whole_series)
    if state.area == LAYER and workspace.layer("area_layer") is None:
        raise InputError(tr("Choose the polygon layer that gives the area, on the Images tab."))
    areas: dict[str, Parameters] = {LAYER: {"AREA": workspace.layer("area_layer")}, VIEW: {"EXTENT": state.view}}
    return parameters | given(areas.get(state.area, {}))


def review_parameters(workspace: Workspace, whole_series: bool = False) -> Parameters:
    """A review may reach beyond the area that is chosen now, but a web layer needs an area."""
    return (scene_parameters if has_web_layer(workspace) else image_parameters)(workspace, whole_series)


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


def model_parameters(workspace: Workspace, whole_series: bool = False) -> Parameters:
    """Writes the tuned model to the work folder."""
    return scene_parameters(workspace, whole_series) | {"MODEL": str(workspace.keep_model(workspace.model()))}


def detection_parameters(workspace: Workspace) -> Parameters:
    return model_parameters(workspace, whole_series=True) | footprint_parameters(workspace)


def database_parameters(workspace: Workspace) -> Parameters:
    state = workspace.state
    check_chosen(workspace, workspace.is_ready)
    surface = workspace.layer("surface")
    layers: Parameters = {"DATABASE": workspace.layer("database"), "DSM": surface}
    layers["DTM"] = None if surface is None else workspace.layer("terrain")
    return (
        scene_parameters(workspace)
        | given(layers)
        | given({"METHOD": METHODS.index(state.method), "SENSITIVITY": state.sensitivity, "MIN_AREA": state.min_area})
    )
