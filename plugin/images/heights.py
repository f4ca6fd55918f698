"""A surface model for any of the images, and a look at how the surface changed."""

from __future__ import annotations

from contextlib import suppress
from functools import lru_cache, partial

from qgis.core import QgsMapLayer, QgsRasterLayer

from ...engine.errors import InputError
from ...geodata.heights import is_surface_model
from ...geodata.raster import RasterInput
from ...i18n import tr
from ...jobs.elevation.difference import write_difference
from ...processing_provider.compat import RASTER_LAYERS
from ..background.algorithms import scene_work
from ..background.parameters import scene_parameters
from ..canvas.raster_styles import colour_by_value, shade
from ..dock.page import Page
from ..dock.widgets import button, fold, form, layer_picker
from ..project.state import IMAGE_ROLES
from .series import image_label, show_rows

# By metres of rise. Less than a metre is noise, and is clear.
DIFFERENCE_COLOURS = {-6.0: "#2166ac", -2: "#67a9cf", -1: "#0067a9cf", 1: "#00ef8a62", 2: "#ef8a62", 6: "#b2182b"}
DIFFERENCE = "building_change/difference"  # a custom property of that layer


@lru_cache(maxsize=64)
def _holds_heights(source: str) -> bool:
    with suppress(InputError):  # a run reports what is wrong with the file
        return is_surface_model(RasterInput(source))
    return False


class HeightSettings:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.workspace = page.workspace
        self.pickers = {role: layer_picker(RASTER_LAYERS) for role in IMAGE_ROLES}
        self.terrain = layer_picker(RASTER_LAYERS)
        self.show_button = button(
            tr("Shade and compare"), tr("Draw the heights shaded, and what rose or fell in colour")
        )
        self.form = form()
        self._shown: tuple[str, ...] = ()
        self.terrain.setToolTip(tr("Optional. It is estimated from the surface model if there is none."))
        self.form.addRow(tr("Terrain model"), self.terrain)
        self.form.addRow(" ", self.show_button)
        self.group = fold(tr("Heights"), self.form)
        for role, picker in self.pickers.items():
            picker.setToolTip(tr("Surface model, or height above ground"))
            picker.setParent(page)
            picker.hide()
            page.on(picker.activated, partial(self._pick, role))
        page.on(self.terrain.activated, self._pick_terrain)
        page.on(self.show_button.clicked, self._show)

    @property
    def are_the_images(self) -> bool:
        """Whether the layers that were chosen as the images are surface models."""
        layers = list(map(self.workspace.layer, self.workspace.dates))
        return all(one is not None and one.providerType() == "gdal" and _holds_heights(one.source()) for one in layers)

    def _surfaces(self) -> list[QgsMapLayer]:
        workspace = self.workspace
        of_date = workspace.layer if self.are_the_images else partial(workspace.companion, "heights")
        return [layer for layer in map(of_date, workspace.dates) if layer is not None]

    def refresh(self) -> None:
        workspace = self.workspace
        self.group.setVisible(not workspace.kind.is_check)
        roles = () if self.are_the_images else workspace.dates
        if roles != self._shown:
            self._shown = show_rows(self.form, 0, self._shown, {role: self.pickers[role] for role in roles})
        others = workspace.no_companions()
        for role in roles:
            self.form.labelForField(self.pickers[role]).setText(image_label(workspace, role))
            self.pickers[role].setExceptedLayerList(others)
            self.pickers[role].setLayer(workspace.companion("heights", role))
            self.pickers[role].setEnabled(workspace.layer(role) is not None)
        self.terrain.setExceptedLayerList(others)
        self.terrain.setLayer(workspace.layer("terrain"))
        self.terrain.setEnabled(bool(self._surfaces()))
        self.show_button.setEnabled(len(self._surfaces()) > 1 and not self.page.shared.runs.slot.is_busy)

    def _pick(self, role: str) -> None:
        self.workspace.choose_companion("heights", role, self.pickers[role].currentLayer())

    def _pick_terrain(self) -> None:
        layer = self.terrain.currentLayer()
        self.workspace.update(terrain="" if layer is None else layer.id())

    def _show(self) -> None:
        workspace = self.workspace
        path = workspace.new_file("height_change.tif")

        def add(_: object) -> None:
            layers = workspace.project.mapLayers().values()
            workspace.project.removeMapLayers([one.id() for one in layers if one.customProperty(DIFFERENCE)])
            layer = QgsRasterLayer(str(path), tr("Height change in metres"))
            layer.setCustomProperty(DIFFERENCE, True)
            colour_by_value(layer, 1, DIFFERENCE_COLOURS)
            workspace.add_layer(layer)
            workspace.tell(tr("Red has risen and blue has fallen, trees included."))

        for surface in self._surfaces():
            shade(surface)
        parameters = scene_parameters(workspace, whole_series=True)
        work = scene_work(parameters, lambda scene, monitor: write_difference(scene, path, monitor))
        self.page.shared.runs.start(tr("Comparing heights"), work, add)
