"""Runs the sample town through qgis_process, and leaves a GeoPackage, a project and a picture: demo.py FOLDER"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRect, QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

from ..engine.buildings.status import STATUSES
from ..jobs.sample_town import SampleTown
from ..processing_provider.styles import STATUS_COLOURS, status_label, style_by_status
from .qgis_process import QgisProcess

SIDE = 640
GAP = 8
CAPTION = 36


def _render(layers: list[QgsMapLayer]) -> QImage:
    settings = QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[-1].crs())
    settings.setOutputSize(QSize(SIDE, SIDE))
    settings.setExtent(layers[-1].extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def _picture(before: QgsRasterLayer, after: QgsRasterLayer, buildings: QgsVectorLayer) -> QImage:
    picture = QImage(2 * SIDE + GAP, SIDE + CAPTION, QImage.Format.Format_RGB32)
    picture.fill(QColor("#222222"))
    painter = QPainter(picture)
    painter.setFont(QFont("DejaVu Sans", 11))
    painter.drawImage(0, 0, _render([before]))
    painter.drawImage(SIDE + GAP, 0, _render([buildings, after]))
    captions = [(12, "Before", "#ffffff"), (SIDE + GAP + 12, "After", "#ffffff")]
    captions += [(SIDE + 110 + 130 * k, f"■ {status_label(s)}", STATUS_COLOURS[s]) for k, s in enumerate(STATUSES)]
    for left, text, colour in captions:
        painter.setPen(QColor(colour))
        painter.drawText(QRect(left, SIDE, 200, CAPTION), Qt.AlignmentFlag.AlignVCenter, text)
    painter.end()
    return picture


def _present(town: SampleTown, result: Path) -> None:
    before, after = QgsRasterLayer(str(town.before), "Before"), QgsRasterLayer(str(town.after), "After")
    buildings = QgsVectorLayer(str(result), "Buildings")
    style_by_status(buildings)
    _picture(before, after, buildings).save(str(result.with_name("demo.png")))
    project = QgsProject.instance()
    project.setCrs(after.crs())
    for layer in (before, after, buildings):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    if not project.write(str(result.with_name("demo.qgz"))):
        raise RuntimeError(project.error())
    project.clear()


def main(folder: Path) -> None:
    town = SampleTown.inside(folder)
    result = folder / "buildings.gpkg"
    with tempfile.TemporaryDirectory() as home:
        qgis = QgisProcess(Path(home))
        qgis.run("sampletown", OUTPUT=folder)
        qgis.run("detectchanges", BEFORE=town.before, AFTER=town.after, TRAINING=town.examples, OUTPUT=result)
        print(qgis.run("score", INPUT=result, REFERENCE=town.truth).rpartition("Results")[2].strip("-\n"))
        application = QgsApplication([], False, home)
        application.initQgis()
        _present(town, result)
        application.exitQgis()
    print(f"\nSee demo.png, demo.qgz and buildings.gpkg in {folder}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
