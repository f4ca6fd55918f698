"""The page on which the layers and the area are chosen."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsGeometry
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFileWidget, QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import QDoubleSpinBox, QMessageBox

from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.training import AFTER, BEFORE
from ...processing_provider.compat import OUTLINE_LAYERS, RASTER_LAYERS
from ..background.parameters import extent_text, has_web_layer, read_extent
from ..canvas.coordinates import map_crs, moved
from ..canvas.map_tools import SKETCH_COLOUR, Mark
from ..dock.page import Action, Page, Shared
from ..dock.widgets import button, choice, choose, form, narrow, row, show_row, silently
from ..project.connections import delayed
from ..project.state import DATABASE, DATES, IMAGES, LAYER, OVERLAP, RANGES, VIEW, without
from ..project.workspace import OURS
from .bands import BandsField
from .choosing import guess_images, load_sample_town

DATABASE_ROLES = ("database", "surface", "terrain")


def _picker(kind: Any) -> QgsMapLayerComboBox:
    picker = narrow(QgsMapLayerComboBox())
    picker.setFilters(kind)
    picker.setAllowEmptyLayer(True)
    return picker


class ImagesPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.mode = choice({IMAGES: tr("Image against image"), DATABASE: tr("Database against image")})
        self.pickers = {role: _picker(RASTER_LAYERS) for role in (*DATES, "surface", "terrain")}
        self.pickers |= {role: _picker(OUTLINE_LAYERS) for role in ("database", "footprints", "area_layer")}
        self.swap_button = button("⇅ " + tr("Swap"), tr("Swap the two dates"))
        self.area = choice({OVERLAP: tr("Whole overlap"), VIEW: tr("Map view"), LAYER: tr("Polygon layer")})
        self.view_button = button(tr("Update"), tr("Take what the map shows now as the area"))
        self.sample_button = button(tr("Load the sample town"), tr("Two drawn images, examples and a database to try"))
        self.afresh_button = button(
            tr("Start afresh"), tr("Empty the dock for another job. No layer or file is removed.")
        )
        self.pixel_size = QDoubleSpinBox()
        self.folder = QgsFileWidget()
        self.bands = {date: BandsField() for date in DATES}
        self._frame = Mark(self.canvas, SKETCH_COLOUR)
        self._layers_settled = delayed(self, 0, self._follow_added_layers)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        pickers = self.pickers
        self.form = form()
        self._before_row = row(pickers[BEFORE], self.swap_button, stretch=pickers[BEFORE])
        self.form.addRow(tr("Compare"), self.mode)
        self.form.addRow(date_label(BEFORE), self._before_row)
        self.form.addRow(tr("Bands"), self.bands[BEFORE])
        self.form.addRow(tr("Database"), pickers["database"])
        self.form.addRow(date_label(AFTER), pickers[AFTER])
        self.form.addRow(tr("Bands"), self.bands[AFTER])
        self.form.addRow(tr("Footprints"), pickers["footprints"])
        self.form.addRow(tr("Surface model"), pickers["surface"])
        self.form.addRow(tr("Terrain model"), pickers["terrain"])
        self.form.addRow(tr("Area"), row(self.area, self.view_button, stretch=self.area))
        self.form.addRow(tr("Polygons"), pickers["area_layer"])
        pickers["footprints"].setToolTip(
            tr(
                "Optional. The buildings known at the earlier date, such as a cadastre. The network learns from them, "
                "and they are returned with their attributes."
            )
        )
        pickers["surface"].setToolTip(tr("Optional. Heights make the check much more reliable."))
        pickers["terrain"].setToolTip(tr("Optional. It is estimated from the surface model if there is none."))

        self.more = QgsCollapsibleGroupBoxBasic(tr("Pixel size and work folder"))
        self._more_form = form(self.more)
        self.pixel_size.setRange(*RANGES["pixel_size"])
        self.pixel_size.setSingleStep(0.1)
        self.pixel_size.setSuffix(" m")
        self.pixel_size.setSpecialValueText(tr("From the images"))
        self.pixel_size.setKeyboardTracking(False)
        self.pixel_size.setToolTip(tr("For web layers, and images without georeferencing"))
        self._more_form.addRow(tr("Pixel size"), self.pixel_size)
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder.setToolTip(tr("Where new examples, models and results are saved"))
        self.folder.lineEdit().setReadOnly(True)
        self._more_form.addRow(tr("Folder"), self.folder)
        self.more.setCollapsed(True)

        self.column.addLayout(self.form)
        self.column.addWidget(self.more)
        self.column.addStretch()
        self.column.addWidget(row(self.sample_button, self.afresh_button, stretch=self.sample_button))

    def _connect(self) -> None:
        workspace = self.workspace
        self.on(self.mode.activated, self._choose_mode)
        for role, picker in self.pickers.items():
            self.on(picker.activated, partial(self._pick, role))  # not layerChanged, which removing a layer sends too
        for signal in (self.area.activated, self.view_button.clicked):
            self.on(signal, self._choose_area)
        for field in self.bands.values():
            self.on(field.box.editingFinished, self._choose_bands)
        self.on(self.swap_button.clicked, self._swap)
        self.on(self.sample_button.clicked, partial(self._leave_job, partial(load_sample_town, self.shared)))
        self.on(self.afresh_button.clicked, partial(self._leave_job, workspace.start_afresh))
        self.on(self.pixel_size.valueChanged, lambda: workspace.update(pixel_size=self.pixel_size.value()))
        self.on(self.folder.fileChanged, self._choose_folder)
        self.while_open(workspace.project.layersAdded, self._layers_settled.start)
        self.while_open(self.canvas.destinationCrsChanged, self._show_frame)
        self.while_open(self.canvas.mapCanvasRefreshed, self._show_bands)  # a layer's style may have changed

    def title(self) -> str:
        return tr("Images")

    def hint(self) -> str:
        workspace = self.workspace
        image = self.workspace.layer(AFTER)
        if not workspace.is_ready or image is None:
            if workspace.checks_database:
                return tr("Choose the footprints and a newer image. The database is only read, never changed.")
            return tr("Choose an earlier and a later image of one place, or load the sample town.")
        if has_web_layer(workspace) and workspace.state.area == OVERLAP:
            return tr("A web layer is downloaded for the area. Choose the map view or a polygon layer.")
        if not image.crs().isValid() and not workspace.state.pixel_size:
            return tr("These images have no CRS. Give their pixel size below, unless their units are metres.")
        if workspace.checks_database:
            return tr("Ready: press Check database. It learns from the database, so examples are optional.")
        if workspace.footprints is not None:
            return tr("Ready: press Find changes. It learns from the footprints, so examples are optional.")
        return tr("Ready: press Find changes, or Next to improve the result with examples first.")

    def enter(self) -> None:
        super().enter()
        guess_images(self.workspace)

    def leave(self) -> None:
        super().leave()
        self._frame.clear()

    def shut_down(self) -> None:
        super().shut_down()
        for field in self.bands.values():
            field.slot.close()

    def _follow_added_layers(self) -> None:
        if self.is_open:
            guess_images(self.workspace)
            self.workspace.changed.emit()  # a layer that the state names may have been added

    def refresh(self) -> None:
        workspace = self.workspace
        state = self.workspace.state
        ours = [layer for layer in workspace.project.mapLayers().values() if layer.customProperty(OURS)]
        for role, picker in self.pickers.items():
            picker.setExceptedLayerList(ours)
            picker.setLayer(workspace.layer(role))
        choose(self.mode, state.mode)
        choose(self.area, state.area)
        for field in (self._before_row, self.pickers["footprints"]):
            show_row(self.form, field, not workspace.checks_database)
        for role in DATABASE_ROLES:
            show_row(self.form, self.pickers[role], workspace.checks_database)
        show_row(self.form, self.pickers["area_layer"], state.area == LAYER)
        self.form.labelForField(self.pickers[AFTER]).setText(
            tr("Image") if workspace.checks_database else date_label(AFTER)
        )
        self.pickers["terrain"].setEnabled(workspace.layer("surface") is not None)
        self.view_button.setVisible(state.area == VIEW)
        self._show_bands()
        with silently(self.pixel_size), silently(self.folder):
            self.pixel_size.setValue(state.pixel_size)
            self.folder.setFilePath(state.folder)
        self.sample_button.setEnabled(not self.shared.runs.slot.is_busy)
        self._show_frame()

    def _show_bands(self) -> None:
        for date, field in self.bands.items():
            layer = self.workspace.layer(date) if date in self.workspace.inputs else None
            show_row(
                self.form, field, layer is not None and (layer.bandCount() > 1 or date in self.workspace.state.bands)
            )
            field.show_bands(layer, self.workspace.state.bands.get(date, ""))

    def _show_frame(self) -> None:
        self._frame.clear()
        if self.workspace.state.area == VIEW and (view := read_extent(self.workspace.state.view)):
            self._frame.show(moved(QgsGeometry.fromRect(view[0]), view[1], map_crs(self.canvas)))

    def _leave_job(self, then: Action) -> None:
        state = self.workspace.state
        question = tr("Put the current job aside? Its examples and verdicts stay in {folder}.")
        if state.examples_file or state.result_file:
            answer = QMessageBox.question(self, "Building Change", question.format(folder=state.folder))
            if answer != QMessageBox.StandardButton.Yes:
                return
        then()

    def _choose_mode(self) -> None:
        self.workspace.update(mode=self.mode.currentData())
        if self.workspace.checks_database:
            self.shared.dates.show_date(AFTER)

    def _pick(self, role: str) -> None:
        layer = self.pickers[role].currentLayer()
        state = self.workspace.state
        chosen = "" if layer is None else layer.id()
        if chosen != getattr(state, role):  # the sun and the bands belonged to the previous image
            self.workspace.update(**{role: chosen}, suns=without(state.suns, role), bands=without(state.bands, role))

    def _swap(self) -> None:
        state = self.workspace.state
        other = {BEFORE: AFTER, AFTER: BEFORE}
        suns, bands = (
            {other[date]: by_date[date] for date in DATES if date in by_date} for by_date in (state.suns, state.bands)
        )
        self.workspace.update(before=state.after, after=state.before, suns=suns, bands=bands)

    def _choose_area(self) -> None:
        area = self.area.currentData()
        self.workspace.update(
            area=area, view=extent_text(self.canvas.extent(), map_crs(self.canvas)) if area == VIEW else ""
        )

    def _choose_bands(self) -> None:
        self.workspace.update(bands={date: typed for date, field in self.bands.items() if (typed := field.typed())})

    def _choose_folder(self) -> None:
        self.workspace.update(folder=self.folder.filePath())
