"""One date's features: which of them are used, how they are combined, and their curves."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtWidgets import QCheckBox, QLineEdit, QVBoxLayout, QWidget

from ...engine.errors import InputError
from ...engine.features import prototypes
from ...engine.features.registry import FEATURES
from ...i18n import tr
from ...jobs.calibration.calibrate import date_label
from ...jobs.calibration.training import AFTER, BEFORE
from ...jobs.model import CLASSIC, DateModel
from ..dock.widgets import button, choice, row
from ..project.state import DATES
from ..project.workspace import Workspace
from .curve_plot import CurvePlot

NEED_MORE_INPUTS = ("height", "ndvi")  # they have curves even where the imagery cannot support them


def feature_label(name: str) -> str:
    meanings = {
        "roof": tr("the roof network's map"),
        "gradient": tr("straight edges"),
        "colour": tr("your examples' colours"),
        "shadow": tr("a cast shadow"),
        "homogeneity": tr("an even roof"),
        "height": tr("above the ground"),
        "ndvi": tr("no plants"),
    }
    return f"{name}: {meanings[name]}" if name in meanings else name


def curve_label(key: str) -> str:
    labels = {
        "roof.inside": tr("Roof inside"),
        "roof.contrast": tr("More roof inside than around"),
        "gradient.outline": tr("Edges along the outline"),
        "gradient.alignment": tr("Edges square to the sides"),
        "colour.inside": tr("Roof colour inside"),
        "colour.outside": tr("Other colours around"),
        "shadow.lit_roof": tr("No shadow on the roof"),
        "shadow.cast": tr("Shadow beside it"),
        "homogeneity.dark_half": tr("Even dark half"),
        "homogeneity.bright_half": tr("Even bright half"),
        "homogeneity.complete_ends": tr("The roof stops at its ends"),
        "homogeneity.complete_flanks": tr("The roof stops at its sides"),
        "height.raised": tr("Above the ground"),
        "ndvi.bare": tr("Free of plants"),
    }
    return labels.get(key, key)


def features_in_use(date: DateModel, evidence: str) -> prototypes.Prototypes:
    return prototypes.restricted(prototypes.parse(date.prototypes, FEATURES), available_features(date, evidence))


def uses_sun(workspace: Workspace) -> bool:
    """The classic evidence may select shadows in calibration. Learned roofs use them only if the user asks."""
    evidence = workspace.state.evidence
    dates = workspace.model().dates
    return evidence == CLASSIC or any("shadow" in names for one in dates for names in features_in_use(one, evidence))


def available_features(date: DateModel, evidence: str) -> list[str]:
    measured = date.example_values or {key for key in date.curves if key.partition(".")[0] not in NEED_MORE_INPUTS}
    names = [name for name, feature in FEATURES.items() if feature.curve_names()[0] in measured]
    return [name for name in names if name != "roof" or evidence != CLASSIC]


class FeaturePanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.date = choice({date: date_label(date) for date in (AFTER, BEFORE)})
        self.date.setToolTip(tr("Each date has its own features and curves"))
        self.formula = QLineEdit()
        self.formula.setToolTip(tr("Prototypes, such as (gradient AND shadow) OR colour"))
        self.reset_button = button(tr("Reset"), tr("Go back to the calibrated prototypes and curves"))
        self.switches: dict[str, QCheckBox] = {}
        self.plots: dict[str, CurvePlot] = {}
        self._groups: dict[str, QWidget] = {}
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(4)
        column.addWidget(row(self.date, self.formula, self.reset_button, stretch=self.formula))
        for name in FEATURES:
            column.addWidget(self._group(name))
        self.date.activated.connect(workspace.guarded(lambda _: self.refresh()))
        self.formula.editingFinished.connect(workspace.guarded(self._type_formula))
        self.reset_button.clicked.connect(lambda: workspace.update(prototypes={}, curves={}))

    def _group(self, name: str) -> QWidget:
        self._groups[name] = QWidget()
        self.switches[name] = QCheckBox(feature_label(name))
        self.switches[name].clicked.connect(self.workspace.guarded(partial(self._switch, name)))
        column = QVBoxLayout(self._groups[name])
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        column.addWidget(self.switches[name])
        for key in FEATURES[name].curve_names():
            self.plots[key] = CurvePlot(curve_label(key))
            self.plots[key].edited.connect(partial(self._set_curve, key))
            column.addWidget(self.plots[key])
        return self._groups[name]

    def _fitted(self) -> DateModel:
        return self.workspace.model().dates[DATES.index(self.date.currentData())]

    def _available(self) -> list[str]:
        return available_features(self._fitted(), self.workspace.state.evidence)

    def _in_use(self) -> prototypes.Prototypes:
        return features_in_use(self._fitted(), self.workspace.state.evidence)

    def refresh(self) -> None:
        fitted = self._fitted()
        available = self._available()
        in_use = self._in_use()
        state = self.workspace.state
        if not self.formula.isModified():
            self.formula.setText(prototypes.to_text(in_use))
            self.formula.setCursorPosition(0)
        for name, group in self._groups.items():
            group.setVisible(name in available)
            self.switches[name].setChecked(name in prototypes.features_in(in_use))
        for key, plot in self.plots.items():
            plot.setVisible(self.switches[key.partition(".")[0]].isChecked())
            if key in fitted.curves:
                plot.show_curve(
                    fitted.curves[key], fitted.example_values.get(key, ()), fitted.background_values.get(key, ())
                )
        self.reset_button.setEnabled(bool(state.prototypes or state.curves))

    def _set_prototypes(self, chosen: prototypes.Prototypes) -> None:
        self.formula.setModified(False)
        self.workspace.tell("")
        self.workspace.update(
            prototypes=self.workspace.state.prototypes | {self.date.currentData(): prototypes.to_text(chosen)}
        )
        self.refresh()

    def _type_formula(self) -> None:
        if self.formula.isModified():
            self._set_prototypes(prototypes.parse(self.formula.text(), self._available()))

    def _switch(self, name: str, on: bool) -> None:
        """A feature that is switched on must agree in every prototype."""
        in_use = self._in_use()
        if on:
            chosen = tuple((*names, name) for names in in_use or ((),))
        else:
            chosen = prototypes.restricted(in_use, set(FEATURES) - {name})
        if not chosen:
            self.refresh()
            raise InputError(tr("At least one feature must be used. Switch another on first."))
        self._set_prototypes(chosen)

    def _set_curve(self, key: str, threshold: float, spread: float) -> None:
        self.workspace.update(
            curves=self.workspace.state.curves | {f"{self.date.currentData()}/{key}": [threshold, spread]}
        )
