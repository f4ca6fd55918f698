"""The dock: a page for each step, what to do next above them, and the run button below."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QTabWidget, QVBoxLayout, QWidget

from ..i18n import tr
from .banner import Banner
from .connections import Connections
from .date_switch import DateSwitch
from .examples.page import ExamplesPage
from .examples.store import ExampleStore
from .images.page import ImagesPage
from .keys import Keys
from .page import Action, Page, Shared
from .review.page import ReviewPage
from .review.store import ReviewStore
from .run_bar import RunBar
from .runs import Runs
from .sun.page import SunPage
from .tune.page import TunePage
from .widgets import WheelGuard
from .workspace import Workspace


def _scrolling(page: Page) -> QScrollArea:
    area = QScrollArea()
    area.setWidget(page)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setMinimumWidth(page.minimumSizeHint().width() + area.verticalScrollBar().sizeHint().width())
    WheelGuard(page)
    return area


class Dock(QgsDockWidget):
    def __init__(self, iface: QgisInterface, workspace: Workspace) -> None:
        super().__init__("Building Change", iface.mainWindow())
        self.setObjectName("BuildingChangeDock")
        self.workspace = workspace
        self._open_page: Page | None = None
        examples, review, connections = ExampleStore(workspace), ReviewStore(workspace), Connections()
        runs, dates = Runs(workspace, examples, review), DateSwitch(self, workspace, connections)
        self.shared = shared = Shared(iface, workspace, examples, review, runs, dates, connections)
        self.images, self.sun, self.examples = ImagesPage(shared), SunPage(shared), ExamplesPage(shared)
        self.tune, self.review = TunePage(shared), ReviewPage(shared)
        self.pages = [self.images, self.sun, self.examples, self.tune, self.review]
        self.banner, self.tabs, self.run_bar = Banner(workspace), QTabWidget(), RunBar(shared)
        self._lay_out()
        self._keys = Keys(self, iface.mapCanvas(), self._key_actions)

        for signal in (workspace.changed, examples.changed, review.loaded, runs.lane.busy_changed):
            connections.add(signal, self._refresh)
        for page in self.pages:
            connections.add(page.hint_changed, self._show_hint)
        for signal in (self.tabs.currentChanged, self.visibilityChanged):
            connections.add(signal, self._turn_page)
        connections.add(runs.result_arrived, partial(self.open_page, self.review))
        connections.add(self.run_bar.next_button.clicked, lambda: self.open_page(self._next_page()))
        if review.layer is not None:
            self.open_page(self.review)

    def _lay_out(self) -> None:
        self.tabs.setDocumentMode(True)
        self.tabs.tabBar().setExpanding(True)
        self.tabs.setUsesScrollButtons(False)
        for page in self.pages:
            self.tabs.addTab(_scrolling(page), page.title())
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        column.setContentsMargins(2, 2, 2, 4)
        column.setSpacing(4)
        for widget in (self.banner, self.tabs, self.run_bar):
            column.addWidget(widget, int(widget is self.tabs))

    def open_page(self, page: Page | None) -> None:
        if page is not None:
            self.tabs.setCurrentIndex(self.pages.index(page))

    def _next_page(self) -> Page | None:
        """After tuning comes the run, which opens the review itself."""
        later = range(self.tabs.currentIndex() + 1, self.pages.index(self.review))
        return next((self.pages[index] for index in later if self.tabs.isTabEnabled(index)), None)

    def _turn_page(self) -> None:
        page = self.pages[self.tabs.currentIndex()] if self.isUserVisible() else None
        if page is not self._open_page:
            if self._open_page is not None:
                self._open_page.leave()
                self.banner.dismiss_news()
            self._open_page = page
            if page is not None:
                self.workspace.guarded(page.enter)()
        self._refresh()

    def _refresh(self) -> None:
        sun = self.pages.index(self.sun)
        self.tabs.setTabEnabled(sun, not self.workspace.checks_database)
        self.tabs.setTabToolTip(
            sun, tr("A database check does not use the sun") if self.workspace.checks_database else ""
        )
        self.run_bar.refresh(has_next=self._next_page() is not None)
        if self._open_page is not None:
            self.workspace.guarded(self._open_page.refresh)()
        self._show_hint()

    def _show_hint(self) -> None:
        page = self._open_page
        if self.shared.runs.lane.is_busy and not (page is self.review and self.review.list.current):
            self.banner.set_hint(tr("This runs in the background, and you can go on using QGIS meanwhile."))
        elif page is not None:
            can_work = self.workspace.is_ready or page in (self.images, self.review)
            self.banner.set_hint(page.hint() if can_work else tr("First choose what to compare, on the Images tab."))

    def _key_actions(self) -> Mapping[str, Action]:
        if self._open_page is None:
            return {}
        actions = {"F": self.shared.dates.flicker, **self._open_page.keys()}
        return {key: self.workspace.guarded(action) for key, action in actions.items()}

    def shut_down(self) -> None:
        """Stops all work, and takes everything of the dock's off the map."""
        self.shared.connections.close()
        if self._open_page is not None:
            self._open_page.leave()
        self._keys.close()
        for page in self.pages:
            page.shut_down()
        self.shared.runs.lane.close()
        self.shared.review.lane.close()
