"""The dock: a page for each step, what to do next above them, and the run button below."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

from qgis.gui import QgisInterface, QgsDockWidget
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...i18n import tr
from ..background.runs import Runs
from ..canvas.date_switch import DateSwitch
from ..examples.page import ExamplesPage
from ..examples.store import ExampleStore
from ..hand_over.page import HandOverPage
from ..images.page import ImagesPage
from ..images.preselection import preselect_for_database
from ..project.connections import Connections, delayed
from ..project.workspace import Workspace
from ..review.page import ReviewPage
from ..review.store import ReviewStore
from ..sun.page import SunPage
from ..sweep.page import SweepPage
from ..sweep.store import SweepStore
from ..tune.page import TunePage
from .banner import Banner
from .help import HelpWindow
from .keys import Keys
from .page import Action, Page, Shared
from .run_bar import RunBar
from .tabs import Tabs
from .widgets import is_typing

WIDTH_IN_DIGITS = 48


class Dock(QgsDockWidget):
    def __init__(self, iface: QgisInterface, workspace: Workspace) -> None:
        super().__init__("Building Change", iface.mainWindow())
        self.setObjectName("BuildingChangeDock")
        self.workspace = workspace
        self._open_page: Page | None = None
        examples = ExampleStore(workspace)
        review = ReviewStore(workspace)
        connections = Connections()
        runs = Runs(workspace, examples, review)
        dates = DateSwitch(self, workspace, iface.mapCanvas(), connections)
        self.shared = shared = Shared(iface, workspace, examples, review, SweepStore(review), runs, dates, connections)
        self.images = ImagesPage(shared)
        self.review = ReviewPage(shared)
        self.sweep = SweepPage(shared)
        self.hand_over = HandOverPage(shared)
        self.examples = ExamplesPage(shared)
        self.tune = TunePage(shared)
        self.sun = SunPage(shared)
        self.tabs = Tabs([self.images, self.review, self.sweep, self.hand_over], [self.examples, self.tune, self.sun])
        self.banner = Banner(workspace)
        self.run_bar = RunBar(shared)
        self.help = HelpWindow(self)
        self._lay_out()
        self._keys = Keys(self, iface.mapCanvas(), self._key_actions)
        self._connect()
        if workspace.layer("result") is not None:
            self.open_page(self.review)

    def _lay_out(self) -> None:
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        column.setContentsMargins(2, 2, 2, 4)
        column.setSpacing(4)
        for widget in (self.banner, self.tabs, self.run_bar):
            column.addWidget(widget, int(widget is self.tabs))

    def _connect(self) -> None:
        shared = self.shared
        workspace = self.workspace
        connections = self.shared.connections
        for signal in (workspace.changed, shared.examples.changed, shared.review.loaded, shared.runs.slot.busy_changed):
            connections.add(signal, self._refresh)
        for page in self.tabs.places:
            connections.add(page.hint_changed, self._show_hint)
        for signal in (self.tabs.turned, self.visibilityChanged):
            connections.add(signal, self._turn_page)
        preselect = partial(preselect_for_database, workspace)
        connections.add(self.images.mode.activated, preselect)
        connections.add(workspace.project.layersAdded, delayed(self, 0, self._preselect_more).start)
        connections.add(shared.runs.result_arrived, lambda: self.open_page(None if is_typing() else self.review))
        connections.add(self.sweep.sample_wanted, self._start_sample)
        connections.add(self.run_bar.next_button.clicked, lambda: self.open_page(self._next_page()))
        connections.add(self.banner.help_button.clicked, self._show_help)

    def comfortable_width(self) -> int:
        """All tabs show in it, and the review's list has room."""
        digit = self.fontMetrics().horizontalAdvance("0")
        return int(max(self.tabs.tabBar().sizeHint().width() + digit, WIDTH_IN_DIGITS * digit))

    def _preselect_more(self) -> None:
        if self._open_page is self.images and not self.workspace.is_ready:
            preselect_for_database(self.workspace)

    def _start_sample(self) -> None:
        self.open_page(self.review)
        self.workspace.guarded(self.review.start_sample)()

    def guide_headings(self) -> dict[Page, str]:
        return {
            self.images: "Compare two images",
            self.review: "Review",
            self.sweep: "Sweep for what was missed",
            self.hand_over: "Hand over",
            self.examples: "Outline examples",
            self.tune: "Tune",
            self.sun: "Set the sun",
        }

    def _show_help(self) -> None:
        self.help.show_section(self.guide_headings()[self.tabs.page])

    def open_page(self, page: Page | None) -> None:
        if page is not None:
            self.tabs.open_page(page)

    def _next_page(self) -> Page | None:
        """After tuning comes the run, which opens the review itself."""
        following: dict[Page, Page] = {self.examples: self.tune, self.sun: self.tune}
        if self.workspace.layer("result") is not None:
            following |= {self.images: self.review, self.review: self.sweep, self.sweep: self.hand_over}
        return following.get(self.tabs.page)

    def _turn_page(self) -> None:
        page = self.tabs.page if self.isUserVisible() else None
        if page is not self._open_page:
            if self._open_page is not None:
                self._open_page.leave()
                self.banner.dismiss_notice()
            self._open_page = page
            if page is not None:
                self.workspace.guarded(page.enter)()
            else:
                self.shared.dates.switch_swipe(False)
        self._refresh()

    def _refresh(self) -> None:
        self.tabs.disable_page(self.sun, tr("A register check does not use the sun") * self.workspace.kind.is_check)
        self.run_bar.refresh(has_next=self._next_page() is not None)
        if self._open_page is not None:
            self.workspace.guarded(self._open_page.refresh)()
        self._show_hint()

    def _show_hint(self) -> None:
        page = self._open_page
        if self.shared.runs.slot.is_busy and not (page is self.review and self.review.list.current):
            self.banner.set_hint(tr("This runs in the background, and you can go on using QGIS meanwhile."))
        elif page is not None:
            can_work = self.workspace.has_images or page in (self.images, self.review)
            self.banner.set_hint(page.hint() if can_work else tr("First choose what to compare, on the Images tab."))

    def _key_actions(self) -> Mapping[str, Action]:
        page = self._open_page
        dates = self.shared.dates
        if page is None:
            return {}
        actions = {"F": dates.flicker, "Shift+F": partial(dates.flicker, -1), "C": dates.swipe_button.click}
        actions |= {"F1": self._show_help, **page.keys()}
        if page.active_tool is not None:
            actions |= page.active_tool.keys()
        return {key: self.workspace.guarded(action) for key, action in actions.items()}

    def shut_down(self) -> None:
        """Stops all work, and removes the dock's marks and tools from the map."""
        self.shared.connections.close()
        if self._open_page is not None:
            self._open_page.leave()
        self._keys.close()
        self.shared.dates.switch_swipe(False)
        for page in self.tabs.places:
            page.shut_down()
        self.shared.runs.slot.close()
        self.shared.review.close()
