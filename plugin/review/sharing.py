"""Splits the review into packages for colleagues, and merges those back."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.gui import QgsFieldComboBox
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QSpinBox, QWidget

from ...i18n import tr, trn
from ...office.review.copies import reading
from ...office.sharing.merge import Merge, merge_reviews
from ...office.sharing.packages import MAX_PACKAGES, split_review
from ...processing_provider.compat import POLYGON_LAYERS
from ...processing_provider.layers import plain_layer
from ..background.tasks import Feedback
from ..dock.page import Shared
from ..dock.widgets import ask_folder, form, label, layer_picker
from ..project.workspace import INFO, OURS, WARNING


class SplitDialog(QDialog):
    def __init__(self, parent: QWidget, shared: Shared) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Split the review"))
        self.setMinimumWidth(60 * self.fontMetrics().averageCharWidth())
        self.count = QSpinBox()
        self.count.setRange(1, MAX_PACKAGES)
        self.count.setValue(2)
        self.areas = layer_picker(POLYGON_LAYERS)
        self.areas.setExceptedLayerList(
            [one for one in shared.workspace.project.mapLayers().values() if one.customProperty(OURS)]
        )
        self.areas.setLayer(None)
        self.names = QgsFieldComboBox()
        self.names.setAllowEmptyFieldName(True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        layout = form(self)
        layout.addRow(label(tr("Each package is one file. A colleague needs only that file and the same images.")))
        layout.addRow(tr("Equal shares"), self.count)
        layout.addRow(tr("Or one for each polygon of"), self.areas)
        layout.addRow(tr("Named by"), self.names)
        layout.addRow(buttons)
        self.areas.layerChanged.connect(self.names.setLayer)
        self.areas.layerChanged.connect(lambda layer: self.count.setEnabled(layer is None))
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)


def split(shared: Shared, parent: QWidget) -> None:
    source, key = shared.review.file(), shared.review.key_field
    dialog = SplitDialog(parent, shared)
    is_confirmed = shared.review.save_layer_edits() and dialog.exec()
    dialog.deleteLater()
    if not is_confirmed:
        return
    polygons, count, name_field = dialog.areas.currentLayer(), dialog.count.value(), dialog.names.currentField()
    districts = None if polygons is None else plain_layer(polygons.name(), polygons.crs(), polygons.getFeatures())

    def work(feedback: Feedback) -> list[Path]:
        with reading(source) as review:
            return split_review(review.with_key(key), Path(folder), count, districts, name_field, feedback.monitor())

    def finish(files: list[Path]) -> None:
        text = trn("{count} package is written to {folder}.", "{count} packages are written to {folder}.", len(files))
        shared.workspace.tell(text.format(count=len(files), folder=folder))

    if folder := ask_folder(parent, tr("Choose a folder for the packages")):
        shared.runs.start(tr("Splitting the review"), work, finish)


def merge_in(shared: Shared, sources: Sequence[Path | str]) -> None:
    """The merged review is a new file, so the one before it remains."""
    workspace, review = shared.workspace, shared.review
    own = review.file()
    review.check_replaceable()
    target, subject = workspace.new_file("changes.gpkg"), workspace.state.result_of

    def show(merge: Merge) -> None:
        review.show(target, subject, replacing=True)
        hint = tr("The filter Disputed lists them.") * bool(merge.conflicts.rows)
        workspace.tell(f"{merge.in_words()} {hint}".strip(), WARNING if hint else INFO)

    if sources and review.save_layer_edits():
        review.locking.emit()  # a note that is being typed must be in the file before that is read
        shared.runs.start(
            tr("Merging"), lambda feedback: merge_reviews([own, *sources], target, feedback.monitor()), show
        )
        review.lock()
