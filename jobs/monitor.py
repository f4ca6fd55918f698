"""How a job reports progress and learns that it is cancelled."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..engine.errors import Cancelled


def _ignore(_: object) -> None:
    """The default callback, which does nothing."""


@dataclass(frozen=True)
class Monitor:
    """`checkpoint` may be called from any thread; the rest only from the job's own."""

    on_progress: Callable[[float], None] = _ignore
    info: Callable[[str], None] = _ignore
    warn: Callable[[str], None] = _ignore
    is_cancelled: Callable[[], bool] = bool

    def checkpoint(self) -> None:
        if self.is_cancelled():
            raise Cancelled

    def progress(self, done: float) -> None:
        """`done` runs from 0 to 1."""
        self.checkpoint()
        self.on_progress(done)

    def part(self, start: float, end: float) -> Monitor:
        """The monitor of a step that takes the job from `start` to `end`."""
        return replace(self, on_progress=lambda done: self.on_progress(start + done * (end - start)))


SILENT = Monitor()
