"""The page on which the model is calibrated and tuned."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsGeometry
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import (
    QApplication,
    QCheckBox,
    QDoubleSpinBox,
    QLabel,
    QSizePolicy,
    QSlider,
    QSpinBox,
    QVBoxLayout,
)
from qgis.PyQt.QtXml import QDomDocument

from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...jobs.model import CLASSIC, LEARNED
from ...jobs.model_file import save_model
from ...jobs.preview import Explained
from ...jobs.review.reasons import status_reason, strength
from ...processing_provider.layers import geometry_of
from ...processing_provider.styles import status_label
from ..canvas.map_tools import Mark, PickTool
from ..dock.page import Action, Page, Shared
from ..dock.widgets import button, choice, choose, file_to_open, file_to_save, form, label, row, show_row, silently
from ..project.state import DATES, FROM_FILE, HISTOGRAM, JOINED, RANGES
from .evidence_layers import show_evidence_maps
from .features import FeaturePanel, uses_sun
from .live_preview import LivePreview
from .roof_maps import RoofMapPickers

SIZES = {"least_area_m2": (" m²", 0), "shortest_side_m": (" m", 1), "longest_side_m": (" m", 0)}  # unit, decimals
HIDDEN_BY_PREVIEW = ("result", "examples")


def explanation(building: Explained) -> str:
    values = building.values
    head = tr("{status}, {confidence:.0%} certain.").format(
        status=status_label(values["status"]), confidence=values["confidence"]
    )
    lines = [f"{head} {status_reason(values)}"]
    for date, energies in zip(DATES, building.energies):
        parts = (f"{name} {strength(energy)} ({energy:+.2f})" for name, energy in energies.items())
        lines.append(f"{date_label(date)}: {', '.join(parts)}")
    return "\n".join(lines)


class TunePage(Page):
    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.evidence = choice({LEARNED: tr("Learned roofs"), CLASSIC: tr("Classic features")})
        self.method = choice(
            {JOINED: tr("Roof network and histogram"), HISTOGRAM: tr("Histogram alone (best with heights)")}
        )
        self.calibrate_button = button(tr("Calibrate"), tr("Learn from the examples"))
        self.sensitivity = QSlider(Qt.Orientation.Horizontal)
        self.sensitivity_number = QSpinBox()
        self.advanced = QgsCollapsibleGroupBoxBasic(tr("Advanced"))
        self.roof_maps = RoofMapPickers(self.workspace)
        self.sun_note = label(tr("These settings use shadows, so the sun matters. Check it on the Sun tab."))
        self.sizes = {name: QDoubleSpinBox() for name in SIZES}
        self.preview_switch = QCheckBox(tr("Preview"))
        self.summary = QLabel()
        self.explain_button = button(
            tr("Why?"), tr("Click a building of the preview to see why it was found"), "mActionIdentify"
        )
        self.more_button = button(tr("More"))
        self.reason = label()
        self.features = FeaturePanel(self.workspace)
        self.live = LivePreview(self.canvas, self.workspace)
        self._explained = Mark(self.canvas, "#ffffff", width=4)
        self._hidden: set[str] = set()  # ids of the layers that are hidden during the preview
        self._is_calibrated = True
        self.slots.append(self.live.slot)
        self._lay_out()
        self._connect()

    def _lay_out(self) -> None:
        for control in (self.sensitivity, self.sensitivity_number):
            control.setRange(0, 100)
            control.setToolTip(tr("From 0 (fewer buildings, more certain) to 100 (more buildings). The default is 50."))
        self.sensitivity_number.setKeyboardTracking(False)
        for name, (unit, decimals) in SIZES.items():
            self.sizes[name].setDecimals(decimals)
            self.sizes[name].setRange(*RANGES[name])
            self.sizes[name].setSuffix(unit)
            self.sizes[name].setKeyboardTracking(False)
        self.sizes["least_area_m2"].setSpecialValueText(tr("20 m², or 10 on fine imagery"))
        self.preview_switch.setChecked(True)
        self.preview_switch.setToolTip(tr("Show what the model finds in the map view, as you tune it"))
        self.preview_switch.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.summary.setWordWrap(True)
        self.summary.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # so that the curves below do not move
        self.form = form()
        self._evidence_row = row(QLabel(tr("Evidence")), self.evidence, stretch=self.evidence)
        self._sides_row = row(self.sizes["shortest_side_m"], QLabel(tr("to")), self.sizes["longest_side_m"])
        self._sides_row.layout().setStretch(0, 1)
        self._sides_row.layout().setStretch(2, 1)
        self.form.addRow(tr("Method"), self.method)
        self.form.addRow(tr("Sensitivity"), row(self.sensitivity, self.sensitivity_number, stretch=self.sensitivity))
        self.form.addRow(tr("Smallest"), self.sizes["least_area_m2"])
        self.form.addRow(tr("Sides"), self._sides_row)
        self.column.addLayout(self.form)
        buttons = (self.calibrate_button, self.explain_button, self.more_button)
        for widget in (row(self.preview_switch, *buttons, stretch=self.preview_switch), self.summary, self.reason):
            self.column.addWidget(widget)
        inner = QVBoxLayout(self.advanced)
        for widget in (self._evidence_row, self.sun_note, self.roof_maps, self.features):
            inner.addWidget(widget)
        self.column.addWidget(self.advanced)
        self.column.addStretch()
        self.advanced.setCollapsed(True)
        self.reason.hide()

    def _connect(self) -> None:
        workspace = self.workspace
        runs = self.shared.runs
        self.on(self.evidence.activated, lambda: workspace.update(evidence=self.evidence.currentData(), prototypes={}))
        self.on(self.method.activated, lambda: workspace.update(method=self.method.currentData()))
        self.on(self.features.date.activated, lambda: self.shared.dates.show_date(self.features.date.currentData()))
        self.on(self.calibrate_button.clicked, runs.calibrate)
        for control in (self.sensitivity, self.sensitivity_number):
            control.valueChanged.connect(lambda percent: workspace.update(sensitivity=percent / 100))
        self.while_open(self.advanced.collapsedStateChanged, self.refresh)
        self.shared.connections.add_with_arguments(workspace.project.writeProject, self._save_as_shown)
        for box in self.sizes.values():
            self.on(
                box.valueChanged, lambda: workspace.update(**{name: box.value() for name, box in self.sizes.items()})
            )
        self.on(self.preview_switch.clicked, self.refresh)
        self.on(self.live.changed, self._show_summary)
        for signal in (self.canvas.extentsChanged, self.canvas.destinationCrsChanged):
            self.while_open(signal, self.live.follow_map)
        tool = self.tool(PickTool, self.explain_button)
        tool.picked.connect(workspace.guarded(self._explain))
        self.on(tool.deactivated, self._forget_explanation)
        actions: dict[str, Action] = {
            tr("Show evidence maps of the view"): partial(runs.with_model, partial(show_evidence_maps, self.shared)),
            tr("Load a model…"): self._load_model,
            tr("Save the model…"): self._save_model,
            tr("Copy the qgis_process command"): self._copy_command,
        }
        self.more_button.setMenu(self.menu(actions))

    def title(self) -> str:
        return tr("Tune")

    def hint(self) -> str:
        state = self.workspace.state
        if self.workspace.kind.is_check:
            return tr("Sensitivity sets how readily new buildings are reported. Then press Check register.")
        if self.explain_button.isChecked():
            return tr("Click a building of the preview. An energy below zero is evidence of a building.")
        if state.evidence == CLASSIC and not state.model_file:
            return tr("The classic features need examples. Draw some, then press Calibrate.")
        if not self._is_calibrated:
            return tr("Press Calibrate, so that the preview learns from your examples as a run would.")
        if state.calibrated_on == FROM_FILE:
            return tr("A loaded model is in use, in place of the examples. Tune it, then press Find changes.")
        return tr("Set the sensitivity and the sizes so that the preview looks right. Then press Find changes.")

    def leave(self) -> None:
        super().leave()
        self._preview(False)

    def refresh(self) -> None:
        workspace = self.workspace
        state = self.workspace.state
        is_busy = self.shared.runs.slot.is_busy
        has_model = workspace.is_ready and not workspace.kind.is_check
        self.setEnabled(workspace.is_ready)
        choose(self.evidence, state.evidence)
        choose(self.method, state.method)
        show_row(self.form, self.method, workspace.kind.is_check)
        for control in (self.sensitivity, self.sensitivity_number):
            with silently(control):
                control.setValue(round(100 * state.sensitivity))
        for name, box in self.sizes.items():
            with silently(box):
                box.setValue(getattr(state, name))
        show_row(self.form, self._sides_row, not workspace.kind.is_check)
        for widget in (self.preview_switch, self.explain_button, self.summary):
            widget.setVisible(has_model)
        for action in self.more_button.menu().actions()[:-1]:
            action.setVisible(has_model)
        self.calibrate_button.setEnabled(not is_busy)
        can_preview = has_model and bool(state.evidence == LEARNED or state.model_file)
        # The preview would compete with a run for the processor.
        self._preview(can_preview and self.preview_switch.isChecked() and not is_busy)
        self._is_calibrated = not has_model or self.shared.runs.is_calibrated()
        is_advanced = not self.advanced.isCollapsed()
        self.calibrate_button.setVisible(has_model and (is_advanced or not (self._is_calibrated and can_preview)))
        if is_advanced:  # a collapsed box hides its children itself
            for widget in (self._evidence_row, self.features):
                widget.setVisible(has_model)
            self.sun_note.setVisible(has_model and uses_sun(workspace))
            self.roof_maps.refresh()
            if has_model:
                self.features.refresh()

    def _save_as_shown(self, project: QDomDocument) -> None:
        """Saves the layers that the preview has hidden as visible."""
        nodes = project.elementsByTagName("layer-tree-layer")
        for node in (nodes.at(index).toElement() for index in range(nodes.count())):
            if self.live.is_on and node.attribute("id") in self._hidden:
                node.setAttribute("checked", "Qt::Checked")

    def _preview(self, on: bool) -> None:
        workspace = self.workspace
        if on and not self.live.is_on:
            self._hidden = {
                getattr(workspace.state, r) for r in HIDDEN_BY_PREVIEW if workspace.is_shown(workspace.layer(r))
            }
        if on != self.live.is_on:
            for layer_id in self._hidden:
                workspace.show_layer(workspace.project.mapLayer(layer_id), not on)
        if on:
            self.live.request()
        else:
            self.live.stop()
        self.explain_button.setEnabled(on or self.explain_button.isChecked())
        self._show_summary()

    def _show_summary(self) -> None:
        self.summary.setText(self.live.summary())
        self.preview_switch.setText(tr("Preview: updating…") if self.live.is_working else tr("Preview"))
        if self.live.slot.is_busy or self.live.preview is None:
            self._forget_explanation()

    def _forget_explanation(self) -> None:
        self._explained.clear()
        self.reason.hide()

    def _explain(self, point: QgsGeometry) -> None:
        self._explained.clear()
        building = self.live.building_at(point)
        if building is None:
            self.reason.setText(tr("No building was found here. Raise the sensitivity, or draw it as an example."))
        else:
            self.reason.setText(explanation(building))
            self._explained.show(self.live.on_map(geometry_of(building.outline)))
        self.reason.show()

    def _load_model(self) -> None:
        if path := file_to_open(self, tr("Load a model"), tr("Model files (*.json)")):
            self.workspace.load_model(path)

    def _save_model(self) -> None:
        def save() -> None:
            save_model(self.workspace.model(), path)
            self.workspace.tell(tr("The model is saved as {path}.").format(path=path))

        if path := file_to_save(self, tr("Save the model"), "model.json", tr("Model files (*.json)")):
            self.workspace.refuse_if_in_use(path)
            self.shared.runs.with_model(save)

    def _copy_command(self) -> None:
        QApplication.clipboard().setText(self.shared.runs.command())
        self.workspace.tell(tr("The command is on the clipboard. It writes changes.gpkg where you run it."))
