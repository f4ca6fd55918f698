"""What reviewers disagree on about the chosen building, and the ways to decide it."""

from __future__ import annotations

from functools import partial

from qgis.PyQt.QtWidgets import QHBoxLayout, QMenu, QWidget
from shapely import wkb

from ...i18n import tr
from ...jobs.review.dating import Span
from ...jobs.review.entries import Entry
from ...jobs.review.verdicts import CHECKSUM, DISPUTE
from ...jobs.review.work import ASPECTS, JUDGEMENT, SHAPE, WKB, Dispute, dispute_of
from ...office.vocabulary import dispute_text, option_text
from ...processing_provider.layers import geometry_of
from ..dock.page import Action, Page
from ..dock.widgets import button, label
from ..project.saved_edits import OUTLINE, Values, values_of
from .listing import checksum_of


class DisputeBar(QWidget):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self.store = page.shared.review
        self.words = label()
        self.button = button(tr("Decide"), tr("Take one reviewer's side. You can also give a verdict of your own."))
        self.button.setMenu(QMenu(self))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.words, 1)
        layout.addWidget(self.button)
        self.hide()

    def show_entry(self, entry: Entry | None) -> None:
        feature = self.store.feature(entry.id) if entry and entry.is_disputed else None
        self.setVisible(feature is not None)
        if entry is None or feature is None:
            return
        dispute = dispute_of(values_of(feature))
        self.words.setText("\n".join(f"≠ {dispute_text(*item)}" for item in dispute.items()))
        menu = self.button.menu()
        for former in menu.actions():  # one of them may be running
            menu.removeAction(former)
            former.deleteLater()
        for text, action in self._choices(entry, dispute):
            attempt = self.store.workspace.guarded(action)
            menu.addAction(text.replace("&", "&&")).triggered.connect(lambda _, attempt=attempt: attempt())

    def _choices(self, entry: Entry, dispute: Dispute) -> list[tuple[str, Action]]:
        choices: list[tuple[str, Action]] = [
            (option_text(about, option), partial(take, entry, option))
            for about, take in ((JUDGEMENT, self._take_verdict), (SHAPE, self._take_outline))
            for option in dispute.get(about, [])
        ]
        if dispute.keys() - ASPECTS:
            rest = {about: options for about, options in dispute.items() if about in ASPECTS}
            choices.append((tr("Keep this row"), partial(self.store.apply, {entry.id: {DISPUTE: rest}})))
            choices.append((tr("Remove this row"), lambda: self.store.apply({}, old=self.store.features([entry.id]))))
        return choices

    def _take_verdict(self, entry: Entry, option: Values) -> None:
        dates = Span.of(option).values(self.store.header.timeline) if self.store.kind.is_history else {}
        self.store.apply({entry.id: option | dates})

    def _take_outline(self, entry: Entry, option: Values) -> None:
        outline = self.store.edits().fitted(geometry_of(wkb.loads(option[WKB], hex=True)))
        self.store.apply({entry.id: option | {OUTLINE: outline, CHECKSUM: checksum_of(outline)}})
