"""How the dock draws rasters of one band."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.core import (
    QgsBilinearRasterResampler,
    QgsColorRampShader,
    QgsHillshadeRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

OPACITY = 0.75
SUN = (315, 50)  # azimuth and altitude in degrees, as on most maps
DEGREE_M = 111_120


def colour_by_value(layer: QgsRasterLayer, band: int, colours: Mapping[float, str]) -> None:
    ramp = QgsColorRampShader(min(colours), max(colours))
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(v, QColor(c), f"{v:.2g}") for v, c in colours.items()])
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setOpacity(OPACITY)
    layer.setRenderer(renderer)


def shade(layer: QgsRasterLayer) -> None:
    renderer = QgsHillshadeRenderer(layer.dataProvider(), 1, *SUN)
    renderer.setZFactor(1 / DEGREE_M if layer.crs().isGeographic() else 1)
    layer.setRenderer(renderer)
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())  # or each pixel gets shaded sides
    layer.triggerRepaint()
