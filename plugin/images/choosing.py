"""Fills the pickers for the user: with a guess from the project's layers, or with a sample."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer

from ...engine.errors import InputError
from ...geodata.staging import cannot_write
from ...geodata.vectors import read_layer
from ...i18n import tr
from ...jobs.calibration.training import AFTER, BEFORE
from ...jobs.name_dates import earlier_first
from ...jobs.review.verdicts import TAKEN
from ...processing_provider.raster_layers import is_web_map
from ...processing_provider.symbols import outline_symbol
from ..background.algorithms import AlgorithmWork
from ..canvas.coordinates import map_crs, moved_box
from ..dock.page import Shared
from ..project.connections import delayed
from ..project.saved_edits import open_layer
from ..project.workspace import OURS, Workspace, layer_names

SAMPLE_BLOCKS = 5
REAL_SAMPLE = Path(__file__).parents[2] / "resources" / "sample"


def users_rasters(workspace: Workspace) -> list[QgsRasterLayer]:
    layers = workspace.project.mapLayers().values()
    return [one for one in layers if isinstance(one, QgsRasterLayer) and one.isValid() and not one.customProperty(OURS)]


def zoom_to(shared: Shared, role: str) -> None:
    def zoom() -> None:
        canvas = shared.iface.mapCanvas()
        if (image := shared.workspace.layer(role)) is not None:
            canvas.setExtent(moved_box(image.extent(), image.crs(), map_crs(canvas)))
            canvas.refresh()

    # Later, because QGIS first has to put the map in place of its welcome page, and may give it a CRS.
    delayed(shared.dates, 0, shared.workspace.guarded(zoom)).start()


def guess_images(workspace: Workspace) -> None:
    """Only where the project has just two image files, and none is chosen."""
    images = [layer for layer in users_rasters(workspace) if not is_web_map(layer)]
    if len(images) == 2 and workspace.layer(BEFORE) is None and workspace.layer(AFTER) is None:
        before, after = (images[index] for index in earlier_first(layer_names(images)))
        workspace.suggest(before=before.id(), after=after.id(), suns={}, bands={})


def load_sample_town(shared: Shared) -> None:
    """It starts afresh, so that the town's examples never mix with the user's."""
    workspace = shared.workspace
    mode = shared.workspace.state.mode

    def show(files: dict[str, Any]) -> None:
        database = open_layer(files["DATABASE"], tr("Sample town, outdated register"))
        database.renderer().setSymbol(outline_symbol("#ffffff", 0.25))
        layers = {
            "earlier surface": QgsRasterLayer(files["SURFACE_BEFORE"], tr("Sample town, earlier surface model")),
            "surface": QgsRasterLayer(files["SURFACE"], tr("Sample town, surface model")),
            BEFORE: QgsRasterLayer(files["BEFORE"], tr("Sample town, before")),
            AFTER: QgsRasterLayer(files["AFTER"], tr("Sample town, after")),
            "database": database,
        }
        workspace.update(
            **{role: layers[role].id() for role in ("surface", BEFORE, AFTER, "database")}, register_key="ref"
        )
        for role, layer in layers.items():
            workspace.add_layer(layer, own=False, visible=role in workspace.inputs)
        examples = read_layer(files["EXAMPLES"])
        rows = [replace(row, values=row.values | {"origin": TAKEN}) for row in examples.rows]
        shared.examples.take(replace(examples, rows=rows))
        zoom_to(shared, AFTER)

    workspace.start_afresh()
    workspace.update(mode=mode)
    parameters = {"LOAD": False, "BLOCKS": SAMPLE_BLOCKS, "OUTPUT": str(workspace.new_file("sample_town"))}
    shared.runs.start(tr("Drawing the town"), AlgorithmWork("sampletown", parameters), show)


def load_real_sample(shared: Shared) -> None:
    """It is copied, since QGIS writes statistics beside an image, and an update replaces the plugin's folder."""
    workspace = shared.workspace
    workspace.start_afresh()
    folder = workspace.new_file("sample")
    try:
        shutil.copytree(REAL_SAMPLE, folder)
    except OSError as error:
        raise InputError(cannot_write(folder)) from error
    layers = [QgsRasterLayer(str(file), file.stem) for file in sorted(folder.glob("*.tif"))]
    workspace.update(**workspace.state.with_images([layers[0].id(), layers[-1].id()]))
    for layer in layers:
        workspace.add_layer(layer, own=False)
    zoom_to(shared, AFTER)
