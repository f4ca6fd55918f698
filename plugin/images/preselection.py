"""Fills the pickers of a database check, where only one layer of the project fits."""

from __future__ import annotations

import re

from qgis.core import QgsMapLayer, QgsVectorLayer

from ...jobs.calibration.training import AFTER
from ...processing_provider.compat import AREAS
from ...processing_provider.raster_layers import is_web_map
from ..project.workspace import OURS, Workspace
from .choosing import users_rasters

HEIGHT_WORDS = {"surface": {"dsm", "surface", "mns", "dom"}, "terrain": {"dtm", "terrain", "mnt", "dgm"}}
BUILDING_WORDS = re.compile("building|footprint|cadast|regist|database|b[aâ]ti|geb[aä]e?ude")


def _height_role(layer: QgsMapLayer) -> str:
    words = set(re.findall("[a-z]+", layer.name().lower()))
    return next((role for role, names in HEIGHT_WORDS.items() if words & names and layer.bandCount() == 1), "")


def preselect_for_database(workspace: Workspace) -> None:
    """A choice that the user has made stays."""
    if not workspace.kind.is_check:
        return
    layers = [layer for layer in workspace.project.mapLayers().values() if not layer.customProperty(OURS)]
    rasters = [layer for layer in users_rasters(workspace) if not is_web_map(layer)]
    polygons = [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.geometryType() == AREAS]
    polygons = [layer for layer in polygons if layer is not workspace.layer("area_layer")]
    candidates = {role: [layer for layer in rasters if _height_role(layer) == role] for role in HEIGHT_WORDS}
    candidates[AFTER] = [layer for layer in rasters if not _height_role(layer)]
    candidates["database"] = [layer for layer in polygons if BUILDING_WORDS.search(layer.name().lower())] or polygons
    chosen = {
        role: some[0].id() for role, some in candidates.items() if len(some) == 1 and workspace.layer(role) is None
    }
    if chosen:
        workspace.suggest(**chosen)
