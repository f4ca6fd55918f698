"""The layers that a sheet's maps show."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsContrastEnhancement,
    QgsCoordinateReferenceSystem,
    QgsFillSymbol,
    QgsMultiBandColorRenderer,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsRuleBasedLabeling,
    QgsRuleBasedRenderer,
    QgsTextFormat,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..geodata.raster import Raster
from ..office.hand_over.sheets import PARCEL_LINE, PART_LINE
from ..office.vocabulary import STATUS_COLOURS

ON_THIS_SHEET = "sheet = attribute(@atlas_feature, 'sheet')"


def image_layer(image: Raster) -> QgsRasterLayer:
    """With the bands that the detection takes as red, green and blue."""
    layer = QgsRasterLayer(image.path, image.name, "gdal")
    layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(image.crs))
    if len(image.roles.visible) == 3 and not image.paletted:
        layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), *image.roles.visible))
        if not image.is_byte:
            layer.setContrastEnhancement(QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum)
    return layer


def _rule(kind: str, colour: str, width: str, line: str = "solid") -> QgsRuleBasedRenderer.Rule:
    symbol = QgsFillSymbol.createSimple(
        {"style": "no", "outline_color": colour, "outline_width": width, "outline_style": line}
    )
    return QgsRuleBasedRenderer.Rule(symbol, filterExp=f"{ON_THIS_SHEET} AND {kind} AND colour = '{colour}'")


def outlines_layer(path: Path) -> QgsVectorLayer:
    layer = QgsVectorLayer(str(path), "outlines", "ogr")
    rules = QgsRuleBasedRenderer.Rule(None)
    for colour in STATUS_COLOURS.values():
        rules.appendChild(_rule(f"kind = '{PARCEL_LINE}'", colour, "0.4", "dash"))
        rules.appendChild(_rule(f"kind = '{PART_LINE}'", colour, "0.3"))
        rules.appendChild(_rule("tag <> ''", colour, "0.5"))
    layer.setRenderer(QgsRuleBasedRenderer(rules))
    text = QgsTextFormat()
    text.setSize(8)
    text.setColor(QColor("black"))
    text.buffer().setEnabled(True)
    settings = QgsPalLayerSettings()
    settings.fieldName = "tag"
    settings.setFormat(text)
    labels = QgsRuleBasedLabeling.Rule(None)
    labels.appendChild(QgsRuleBasedLabeling.Rule(settings, filterExp=ON_THIS_SHEET))
    layer.setLabeling(QgsRuleBasedLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer
