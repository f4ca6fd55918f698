"""Short ways to build and to update the dock's widgets."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsSettings
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapLayerComboBox
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QColor, QPalette, QWheelEvent
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QSizePolicy,
    QSlider,
    QTextEdit,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...geodata.staging import unused

LAST_FOLDER = "building_change/last_folder"


def label(text: str = "") -> QLabel:
    """Always plain text, because layer names and notes end up in labels."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(True)
    return made


def button(text: str, tip: str = "", icon: str = "") -> QPushButton:
    """`icon` names one of QGIS's own, which follow its theme."""
    made = QPushButton(QgsApplication.getThemeIcon(f"/{icon}.svg"), text) if icon else QPushButton(text)
    made.setToolTip(tip)
    return made


def icon_button(icon: str, tip: str) -> QToolButton:
    made = QToolButton()
    made.setIcon(QgsApplication.getThemeIcon(f"/{icon}.svg"))
    made.setToolTip(tip)
    made.setAccessibleName(tip)
    return made


def narrow(box: QComboBox) -> QComboBox:
    """Stops a long entry from widening the dock."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    box.setMinimumContentsLength(6)
    return box


def choice(options: Mapping[str, str]) -> QComboBox:
    """`options` are labels by value."""
    box = narrow(QComboBox())
    for value, text in options.items():
        box.addItem(text, value)
    return box


def fit_to_contents(box: QComboBox) -> QComboBox:
    """Makes the box wide enough for every entry, in any language."""
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
    box.setMinimumContentsLength(0)
    return box


def choose(box: QComboBox, value: str) -> None:
    box.setCurrentIndex(box.findData(value))


def row(*widgets: QWidget, stretch: QWidget | None = None) -> QWidget:
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget, int(widget is stretch))
    return made


def form(parent: QWidget | None = None) -> QFormLayout:
    layout = QFormLayout(parent)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    layout.setHorizontalSpacing(10)
    return layout


def fold(title: str, layout: QLayout) -> QgsCollapsibleGroupBoxBasic:
    """A group that starts folded. It has one child, so that the rows inside may be shown and hidden meanwhile."""
    group = QgsCollapsibleGroupBoxBasic(title)
    inner = QWidget()
    inner.setLayout(layout)
    layout.setContentsMargins(0, 0, 0, 0)
    QVBoxLayout(group).addWidget(inner)
    group.setCollapsed(True)
    return group


def layer_picker(kind: Any) -> QgsMapLayerComboBox:
    picker = narrow(QgsMapLayerComboBox())
    picker.setFilters(kind)
    picker.setAllowEmptyLayer(True)
    return picker


def offer(box: QComboBox, options: Mapping[str, str], chosen: str) -> None:
    """Gives a `choice` other options."""
    if [(box.itemData(k), box.itemText(k)) for k in range(box.count())] != list(options.items()):
        box.clear()
        for value, text in options.items():
            box.addItem(text, value)
    box.setCurrentIndex(max(box.findData(chosen), 0))


def show_row(layout: QFormLayout, field: QWidget, visible: bool) -> None:
    field.setVisible(visible)
    layout.labelForField(field).setVisible(visible)


def foreground_colour(widget: QWidget, alpha: int = 255) -> QColor:
    """A colour to paint with. It is chosen from the background, as QGIS's dark themes leave the text colour dark."""
    level = 225 if widget.palette().color(QPalette.ColorRole.Window).lightness() < 128 else 25
    return QColor(level, level, level, alpha)


class Progress(QWidget):
    """Text above a thin bar, because text on an ordinary bar cannot be read in QGIS's dark themes."""

    def __init__(self) -> None:
        super().__init__()
        self.words = QLabel()
        self.bar = QProgressBar()
        self.words.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.bar.setTextVisible(False)
        self.bar.setFixedHeight(6)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addWidget(self.words)
        layout.addWidget(self.bar)

    def show_progress(self, words: str, done: int, total: int) -> None:
        self.words.setText(words)
        self.bar.setRange(0, max(total, 1))
        self.bar.setValue(done)


@contextmanager
def silently(widget: QObject) -> Iterator[None]:
    blocked = widget.blockSignals(True)
    try:
        yield
    finally:
        widget.blockSignals(blocked)


class WheelGuard(QObject):
    """Lets the wheel scroll a page without changing the boxes and sliders that pass under the pointer."""

    def __init__(self, page: QWidget) -> None:
        super().__init__(page)
        for widget in page.findChildren((QComboBox, QAbstractSpinBox, QSlider)):
            widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            widget.installEventFilter(self)

    def eventFilter(self, watched: QWidget, event: QEvent) -> bool:
        if isinstance(event, QWheelEvent) and not watched.hasFocus():
            event.ignore()
            return True
        return False


def is_typing() -> bool:
    """Moving the focus now would turn the next letters into commands."""
    return isinstance(QApplication.focusWidget(), (QLineEdit, QAbstractSpinBox, QTextEdit, QPlainTextEdit))


def confirm(question: str) -> bool:
    asked = QApplication.activeWindow(), "Building Change", f"<p>{escape(question)}</p>"
    return bool(QMessageBox.question(*asked) == QMessageBox.StandardButton.Yes)


def _ask(ask: Callable[..., tuple[str, str]], parent: QWidget, title: str, name: str, kinds: str) -> tuple[str, str]:
    """A `name` without a folder is offered in the one that was used last."""
    start = Path(QgsSettings().value(LAST_FOLDER, str(Path.home()))) / name
    path, kind = ask(parent, title, str(start), kinds)
    if path:
        QgsSettings().setValue(LAST_FOLDER, str(Path(path).parent))
    return path, kind


def file_to_open(parent: QWidget, title: str, kinds: str) -> str:
    return _ask(QFileDialog.getOpenFileName, parent, title, "", kinds)[0]


def files_to_open(parent: QWidget, title: str, kinds: str) -> list[str]:
    return list(QFileDialog.getOpenFileNames(parent, title, QgsSettings().value(LAST_FOLDER, ""), kinds)[0])


def ask_folder(parent: QWidget, title: str) -> str:
    return _ask(lambda *asked: (QFileDialog.getExistingDirectory(*asked[:3]), ""), parent, title, "", "")[0]


def file_to_save(parent: QWidget, title: str, name: str, kinds: str) -> str:
    """A name without an extension gets that of the chosen format. It is "" if the user cancels."""
    path, kind = _ask(QFileDialog.getSaveFileName, parent, title, name, kinds)
    if not path or Path(path).suffix:
        return path
    return str(unused(Path(path + kind.rpartition("*")[2].rstrip(")"))))  # the dialog did not ask about replacing this
