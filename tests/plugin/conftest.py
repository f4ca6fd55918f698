import pytest
from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from building_change.tests.plugin.desktop import PATIENCE, Desktop
from building_change.tests.plugin.prepared import cadastre, check_from_truth, result_from_truth


@pytest.fixture
def desktop(qgis_app, qtbot, tmp_path):
    made = Desktop(qtbot, tmp_path)
    yield made
    made.plugin.unload()
    QgsSettings().remove("building_change")
    qtbot.waitUntil(lambda: not QgsApplication.taskManager().countActiveTasks(), timeout=PATIENCE)
    made.project.clear()
    sip.delete(made.iface)


@pytest.fixture
def ready(desktop, village):
    """With the village's two images chosen."""
    desktop.open_images(village.before, village.after)
    return desktop


@pytest.fixture
def reviewing(ready, village, tmp_path):
    """On the review page, with the village's true buildings as the result."""
    ready.review(result_from_truth(village.truth, tmp_path / "result.gpkg"))
    return ready


@pytest.fixture
def checking(desktop, village, tmp_path):
    """On the review page of a database check. The database is in degrees, and has a key with gaps."""
    desktop.database = desktop.add(cadastre(village.database, tmp_path / "cadastre.gpkg"))
    image = desktop.add(village.after)
    desktop.canvas.setDestinationCrs(image.crs())
    desktop.canvas.setExtent(image.extent())
    desktop.select(desktop.dock.images.mode, "Database")
    desktop.review(check_from_truth(village, tmp_path / "check.gpkg"))
    return desktop


@pytest.fixture
def agree(monkeypatch):
    """Call it with whether the user says yes to questions."""
    buttons = QMessageBox.StandardButton
    return lambda yes: monkeypatch.setattr(QMessageBox, "question", lambda *_: buttons.Yes if yes else buttons.No)


@pytest.fixture
def answer_dialogs(monkeypatch):
    """Call it with the path that the user picks in file dialogs."""

    def answer(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *asked: (str(path), asked[3].split(";;")[0]))
        return path

    return answer
