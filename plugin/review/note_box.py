"""The box for a building's note. The text is kept if a run ends while the user is typing."""

from __future__ import annotations

from html import escape

from qgis.PyQt.QtWidgets import QLineEdit

from ...i18n import tr
from ...jobs.review.entries import Entry
from ...jobs.review.verdicts import NOTE, NOTE_AUTHOR
from ..dock.page import Page
from ..project.workspace import WARNING
from .signature import reviewer


class NoteBox(QLineEdit):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self.store = page.shared.review
        self.workspace = page.workspace
        self._number: int | None = None  # of the building that the box is about
        self._waiting: dict[int | None, str] = {}  # notes that were finished while the review could not be written
        self.setPlaceholderText(tr("Note (N)"))
        for signal in (self.editingFinished, self.store.locking):
            page.on(signal, self.save)
        for signal in (self.store.loaded, self.store.unlocked):
            page.on(signal, self._write)
        page.on(self.store.replaced, self._forget_building)

    def show_entry(self, entry: Entry | None) -> None:
        if not self.isModified() and (entry or not self.hasFocus()):
            self._number = entry.number if entry else None
            if self.text() != (note := entry.note if entry else ""):
                self.setText(note)
        self.setReadOnly(self.store.access.is_read_only)
        self.setToolTip(escape(entry.note_author) if entry else "")
        self.setEnabled(entry is not None or self.hasFocus())  # or the letters would go to the list, as commands

    def save(self) -> None:
        if self.isModified():
            self.setModified(False)
            self._waiting[self._number] = self.text().strip()
        self._write()

    def _forget_building(self) -> None:
        self._number = None
        self._waiting = {None: " ".join(self._waiting.values())} if self._waiting else {}

    def _write(self) -> None:
        while self._waiting and self.store.is_writable:
            number, note = self._waiting.popitem()
            entry = self.store.numbered(number)
            if entry is None:
                message = tr('Your note was not saved, as its building is no longer in the result: "{note}"')
                self.workspace.tell(message.format(note=note), WARNING)
            elif note != entry.note:
                self.store.apply({entry.id: {NOTE: note or None, NOTE_AUTHOR: reviewer() if note else None}})
