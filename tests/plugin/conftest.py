import pytest
from qgis.core import QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QFileDialog

from building_change.tests.plugin.desktop import PATIENCE, Desktop, result_from_truth


@pytest.fixture
def desktop(qgis_app, qtbot, tmp_path):
    made = Desktop(qtbot, tmp_path)
    yield made
    made.plugin.unload()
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
def answer_dialogs(monkeypatch):
    """Call it with the path that the user picks in file dialogs."""

    def answer(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *asked: (str(path), asked[3].split(";;")[0]))
        return path

    return answer
