"""A QGIS window with the plugin in it, and a user who operates it with the mouse and the keyboard."""

from pathlib import Path

from qgis.core import (
    QgsExpression,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import (
    QgsCollapsibleGroupBoxBasic,
    QgsLayerTreeMapCanvasBridge,
    QgsMapCanvas,
    QgsMapToolPan,
    QgsRubberBand,
)
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMainWindow

from building_change.geodata.vectors import read_layer
from building_change.plugin.plugin import BuildingChangePlugin

LEFT = Qt.MouseButton.LeftButton
NO_BUTTON = Qt.MouseButton.NoButton
CTRL, SHIFT, PLAIN = (getattr(Qt.KeyboardModifier, name + "Modifier") for name in ("Control", "Shift", "No"))
PATIENCE = 300_000  # milliseconds; only a hang reaches it


class Iface(QMainWindow):
    """The part of QgisInterface that the plugin uses. pytest-qgis's has no docks or menus."""

    def __init__(self):
        super().__init__()
        self.canvas = QgsMapCanvas(self)
        self.active = None
        self.toolbar = self.addToolBar("Plugins")
        self.raster_menu = self.menuBar().addMenu("Raster")
        self.bridge = QgsLayerTreeMapCanvasBridge(QgsProject.instance().layerTreeRoot(), self.canvas, self)
        self.bridge.setAutoSetupOnFirstLayer(False)
        self.pan = QgsMapToolPan(self.canvas)
        self.canvas.setMapTool(self.pan)
        self.canvas.freeze(True)  # nobody looks at it
        self.setCentralWidget(self.canvas)
        self.resize(1100, 640)

    def mainWindow(self):
        return self

    def mapCanvas(self):
        return self.canvas

    def activeLayer(self):
        return self.active

    def addTabifiedDockWidget(self, area, dock):
        self.addDockWidget(area, dock)

    def addToolBarIcon(self, action):
        self.toolbar.addAction(action)

    def removeToolBarIcon(self, action):
        self.toolbar.removeAction(action)

    def addPluginToRasterMenu(self, name, action):
        self.raster_menu.addAction(action)

    def removePluginRasterMenu(self, name, action):
        self.raster_menu.removeAction(action)


class Desktop:
    def __init__(self, qtbot, folder):
        self.qtbot = qtbot
        self.folder = folder
        self.project = QgsProject.instance()
        self.iface = Iface()
        self.canvas = self.iface.canvas
        self.project.setFileName(str(folder / "job.qgs"))
        self.iface.show()
        self.iface.activateWindow()
        self.load_plugin()

    def load_plugin(self):
        self.plugin = BuildingChangePlugin(self.iface)
        self.plugin.initGui()
        QApplication.processEvents()
        self.click(self.iface.toolbar.widgetForAction(self.plugin.action))
        self.find_dock()

    def find_dock(self):
        QApplication.processEvents()
        self.dock = self.plugin.dock
        self.workspace = self.plugin.workspace
        self.shared = self.dock.shared
        self.wait()

    @property
    def state(self):
        return self.workspace.state

    @property
    def message(self):
        return self.dock.banner.text.text()

    @property
    def marks(self):
        return [item for item in self.canvas.scene().items() if isinstance(item, QgsRubberBand)]

    def wait(self):
        """Waits until no task is running."""
        slots = [self.shared.runs.slot, self.shared.review.slot]
        live = self.dock.tune.live
        slots += [slot for page in self.dock.tabs.places for slot in page.slots]
        QApplication.processEvents()
        self.qtbot.waitUntil(lambda: not (live.is_working or any(slot.is_busy for slot in slots)), timeout=PATIENCE)

    def add(self, path):
        kind = QgsVectorLayer if Path(path).suffix == ".gpkg" else QgsRasterLayer
        return self.project.addMapLayer(kind(str(path), Path(path).stem))

    def open_images(self, before, after):
        layers = self.add(before), self.add(after)
        self.canvas.setDestinationCrs(layers[1].crs())
        self.canvas.setExtent(layers[1].extent())
        self.qtbot.waitUntil(lambda: self.workspace.is_ready, timeout=PATIENCE)
        return layers

    def take_examples(self, path):
        self.iface.active = self.add(path)
        self.iface.active.selectAll()
        self.click(self.open(self.dock.examples).take_button)

    def review(self, path):
        self.iface.active = self.add(path)
        self.trigger(self.open(self.dock.review).more_button, "Review the active layer")
        self.dock.review.list.view.setFocus()

    def open(self, page):
        tabs, index = self.dock.tabs.places[page]
        last = [(self.dock.tabs, self.dock.tabs.count() - 1)] if tabs is not self.dock.tabs else []
        for widget, place in [*last, (tabs, index)]:
            QTest.mouseClick(widget.tabBar(), LEFT, pos=widget.tabBar().tabRect(place).center())
        QApplication.processEvents()
        return page

    def open_advanced(self):
        """The Tune tab, with its advanced part unfolded."""
        page = self.open(self.dock.tune)
        QTest.mouseClick(page.advanced, LEFT, pos=page.advanced.titleRect().center())
        return page

    def click(self, button):
        assert button.isVisible() and button.isEnabled()
        QTest.mouseClick(button, LEFT, pos=button.rect().center() if button.width() < 60 else self._left_end(button))

    @staticmethod
    def _left_end(button):
        """A check box ignores clicks beyond its text."""
        return QPointF(10, button.height() / 2).toPoint()

    def run(self):
        self.click(self.dock.run_bar.run_button)
        self.wait()

    def trigger(self, button, text):
        next(action for action in button.menu().actions() if action.text().startswith(text)).trigger()
        self.wait()

    def select(self, box, text):
        """By the start of an entry's text, or else by its stored value."""
        self.unfold(box)
        wanted = box.findText(text, Qt.MatchFlag.MatchStartsWith)
        wanted = wanted if wanted >= 0 else box.findData(text.lower())
        assert wanted >= 0 and box.isVisible()
        for _ in range(abs(wanted - box.currentIndex())):
            QTest.keyClick(box, Qt.Key.Key_Down if wanted > box.currentIndex() else Qt.Key.Key_Up)

    def unfold(self, widget):
        for group in self.dock.findChildren(QgsCollapsibleGroupBoxBasic):
            if group.isAncestorOf(widget) and group.isCollapsed():
                QTest.mouseClick(group, LEFT, pos=group.titleRect().center())

    def type_into(self, box, text):
        self.unfold(box)
        box.setFocus()
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)

    def keys(self, *keys):
        for key in keys:
            self.press(key)

    def press(self, key, modifier=PLAIN):
        """Sends the keys to the widget that has the focus."""
        QTest.keyClick(self.iface.focusWidget(), getattr(Qt.Key, f"Key_{key}"), modifier)

    def move(self, widget, place, held=NO_BUTTON):
        # QTest.mouseMove moves the real pointer, and there is none offscreen.
        place = QPointF(place)
        QApplication.sendEvent(widget, QMouseEvent(QEvent.Type.MouseMove, place, place, NO_BUTTON, held, PLAIN))

    def drag(self, widget, start, end):
        QTest.mousePress(widget, LEFT, pos=QPointF(start).toPoint())
        self.move(widget, end, LEFT)
        QTest.mouseRelease(widget, LEFT, pos=QPointF(end).toPoint())

    def pixel(self, x, y):
        """Where a place of the images' CRS is on the screen."""
        point = self.canvas.mapSettings().layerToMapCoordinates(self.workspace.layer("after"), QgsPointXY(x, y))
        return self.canvas.getCoordinateTransform().transform(point).toQPointF().toPoint()

    def click_map(self, *places):
        for place in places:
            self.move(self.canvas.viewport(), self.pixel(*place))
            QTest.mouseClick(self.canvas.viewport(), LEFT, pos=self.pixel(*place))

    def draw(self, *places):
        """Clicks each place, and ends with a right click."""
        self.click_map(*places)
        QTest.mouseClick(self.canvas.viewport(), Qt.MouseButton.RightButton, pos=self.pixel(*places[-1]))

    def click_row(self, row, modifier=PLAIN):
        view = self.dock.review.list.view
        view.scrollTo(view.model().index(row, 1))
        QTest.mouseClick(view.viewport(), LEFT, modifier, view.visualRect(view.model().index(row, 1)).center())

    def reopen(self):
        """Opens the project's file again, as after a crash if it was not saved."""
        path = self.project.fileName()
        self.project.clear()
        assert self.project.read(path)
        QApplication.processEvents()
        self.wait()

    def view_in(self, system, rotation=0):
        image = self.workspace.layer("after")
        self.canvas.setDestinationCrs(type(image.crs())(system))
        self.canvas.setExtent(self.canvas.mapSettings().layerExtentToOutputExtent(image, image.extent()))
        self.canvas.setRotation(rotation)

    def legend_of(self, entry):
        """The label of the symbol that a building is drawn with."""
        layer = self.shared.review.layer
        context = layer.createExpressionContext()
        context.setFeature(layer.getFeature(entry.id))
        value = QgsExpression(layer.renderer().classAttribute()).evaluate(context)
        return next(category.label() for category in layer.renderer().categories() if category.value() == value)

    def rendered(self, date):
        """The map with one date's image."""
        settings = QgsMapSettings(self.canvas.mapSettings())
        settings.setLayers([self.shared.review.layer, self.workspace.layer(date)])
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        return job.renderedImage()

    def shows(self, shape):
        return self.canvas.extent().contains(QgsGeometry.fromWkt(shape.wkt).boundingBox())

    def stored_examples(self):
        """Read directly from the file, not through QGIS."""
        return read_layer(self.state.examples_file).rows

    @property
    def listed(self):
        return self.dock.review.list.table.entries

    @property
    def current(self):
        return self.dock.review.list.current

    def stored(self, number):
        """The file's row with an id."""
        (row,) = (row for row in self.stored_result() if row.values["rv_id"] == number)
        return row

    def stored_result(self):
        return read_layer(self.state.result_file).rows
