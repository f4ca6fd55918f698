"""The settings that few need: each image's bands, the pixel size, and the work folder."""

from __future__ import annotations

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QDoubleSpinBox

from ...i18n import tr
from ..dock.page import Page
from ..dock.widgets import fold, form, silently
from ..project.state import IMAGE_ROLES, RANGES
from .bands import BandsField
from .series import image_label, show_rows


class ReadingSettings:
    def __init__(self, page: Page) -> None:
        self.workspace = workspace = page.workspace
        self.bands = {role: BandsField() for role in IMAGE_ROLES}
        self.pixel_size = QDoubleSpinBox()
        self.folder = QgsFileWidget()
        self.form = form()
        self._shown: tuple[str, ...] = ()
        self.pixel_size.setRange(*RANGES["pixel_size"])
        self.pixel_size.setSingleStep(0.1)
        self.pixel_size.setSuffix(" m")
        self.pixel_size.setSpecialValueText(tr("From the images"))
        self.pixel_size.setKeyboardTracking(False)
        self.pixel_size.setToolTip(tr("For web layers, and images without georeferencing"))
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder.setToolTip(tr("Where new examples, models and results are saved"))
        self.folder.lineEdit().setReadOnly(True)
        self.form.addRow(tr("Pixel size"), self.pixel_size)
        self.form.addRow(tr("Folder"), self.folder)
        self.group = fold(tr("Bands, pixel size and work folder"), self.form)
        for field in self.bands.values():
            page.on(field.box.editingFinished, self._choose_bands)
        page.on(self.pixel_size.valueChanged, lambda: workspace.update(pixel_size=self.pixel_size.value()))
        page.on(self.folder.fileChanged, lambda: workspace.update(folder=self.folder.filePath()))
        page.while_open(self.group.collapsedStateChanged, self.refresh)
        page.while_open(page.canvas.mapCanvasRefreshed, self._show_bands)  # a layer's style may have changed

    def refresh(self) -> None:
        with silently(self.pixel_size), silently(self.folder):
            self.pixel_size.setValue(self.workspace.state.pixel_size)
            self.folder.setFilePath(self.workspace.state.folder)
        self._show_bands()

    def _show_bands(self) -> None:
        """Only while they are seen, since the pixels may have to be read."""
        workspace = self.workspace
        if self.group.isCollapsed():
            return
        if workspace.dates != self._shown:
            self._shown = show_rows(self.form, 0, self._shown, {role: self.bands[role] for role in workspace.dates})
        for role in self._shown:
            self.form.labelForField(self.bands[role]).setText(image_label(workspace, role))
            self.bands[role].show_bands(workspace.layer(role), workspace.state.bands.get(role, ""))

    def _choose_bands(self) -> None:
        typed = self.workspace.state.bands | {role: self.bands[role].typed() for role in self._shown}
        self.workspace.update(bands={role: text for role, text in typed.items() if text})

    def close(self) -> None:
        for field in self.bands.values():
            field.slot.close()
