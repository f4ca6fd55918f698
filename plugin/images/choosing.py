"""Fills the pickers for the user: with a guess from the project's layers, or with the sample town."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsRasterLayer

from ...geodata.vectors import read_layer
from ...i18n import tr
from ...jobs.calibration.training import AFTER, BEFORE
from ...jobs.name_dates import earlier_first
from ...jobs.review.verdicts import TAKEN
from ...processing_provider.raster_layers import is_web_map
from ..background.algorithms import AlgorithmWork
from ..canvas.coordinates import map_crs, moved_box
from ..canvas.symbols import outline_symbol
from ..dock.page import Shared
from ..project.connections import delayed
from ..project.saved_edits import open_layer
from ..project.workspace import OURS, Workspace

SAMPLE_BLOCKS = 5


def guess_images(workspace: Workspace) -> None:
    """Only where the project has just two image files, and none is chosen."""
    images = [
        layer
        for layer in workspace.project.mapLayers().values()
        if isinstance(layer, QgsRasterLayer)
        and layer.isValid()
        and not is_web_map(layer)
        and not layer.customProperty(OURS)
    ]
    if len(images) == 2 and workspace.layer(BEFORE) is None and workspace.layer(AFTER) is None:
        before, after = (images[index] for index in earlier_first([layer.name() for layer in images]))
        workspace.suggest(before=before.id(), after=after.id(), suns={}, bands={})


def load_sample_town(shared: Shared) -> None:
    """It starts afresh, so that the town's examples never mix with the user's."""
    workspace = shared.workspace
    mode = shared.workspace.state.mode

    def show(files: dict[str, Any]) -> None:
        database = open_layer(files["DATABASE"], tr("Sample town, outdated database"))
        database.renderer().setSymbol(outline_symbol("#ffffff", 0.25))
        layers = {
            "surface": QgsRasterLayer(files["SURFACE"], tr("Sample town, surface model")),
            BEFORE: QgsRasterLayer(files["BEFORE"], tr("Sample town, before")),
            AFTER: QgsRasterLayer(files["AFTER"], tr("Sample town, after")),
            "database": database,
        }
        workspace.update(**{role: layer.id() for role, layer in layers.items()})
        for role, layer in layers.items():
            workspace.add_layer(layer, own=False, visible=role in workspace.inputs)
        examples = read_layer(files["EXAMPLES"])
        rows = [replace(row, values=row.values | {"origin": TAKEN}) for row in examples.rows]
        shared.examples.take(replace(examples, rows=rows))
        # Later, because QGIS first has to put the map in place of its welcome page, and may give it a CRS.
        delayed(shared.dates, 0, workspace.guarded(zoom)).start()

    def zoom() -> None:
        canvas = shared.iface.mapCanvas()
        image = workspace.layer(AFTER)
        if image is not None:
            canvas.setExtent(moved_box(image.extent(), image.crs(), map_crs(canvas)))
            canvas.refresh()

    workspace.start_afresh()
    workspace.update(mode=mode)
    parameters = {"LOAD": False, "BLOCKS": SAMPLE_BLOCKS, "OUTPUT": str(workspace.new_file("sample_town"))}
    shared.runs.start(tr("Drawing the town"), AlgorithmWork("sampletown", parameters), show)
