"""What the dock's pages have in common."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractButton, QMenu, QVBoxLayout, QWidget

from ..background.runs import Runs
from ..background.tasks import TaskSlot
from ..canvas.date_switch import DateSwitch
from ..canvas.map_tools import Tool
from ..examples.store import ExampleStore
from ..project.connections import Connections
from ..project.workspace import ERROR, Workspace
from ..review.store import ReviewStore
from ..sweep.store import SweepStore

Action = Callable[[], object]
AnyTool = TypeVar("AnyTool", bound=Tool)


@dataclass(frozen=True)
class Shared:
    iface: QgisInterface
    workspace: Workspace
    examples: ExampleStore
    review: ReviewStore
    sweeps: SweepStore
    runs: Runs
    dates: DateSwitch
    connections: Connections  # closed when the plugin is unloaded


class Page(QWidget):
    """A page shows the state and changes it, and keeps none of its own. It marks the map only while it is open."""

    hint_changed = pyqtSignal()

    def __init__(self, shared: Shared) -> None:
        super().__init__()
        self.shared = shared
        self.workspace = shared.workspace
        self.canvas = shared.iface.mapCanvas()
        self.tools: list[Tool] = []
        self.slots: list[TaskSlot] = []  # of the page's own background work
        self.is_open = False
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(6, 6, 6, 6)
        self.column.setSpacing(4)

    def title(self) -> str:
        raise NotImplementedError

    def hint(self) -> str:
        """What to do next."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Shows the state. It is called as the page opens, and on each change while it is open."""
        raise NotImplementedError

    def keys(self) -> Mapping[str, Action]:
        """What keys do, on the page and on the map, by their portable names such as "Ctrl+Z"."""
        return {}

    @property
    def active_tool(self) -> Tool | None:
        return next((tool for tool in self.tools if tool is self.canvas.mapTool()), None)

    def enter(self) -> None:
        self.is_open = True

    def leave(self) -> None:
        self.is_open = False
        self.switch_tools_off()

    def switch_tools_off(self) -> None:
        for tool in self.tools:
            tool.switch_off()

    def shut_down(self) -> None:
        """The plugin is being unloaded. The page has been left already."""
        for tool in self.tools:
            tool.deleteLater()  # the map owns them
        for slot in self.slots:
            slot.close()

    def on(self, signal: Any, action: Action) -> None:
        """Connects without the signal's arguments, and with errors shown in the dock."""
        self.shared.connections.add(signal, self.workspace.guarded(action))

    def while_open(self, signal: Any, action: Action) -> None:
        self.on(signal, lambda: self.is_open and action())

    def tool(self, kind: type[AnyTool], button: QAbstractButton, hint: str = "") -> AnyTool:
        tool = kind(self.canvas, self.workspace, button)
        tool.hint = hint
        self.tools.append(tool)
        for signal in (tool.activated, tool.deactivated):
            signal.connect(self.clear_error_for_hint)
        return tool

    def clear_error_for_hint(self) -> None:
        """An error about the last step must not hide the hint for the next."""
        if self.workspace.notice[0] == ERROR:
            self.workspace.tell("")
        self.hint_changed.emit()

    def menu(self, *sections: Mapping[str, Action]) -> QMenu:
        menu = QMenu(self)
        for actions in sections:
            if menu.actions():
                menu.addSeparator()
            for text, action in actions.items():
                self.on(menu.addAction(text).triggered, action)
        return menu
