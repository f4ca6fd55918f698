"""Connections to objects that outlive the plugin, such as the project and the map."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer


class Connections:
    def __init__(self) -> None:
        self._made: list[Any] = []

    def add(self, signal: Any, slot: Callable[[], object]) -> None:
        """The slot is called without the signal's arguments."""
        self.add_with_arguments(signal, lambda *_: slot())

    def add_with_arguments(self, signal: Any, slot: Callable[..., object]) -> None:
        self._made.append(signal.connect(slot))

    def close(self) -> None:
        while self._made:
            QObject.disconnect(self._made.pop())


def delayed(parent: QObject, milliseconds: int, slot: Callable[[], object]) -> QTimer:
    """A timer that calls `slot` once, however often it is started in the meantime."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    timer.timeout.connect(slot)
    return timer
