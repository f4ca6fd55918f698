"""Shows the role of each band of an image, and lets the user change them."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsRasterLayer
from qgis.PyQt.QtWidgets import QLineEdit, QVBoxLayout, QWidget

from ...geodata.band_choice import BandChoice, open_image
from ...geodata.raster import RasterInput
from ...i18n import tr
from ...processing_provider.raster_layers import layer_settings
from ..background.tasks import TaskSlot
from ..dock.widgets import label


class BandsField(QWidget):
    """The choice may need a look at the pixels, so it is made in the background."""

    def __init__(self) -> None:
        super().__init__()
        self.box = QLineEdit()
        self.words = label()
        self.slot = TaskSlot(quiet=True)
        self._asked: RasterInput | None = None
        self.box.setToolTip(
            tr("Type the red, green, blue and near-infrared bands, such as 3,2,1,4, or leave it empty.")
        )
        self.slot.failed.connect(self.words.setText)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.box)
        layout.addWidget(self.words)

    def show_bands(self, layer: QgsRasterLayer | None, typed: str) -> None:
        if not self.box.isModified():
            self.box.setText(typed)
        given = None if layer is None else replace(layer_settings(layer), bands=typed)
        if given == self._asked:
            return
        self._asked = given
        self.slot.cancel()
        self.box.setPlaceholderText(tr("From the image"))
        self.words.clear()
        if given and given.path:
            self.slot.start(tr("Looking at the bands"), lambda _: open_image(given), self._show)

    def _show(self, choice: BandChoice) -> None:
        self.box.setPlaceholderText(choice.raster.roles.as_typed())
        self.words.setText(choice.described())

    def typed(self) -> str:
        self.box.setModified(False)
        return str(self.box.text().strip())
