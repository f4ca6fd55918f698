"""Times the review of 50,000 buildings. It is not part of the suite: run it with `pytest -s` and its path."""

import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QInputDialog
from shapely.geometry import box

from building_change.geodata.vectors import Row, read_layer, write_layer
from building_change.jobs.findings import BUILDING_FIELDS
from building_change.office.review.carry_over import open_for_review
from building_change.office.review.file import read_review
from building_change.tests.plugin.desktop import CTRL

COUNT = 50_000
ACROSS = 224


@contextmanager
def timed(step, times=1):
    start = time.process_time()
    yield
    QApplication.processEvents()
    print(f"{step:50} {(time.process_time() - start) / times:7.3f} s of processor time")


def city(path, system):
    """Every second building is a change."""
    rows = []
    confidences = np.random.default_rng(0).random(COUNT).round(3).tolist()
    for number, confidence in enumerate(confidences):
        x, y = 360_005 + 25 * (number % ACROSS), 5_269_980 - 25 * (number // ACROSS)
        values = {"status": ("new", "unchanged")[number % 2], "confidence": confidence, "area_m2": 140.0}
        rows.append(Row(box(x, y, x + 14, y + 10), values))
    write_layer(path, system, BUILDING_FIELDS, rows)
    return path


def test_speed(ready, village, tmp_path, monkeypatch):
    page = ready.dock.review
    system = read_layer(village.truth).crs
    first, second = (city(tmp_path / name, system) for name in ("first.gpkg", "second.gpkg"))
    with timed("take a result under review (background)"):
        ready.review(first)
    ready.project.write()
    with timed("reopen the project (mostly background)"):
        ready.reopen()
    ready.open(page).list.view.setFocus()
    for order in ("By place", "At random", "Least certain"):
        with timed(f"order: {order}"):
            page.list.order.setCurrentText(order)
            page.list.order.activated.emit(0)
        ready.press("Return")
        with timed("  a verdict", 20):
            for _ in range(20):
                ready.press("A")
                QApplication.processEvents()
    with timed("draw a building in"):
        ready.canvas.setExtent(ready.workspace.layer("after").extent())
        ready.press("D")
        ready.click_map((360_040, 5_269_880), (360_060, 5_269_880), (360_060, 5_269_890))
    ready.press("Escape")
    page.list.order.setCurrentText("By place")
    page.list.order.activated.emit(0)
    monkeypatch.setattr(QInputDialog, "getInt", lambda *_: (50, True))
    with timed("select 12,500 scattered rows"):
        ready.trigger(page.more_button, "Select the open rows above")
    with timed("accept them"):
        ready.press("A")
    with timed("undo that"):
        ready.press("Z", CTRL)
    ready.press("Y", CTRL)
    with timed("open the Hand over tab"):
        ready.open(ready.dock.hand_over)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *asked: (asked[2], ""))
    with timed("write the hand-over (background)"):
        ready.click(ready.dock.hand_over.write_button)
        ready.wait()
    print(ready.message, [(file.name, file.stat().st_size) for file in Path(tmp_path).glob("job_changes*")])
    with timed("carry the review over to a new run (background)"):
        open_for_review(second, earlier=read_review(ready.state.result_file))
