"""The page on which the layers and the area are chosen."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsGeometry
from qgis.PyQt.QtWidgets import QCheckBox

from ...i18n import tr
from ...jobs.calibration.training import AFTER
from ...processing_provider.compat import OUTLINE_LAYERS, RASTER_LAYERS
from ..background.parameters import extent_text, has_web_layer, read_extent
from ..canvas.coordinates import map_crs, moved
from ..canvas.map_tools import SKETCH_COLOUR, Mark
from ..dock.page import Action, Page, Shared
from ..dock.widgets import button, choice, choose, confirm, form, layer_picker, row, show_row
from ..project.connections import delayed
from ..project.state import DATABASE, IMAGES, LAYER, OVERLAP, THOROUGH, VIEW, State
from ..project.workspace import OURS
from .choosing import guess_images, load_real_sample, load_sample_town
from .heights import HeightSettings
from .reading import ReadingSettings
from .records import Records
from .series import Series

CHECK_ROLES = ("database", "surface", "terrain")


class ImagesPage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.mode = choice({IMAGES: tr("Image against image"), DATABASE: tr("Register against image")})
        self.area = choice({OVERLAP: tr("Whole overlap"), VIEW: tr("Map view"), LAYER: tr("Polygon layer")})
        self.view_button = button(tr("Update"), tr("Take what the map shows now as the area"))
        self.real_button = button(tr("Try real images"), tr("Two aerial photographs that come with the plugin"))
        self.sample_button = button(tr("Load the sample town"), tr("Two drawn images, examples and a register to try"))
        self.afresh_button = button(
            tr("Start afresh"), tr("Empty the dock for another job. No layer or file is removed.")
        )
        self.form = form()
        self.form.addRow(tr("Compare"), self.mode)
        self.series = Series(self, self.form)
        self.records = Records(self)
        self.heights = HeightSettings(self)
        self.thorough = QCheckBox(tr("Thorough: list doubtful changes too"))
        self.reading = ReadingSettings(self)
        self.pickers = {role: layer_picker(RASTER_LAYERS) for role in ("surface", "terrain")}
        self.pickers |= {
            role: layer_picker(OUTLINE_LAYERS) for role in ("database", "area_layer")
        } | self.records.pickers
        self._frame = Mark(self.canvas, SKETCH_COLOUR)
        self._layers_settled = delayed(self, 0, self._follow_added_layers)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        pickers = self.pickers
        self.form.addRow(tr("Register"), pickers["database"])
        self.form.addRow(tr("Surface model"), pickers["surface"])
        self.form.addRow(tr("Terrain model"), pickers["terrain"])
        self.form.addRow(tr("Area"), row(self.area, self.view_button, stretch=self.area))
        self.form.addRow(tr("Polygons"), pickers["area_layer"])
        pickers["surface"].setToolTip(tr("Optional. Heights make the check much more reliable."))
        pickers["terrain"].setToolTip(tr("Optional. It is estimated from the surface model if there is none."))
        self.column.addLayout(self.form)
        self.thorough.setToolTip(tr("The surest come first, and the review estimates how many real ones are left."))
        self.column.addWidget(self.thorough)
        self.column.addWidget(self.records.group)
        self.column.addWidget(self.heights.group)
        self.column.addWidget(self.reading.group)
        self.column.addStretch()
        self.column.addWidget(row(self.real_button, self.sample_button))
        self.column.addWidget(self.afresh_button)

    def _connect(self) -> None:
        workspace = self.workspace
        self.on(self.mode.activated, self._choose_mode)
        self.on(self.thorough.clicked, self._choose_thoroughness)
        for role, picker in self.pickers.items():
            self.on(picker.activated, partial(self._pick, role))  # not layerChanged, which removing a layer sends too
        for signal in (self.area.activated, self.view_button.clicked):
            self.on(signal, self._choose_area)
        for one, load in ((self.real_button, load_real_sample), (self.sample_button, load_sample_town)):
            self.on(one.clicked, partial(self._leave_job, partial(load, self.shared)))
        self.on(self.afresh_button.clicked, partial(self._leave_job, workspace.start_afresh))
        for signal in (workspace.project.layersAdded, workspace.project.layerTreeRoot().nameChanged):
            self.while_open(signal, self._layers_settled.start)
        self.while_open(self.canvas.destinationCrsChanged, self._show_frame)

    def title(self) -> str:
        return tr("Images")

    def hint(self) -> str:
        workspace = self.workspace
        kind = workspace.kind
        image = workspace.layer(AFTER)
        if not workspace.is_ready or image is None:
            if kind.is_check:
                return tr("Choose the register and a newer image. The register is only read, never changed.")
            if kind.is_history:
                return tr("Choose a different image for each date, the earliest first.")
            return tr("Choose an earlier and a later image of one place, or try a sample below.")
        if has_web_layer(workspace) and workspace.state.area == OVERLAP:
            return tr("A web layer is downloaded for the area. Choose the map view or a polygon layer.")
        if not image.crs().isValid() and not workspace.state.pixel_size:
            return tr("These images have no CRS. Give their pixel size below, unless their units are metres.")
        if not kind.is_check and self.heights.are_the_images:
            return tr("These are surface models, so their heights are compared. Press Find changes.")
        return tr("Ready: press Check register.") if kind.is_check else tr("Ready: press Find changes.")

    def enter(self) -> None:
        super().enter()
        guess_images(self.workspace)

    def leave(self) -> None:
        super().leave()
        self._frame.clear()

    def shut_down(self) -> None:
        super().shut_down()
        self.reading.close()

    def _follow_added_layers(self) -> None:
        if self.is_open:
            guess_images(self.workspace)
            self.workspace.changed.emit()  # a layer that the state names may have been added

    def refresh(self) -> None:
        workspace = self.workspace
        state = workspace.state
        ours = [layer for layer in workspace.project.mapLayers().values() if layer.customProperty(OURS)]
        for role, picker in self.pickers.items():
            picker.setExceptedLayerList(ours)
            picker.setLayer(workspace.layer(role))
        choose(self.mode, state.mode)
        choose(self.area, state.area)
        self.thorough.setChecked(state.sensitivity == THOROUGH["sensitivity"])
        for part in (self.series, self.records, self.heights, self.reading):
            part.refresh()
        for role in CHECK_ROLES:
            show_row(self.form, self.pickers[role], workspace.kind.is_check)
        show_row(self.form, self.pickers["area_layer"], state.area == LAYER)
        self.pickers["terrain"].setEnabled(workspace.layer("surface") is not None)
        self.view_button.setVisible(state.area == VIEW)
        self.afresh_button.setVisible(bool(state.after or state.examples_file or state.result_file))
        for one in (self.real_button, self.sample_button):
            one.setEnabled(not self.shared.runs.slot.is_busy)
        self._show_frame()

    def _show_frame(self) -> None:
        self._frame.clear()
        if self.workspace.state.area == VIEW and (view := read_extent(self.workspace.state.view)):
            self._frame.show(moved(QgsGeometry.fromRect(view[0]), view[1], map_crs(self.canvas)))

    def _leave_job(self, then: Action) -> None:
        state = self.workspace.state
        question = tr("Put the current job aside? Its examples and verdicts stay in {folder}.")
        if not (state.examples_file or state.result_file) or confirm(question.format(folder=state.folder)):
            then()

    def _choose_mode(self) -> None:
        self.workspace.update(mode=self.mode.currentData())
        if len(self.workspace.dates) == 1:
            self.shared.dates.show_date(AFTER)

    def _choose_thoroughness(self) -> None:
        usual = {name: getattr(State, name) for name in THOROUGH}
        self.workspace.update(**(THOROUGH if self.thorough.isChecked() else usual))

    def _pick(self, role: str) -> None:
        layer = self.pickers[role].currentLayer()
        fields = self.records.guessed_fields(role) if role in self.records.pickers else {}
        self.workspace.tell("")
        self.workspace.update(**{role: "" if layer is None else layer.id()}, **fields)

    def _choose_area(self) -> None:
        area = self.area.currentData()
        self.workspace.update(
            area=area, view=extent_text(self.canvas.extent(), map_crs(self.canvas)) if area == VIEW else ""
        )
