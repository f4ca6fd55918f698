"""The controls above the list. Each shows only what this review can be filtered by."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...engine.buildings.status import ABSENT
from ...i18n import tr
from ...jobs.review.entries import Bounds, Entry
from ...jobs.review.verdicts import ACCEPTED, MISSING, REJECTED, UNSURE
from ...office.vocabulary import permit_labels, verdict_labels
from ..dock.widgets import choice, fit_to_contents, offer, row
from ..project.state import AT_RANDOM, BY_PLACE, LARGEST, LEAST_CERTAIN, MOST_CERTAIN
from .filters import ANY, ANY_CHANGE, DISPUTED, JUST_FOUND, UNCHECKED, UNREGISTERED, WAITING, WITHOUT_PERMIT, Filters
from .store import ReviewStore


class FilterBar(QWidget):
    def __init__(self, store: ReviewStore) -> None:
        super().__init__()
        self.store = store
        orders = {
            LEAST_CERTAIN: tr("Least certain"),
            MOST_CERTAIN: tr("Most certain"),
            LARGEST: tr("Largest"),
            BY_PLACE: tr("By place"),
            AT_RANDOM: tr("At random"),
        }
        self.status, self.verdict, self.order = (fit_to_contents(choice(options)) for options in ({}, {}, orders))
        self.author = choice({})
        self.author.setMinimumContentsLength(len(tr("Any reviewer")) - 2)
        self.search = QgsFilterLineEdit()
        self.order.setToolTip(tr("Which come first"))
        self.search.setShowSearchIcon(True)
        self.search.setPlaceholderText(tr("Key, parcel, address or note"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(row(self.status, self.verdict, self.order))
        layout.addWidget(row(self.search, self.author, stretch=self.search))
        self._forget()
        self.refresh()
        store.reread_some.connect(self._learn)

    def _forget(self) -> None:
        self._authors: set[str] = set()
        self.has_places = self.has_heights = self._has_permits = self._has_disputes = False

    def _learn(self, entries: Iterable[Entry]) -> None:
        """From the entries that change, as a look at all after each verdict would be slow."""
        for entry in entries:
            self._authors |= entry.authors
            self.has_places |= bool(entry.key or entry.parcel)
            self.has_heights |= entry.height_change is not None
            self._has_permits |= bool(entry.permit)
            self._has_disputes |= entry.is_disputed

    def take_review(self) -> None:
        self._forget()
        self._learn(self.store.entries.values())

    def refresh(self) -> None:
        kind = self.store.kind
        statuses = {ANY_CHANGE: tr("Changes"), **self.store.labels}
        statuses |= {UNREGISTERED: tr("Not registered"), UNCHECKED: tr("Not checked")}
        statuses |= {WITHOUT_PERMIT: tr("No permit"), ANY: tr("Everything")}
        verdicts = {ANY: tr("Any verdict"), WAITING: tr("To review")}
        verdicts |= {verdict: verdict_labels()[verdict] for verdict in (ACCEPTED, REJECTED, UNSURE)}
        verdicts |= {JUST_FOUND: tr("Just found"), DISPUTED: tr("Disputed")}
        applies = dict.fromkeys((ABSENT, UNREGISTERED), kind.finds_register_errors)
        applies |= {UNCHECKED: kind.has_register, WITHOUT_PERMIT: self._has_permits, DISPUTED: self._has_disputes}
        authors = {"": tr("Any reviewer"), **{name: name for name in sorted(self._authors)}}
        if self.store.entries or not self.status.count():  # the choices outlast the loading of the next result
            for box, options in ((self.status, statuses), (self.verdict, verdicts)):
                offer(box, {key: text for key, text in options.items() if applies.get(key, True)}, box.currentData())
            offer(self.author, authors, self.author.currentData())
        self.status.setToolTip(permit_labels()[MISSING] * (self.status.currentData() == WITHOUT_PERMIT))
        self.author.setVisible(len(self._authors) > 1 or bool(self.author.currentData()))
        self.search.setVisible(self.has_places or len(self._authors) > 1 or bool(self.search.text()))

    def filters(self, within: Bounds | None) -> Filters:
        status, verdict, author = (box.currentData() for box in (self.status, self.verdict, self.author))
        return Filters(status, verdict, within, author, self.search.text())
