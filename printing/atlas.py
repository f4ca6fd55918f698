"""Prints the sheets as an atlas. It uses a project of its own, so any thread may run it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeedback,
    QgsLayoutExporter,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProject,
    QgsReadWriteContext,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtXml import QDomDocument

from ..engine.errors import InputError
from ..geodata.staging import cannot_write, staged
from ..i18n import tr
from ..jobs.calibration.training import AFTER, BEFORE
from ..jobs.monitor import Monitor
from ..office.hand_over.sheets import SheetFiles
from .layers import image_layer, outlines_layer

TEMPLATE = Path(__file__).parents[1] / "resources" / "sheet.qpt"


def read_template(path: Path | str = TEMPLATE) -> str:
    try:
        return Path(path).read_text(encoding="utf-8")
    except (OSError, UnicodeError) as error:
        raise InputError(
            tr("{path} cannot be read as a layout template (.qpt). Check the path.").format(path=path)
        ) from error


def layout_from(template: str, project: QgsProject) -> QgsPrintLayout:
    document = QDomDocument()
    document.setContent(template)
    layout = QgsPrintLayout(project)
    layout.loadFromTemplate(document, QgsReadWriteContext())
    if not isinstance(layout.itemById(AFTER), QgsLayoutItemMap):
        sip.delete(layout)
        raise InputError(
            tr(
                'The sheet\'s template needs a map with the item id "after". Start from the one that comes with the '
                "plugin."
            )
        )
    return layout


def _maps(files: SheetFiles, project: QgsProject) -> dict[str, list[QgsMapLayer]]:
    """The layers by a map's item id. With one image, the first map shows it bare."""
    outlines = project.addMapLayer(outlines_layer(files.outlines))
    images = [project.addMapLayer(image_layer(image)) for image in files.images]
    maps = {f"image {number}": [outlines, image] for number, image in enumerate(images, 1)}
    return maps | {BEFORE: [outlines, images[0]] if images[1:] else images, AFTER: [outlines, images[-1]]}


def _set_up(layout: QgsPrintLayout, files: SheetFiles) -> None:
    project = layout.project()
    sheets = project.addMapLayer(QgsVectorLayer(str(files.sheets), "sheets", "ogr"))
    maps = _maps(files, project)
    if not files.images[-1].crs:  # QGIS takes a GeoPackage without a CRS to be in degrees
        for layer in project.mapLayers().values():
            layer.setCrs(QgsCoordinateReferenceSystem())
    project.setCrs(sheets.crs())
    for name, layers in maps.items():
        if isinstance(item := layout.itemById(name), QgsLayoutItemMap):
            item.setCrs(sheets.crs())
            item.setFollowVisibilityPreset(False)
            item.setKeepLayerStyles(False)
            item.setLayers(layers)
            item.setKeepLayerSet(True)
            item.zoomToExtent(next(sheets.getFeatures()).geometry().boundingBox())
            item.setAtlasDriven(True)
    for item in layout.items():
        if isinstance(item, QgsLayoutItemScaleBar) and not sheets.crs().isValid():
            item.setMapUnitsPerScaleBarUnit(1 / files.metres_per_unit)
    atlas = layout.atlas()
    atlas.setCoverageLayer(sheets)
    atlas.setEnabled(True)


def _export(layout: QgsPrintLayout, target: Path, monitor: Monitor) -> None:
    feedback = QgsFeedback()

    def follow(percent: float) -> None:
        monitor.on_progress(percent / 100)
        if monitor.is_cancelled():
            feedback.cancel()

    feedback.progressChanged.connect(follow, Qt.ConnectionType.DirectConnection)
    settings = QgsLayoutExporter.PdfExportSettings()
    settings.appendGeoreference = False
    settings.textRenderFormat = layout.renderContext().textRenderFormat()
    with staged(target) as scratch:
        result, reason = QgsLayoutExporter.exportToPdf(layout.atlas(), str(scratch), settings, feedback)
        monitor.checkpoint()
        if result != QgsLayoutExporter.ExportResult.Success:
            raise InputError(cannot_write(target, reason))


def print_sheets(template: str, files: SheetFiles, target: Path, monitor: Monitor) -> None:
    """Each page goes to the file as it is drawn. `template` is the XML of a layout."""
    project = QgsProject()
    try:
        layout = layout_from(template, project)
        try:
            _set_up(layout, files)
            _export(layout, target, monitor)
        finally:
            sip.delete(layout)  # on the thread that made it, and before its layers
    finally:
        sip.delete(project)
