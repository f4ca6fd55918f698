"""Whether this dock may write to the review, or someone else has it open."""

from __future__ import annotations

from pathlib import Path

from ...i18n import tr
from ...office.sharing.lock import Holder, Lock, holder_of
from .signature import reviewer


class Access:
    def __init__(self) -> None:
        self._lock: Lock | None = None

    @property
    def path(self) -> Path | None:
        return self._lock.review if self._lock else None

    @property
    def is_read_only(self) -> bool:
        return self._lock is not None and not self._lock.is_held

    @property
    def holder(self) -> Holder | None:
        """Who else has it."""
        return holder_of(self._lock.review) if self._lock and self.is_read_only else None

    def ask(self, path: Path | None, by_force: bool = False) -> None:
        """Gives up the former review, and asks for this one."""
        if self._lock:
            self._lock.release()
        self._lock = Lock(path, reviewer(), by_force) if path else None

    def refusal(self) -> str:
        if holder := self.holder:
            return f"{holder.in_words()} " + tr("You can look, but not change it.")
        return tr("The review was open elsewhere, or its folder cannot be written to. Press Take over to work on it.")
