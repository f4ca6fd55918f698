"""A row for each image, the earliest first. A pair is a history of two."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsRasterLayer
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.training import AFTER
from ...jobs.name_dates import date_texts, dates_in_names
from ...processing_provider.raster_layers import is_web_map
from ..background.algorithms import AlgorithmWork
from ..dock.page import Page
from ..dock.widgets import ask_folder, button, icon_button, narrow, offer, row, show_row
from ..project.state import IMAGE_ROLES
from ..project.workspace import Workspace, layer_names
from .choosing import users_rasters, zoom_to


def image_label(workspace: Workspace, role: str) -> str:
    dates = workspace.dates
    if len(dates) > 2:
        return tr("Image {number}").format(number=dates.index(role) + 1)
    return date_label(role) if len(dates) == 2 else tr("Image")


class ImageRow:
    def __init__(self) -> None:
        self.picker = narrow(QComboBox())
        self.folder_button = icon_button("mActionFileOpen", tr("Take a folder of tiles as this image"))
        self.remove_button = icon_button("symbologyRemove", tr("Leave this date out"))
        self.widget = row(self.picker, self.folder_button, self.remove_button, stretch=self.picker)


class Series:
    """It adds its rows to a form. All twenty exist from the start, and those that are not in use are hidden."""

    def __init__(self, page: Page, form: QFormLayout) -> None:
        self.page = page
        self.workspace = page.workspace
        self.form = form
        self.rows = {role: ImageRow() for role in IMAGE_ROLES}
        self.swap_button = button("⇅ " + tr("Swap"), tr("Reverse the order of the images"))
        self.add_button = button(
            tr("Add a date"), tr("With three or more images, each building is dated"), "symbologyAdd"
        )
        self.dates = QLineEdit()
        self.dates.setToolTip(
            tr("One for each image, with the year first. If not set, they are read from the names of the images.")
        )
        self._shown: tuple[str, ...] = ()
        self._buttons = row(self.swap_button, self.add_button)
        self._top = form.rowCount()
        form.addRow(" ", self._buttons)
        form.addRow(tr("Dates"), self.dates)
        for role, one in self.rows.items():
            one.widget.setParent(page)
            one.widget.hide()
            page.on(one.picker.activated, partial(self._pick, role))
            page.on(one.folder_button.clicked, partial(self._take_folder, role))
            page.on(one.remove_button.clicked, partial(self._remove, role))
        page.on(self.swap_button.clicked, lambda: self._choose(self._ids()[::-1]))
        page.on(self.add_button.clicked, self._add)
        page.on(self.dates.editingFinished, self._type_dates)

    def refresh(self) -> None:
        workspace = self.workspace
        dates = workspace.dates
        layers = users_rasters(workspace)
        names = dict(zip((layer.id() for layer in layers), layer_names(layers)))
        options = {"": "", **dict(sorted(names.items(), key=lambda item: item[1].casefold()))}
        if dates != self._shown:
            self._shown = show_rows(self.form, self._top, self._shown, {r: self.rows[r].widget for r in dates})
        for role, chosen in workspace.state.images.items():
            offer(self.rows[role].picker, options, chosen)
            self.rows[role].remove_button.setVisible(len(dates) > 2)
            self.form.labelForField(self.rows[role].widget).setText(image_label(workspace, role))
        show_row(self.form, self._buttons, len(dates) > 1)
        show_row(self.form, self.dates, len(dates) > 2)
        self.add_button.setEnabled(len(dates) < len(IMAGE_ROLES))
        if not self.dates.hasFocus():
            self.dates.setText(workspace.state.dates)
        guessed = ", ".join(date_texts(workspace.names(dates)))
        self.dates.setPlaceholderText(guessed or tr("Such as 2012, 2016-05, 2020"))

    def _ids(self) -> list[str]:
        return list(self.workspace.state.images.values())

    def _choose(self, ids: list[str]) -> None:
        self.workspace.update(**self.workspace.state.with_images(ids))

    def _set(self, role: str, layer_id: str) -> None:
        if role in self.workspace.dates:
            self._choose(list((self.workspace.state.images | {role: layer_id}).values()))

    def _pick(self, role: str) -> None:
        self._set(role, self.rows[role].picker.currentData())

    def _remove(self, role: str) -> None:
        self._choose([layer_id for other, layer_id in self.workspace.state.images.items() if other != role])

    def _add(self) -> None:
        """Takes images that are not chosen yet. If the names of all give dates, those decide the order."""
        files = [layer for layer in users_rasters(self.workspace) if not is_web_map(layer)]
        names = dict(zip((layer.id() for layer in files), layer_names(files)))
        ids = self._ids()
        free = iter(sorted(names.keys() - ids, key=names.__getitem__))
        ids = [one or next(free, "") for one in (*ids, "")]
        dates = dates_in_names([names.get(one, "") for one in ids])
        self._choose([one for _, one in sorted(zip(dates, ids))] if dates else ids)

    def _type_dates(self) -> None:
        self.workspace.update(dates=self.dates.text().strip())
        self.workspace.tell("")
        if self.workspace.has_images:
            self.workspace.timeline()  # raises if they do not fit

    def _take_folder(self, role: str) -> None:
        def show(results: dict[str, Any]) -> None:
            layer = QgsRasterLayer(results["OUTPUT"], name)
            self.workspace.add_layer(layer, own=False)
            self._set(role, layer.id())
            if role == AFTER:
                zoom_to(self.page.shared, role)

        if folder := ask_folder(self.page, tr("Choose a folder of tiles")):
            name = Path(folder).name
            if self.workspace.project.mapLayersByName(name) or not dates_in_names([name]):
                name = f"{name} ({Path(folder).parent.name})"
            parameters = {
                "FOLDER": folder,
                "OUTPUT": str(self.workspace.new_file(f"{Path(folder).name or 'tiles'}.vrt")),
            }
            self.page.shared.runs.start(tr("Joining the tiles"), AlgorithmWork("mosaictiles", parameters), show)


def show_rows(form: QFormLayout, top: int, former: tuple[str, ...], fields: dict[str, QWidget]) -> tuple[str, ...]:
    """Puts these fields in the place of the `former` rows. Hidden rows would each leave a gap in the form."""
    for _ in former:
        taken = form.takeRow(top)
        taken.fieldItem.widget().hide()
        taken.labelItem.widget().hide()
        taken.labelItem.widget().deleteLater()
    for place, field in enumerate(fields.values(), top):
        form.insertRow(place, " ", field)
        field.show()
    return tuple(fields)
