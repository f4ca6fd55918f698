"""The evidence maps as layers: one for each band, in a group of their own."""

from __future__ import annotations

from typing import Any

from osgeo import gdal
from qgis.core import QgsRasterLayer

from ...i18n import tr
from ..background.algorithms import AlgorithmWork
from ..background.parameters import extent_text, model_parameters
from ..background.tasks import Feedback
from ..canvas.coordinates import map_crs
from ..canvas.raster_styles import colour_by_value
from ..dock.page import Shared
from ..project.workspace import OURS, Workspace

VIRIDIS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
Band = tuple[str, int, str, float, float]  # file, number, name, lowest and highest value


def _bands(path: str, pattern: str) -> list[Band]:
    dataset = gdal.Open(path)
    bands = []
    for number in range(1, dataset.RasterCount + 1):
        band = dataset.GetRasterBand(number)
        low, high = band.ComputeRasterMinMax(True)
        bands.append((path, number, pattern.format(name=band.GetDescription()), low, max(high, low + 1e-6)))
    return bands


def _layer(path: str, number: int, name: str, low: float, high: float) -> QgsRasterLayer:
    layer = QgsRasterLayer(path, name)
    colour_by_value(layer, number, {low + (high - low) * k / (len(VIRIDIS) - 1): one for k, one in enumerate(VIRIDIS)})
    layer.setCustomProperty(OURS, True)
    return layer


def _show(workspace: Workspace, bands: list[Band]) -> None:
    root = workspace.project.layerTreeRoot()
    for former in [group for group in root.findGroups() if group.customProperty(OURS)]:
        ours = [node.layerId() for node in former.findLayers() if node.layer() and node.layer().customProperty(OURS)]
        workspace.project.removeMapLayers(ours)
        if not former.children():
            root.removeChildNode(former)
    group = root.insertGroup(0, tr("Evidence maps"))
    group.setCustomProperty(OURS, True)
    for band in bands:
        group.addLayer(workspace.project.addMapLayer(_layer(*band), False)).setExpanded(False)
    group.setIsMutuallyExclusive(True, 0)
    workspace.tell(tr('The group "Evidence maps" in the Layers panel shows one map at a time. Yellow is high.'))


def show_evidence_maps(shared: Shared) -> None:
    """Only for the map view, because the maps of a whole city would take as long as the run."""
    workspace = shared.workspace
    canvas = shared.iface.mapCanvas()
    patterns = {"FEATURES": "{name}", "CHANGE": "{name}", "BIRTHS": tr("{name}, births")}
    parameters: dict[str, Any] = model_parameters(workspace) | {"EXTENT": extent_text(canvas.extent(), map_crs(canvas))}
    parameters.pop("AREA", None)
    paths = {kind: str(workspace.new_file(f"evidence-{kind.lower()}.tif")) for kind in patterns}
    writing = AlgorithmWork("evidencemaps", parameters | paths)

    def work(feedback: Feedback) -> list[Band]:
        return [band for kind in writing(feedback) if kind in paths for band in _bands(paths[kind], patterns[kind])]

    shared.runs.start(tr("Mapping evidence"), work, lambda bands: _show(workspace, bands))
