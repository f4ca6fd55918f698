"""The dock's tabs: the steps of the job in their order, and the optional pages together in the last tab."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QTabWidget

from ...i18n import tr
from .page import Page
from .widgets import WheelGuard


def _scrolling(page: Page) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(page)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setMinimumWidth(page.minimumSizeHint().width() + area.verticalScrollBar().sizeHint().width())
    WheelGuard(page)
    return area


class Tabs(QTabWidget):
    turned = pyqtSignal()

    def __init__(self, steps: Sequence[Page], optional: Sequence[Page]) -> None:
        super().__init__()
        self.optional = QTabWidget()
        self.places: dict[Page, tuple[QTabWidget, int]] = {}
        for tabs, pages in ((self, steps), (self.optional, optional)):
            tabs.setDocumentMode(True)
            tabs.tabBar().setExpanding(True)
            tabs.setElideMode(Qt.TextElideMode.ElideNone)
            tabs.setUsesScrollButtons(True)  # they show only in a dock that is too narrow
            self.places |= {page: (tabs, tabs.addTab(_scrolling(page), page.title())) for page in pages}
            tabs.currentChanged.connect(self.turned)
        self.setTabToolTip(self.addTab(self.optional, tr("Optional")), tr("Ways to improve a result that is poor"))

    @property
    def page(self) -> Page:
        tabs = self.optional if self.currentWidget() is self.optional else self
        return tabs.currentWidget().widget()

    def open_page(self, page: Page) -> None:
        tabs, index = self.places[page]
        tabs.setCurrentIndex(index)
        if tabs is self.optional:
            self.setCurrentWidget(tabs)

    def disable_page(self, page: Page, reason: str) -> None:
        """Disables the tab and shows `reason` as its tooltip. An empty reason enables it again."""
        tabs, index = self.places[page]
        tabs.setTabEnabled(index, not reason)
        tabs.setTabToolTip(index, reason)
