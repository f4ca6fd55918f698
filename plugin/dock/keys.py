"""Single keys for the open page, which work in the dock and on the map."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtGui import QKeyEvent, QKeySequence
from qgis.PyQt.QtWidgets import QAbstractButton, QAbstractItemView, QScrollArea, QTabBar, QWidget

from .page import Action


def key_name(event: QKeyEvent) -> str:
    name = QKeySequence(event.key()).toString()
    held = event.modifiers()
    if held & Qt.KeyboardModifier.ShiftModifier and not name.isdigit():  # French keyboards need Shift for digits
        name = f"Shift+{name}"
    if held & (Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.MetaModifier):
        name = f"Alt+{name}"
    return f"Ctrl+{name}" if held & Qt.KeyboardModifier.ControlModifier else name


class Keys(QObject):
    """An event filter, because shortcuts would clash with QGIS's own and would fire in text boxes."""

    def __init__(self, dock: QWidget, canvas: QgsMapCanvas, actions: Callable[[], Mapping[str, Action]]) -> None:
        super().__init__(dock)
        self.canvas = canvas
        self.actions = actions
        # A click on a picture or a label gives the focus to the page's scroll area.
        for widget in (canvas, *dock.findChildren((QAbstractButton, QAbstractItemView, QScrollArea, QTabBar))):
            if widget.window() is dock.window():  # not the list of an open combo box
                widget.installEventFilter(self)

    def close(self) -> None:
        self.canvas.removeEventFilter(self)

    def _is_digitising(self) -> bool:
        tool = self.canvas.mapTool()
        return tool is not None and bool(tool.flags() & QgsMapTool.Flag.EditTool)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() not in (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride):
            return False
        if isinstance(watched, QScrollArea) and not watched.hasFocus():  # a key that a text box has passed on
            return False
        action = self.actions().get(key_name(event))
        if action is None or (watched is self.canvas and self._is_digitising()):
            return False
        event.accept()
        # A key that is held down must not judge building after building.
        if event.type() == QEvent.Type.KeyPress and not event.isAutoRepeat():
            action()
        return True
