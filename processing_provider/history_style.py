"""A history layer drawn by period of construction, and set up for the temporal controller."""

from __future__ import annotations

from datetime import date, timedelta

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..engine.buildings.status import DEMOLISHED
from ..i18n import tr
from ..jobs.history.timeline import Timeline
from .compat import STROKE_COLOUR, STROKE_WIDTH, TIME_FROM_EXPRESSIONS, plain_value
from .styles import STATUS_COLOURS

RAMP = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))  # viridis, from old to new
UNDATED_START = date(2000, 1, 1)


def _field(layer: QgsVectorLayer, name: str) -> str:
    """A shapefile truncates field names to ten characters."""
    return name if layer.fields().lookupField(name) >= 0 else name[:10]


def _symbol(colour: QColor) -> QgsFillSymbol:
    """A demolished building has a red outline."""
    fill = "{},{},{},190".format(*colour.getRgb())
    symbol = QgsFillSymbol.createSimple({"color": fill, "outline_color": "#ffffff", "joinstyle": "miter"})
    for key, standing, gone in ((STROKE_COLOUR, "#ffffff", STATUS_COLOURS[DEMOLISHED]), (STROKE_WIDTH, 0.2, 0.7)):
        choice = QgsProperty.fromExpression(f"if(next_image IS NULL, {standing!r}, {gone!r})")
        symbol.symbolLayer(0).setDataDefinedProperty(key, choice)
    return symbol


def _colour(share: float) -> QColor:
    return QColor(*(int(np.interp(share, np.linspace(0, 1, len(RAMP)), band)) for band in zip(*RAMP)))


def _renderer(layer: QgsVectorLayer, timeline: Timeline) -> QgsCategorizedSymbolRenderer:
    names = [_field(layer, "first_image"), "prev_image"]
    rows = layer.getFeatures(QgsFeatureRequest().setSubsetOfAttributes(names, layer.fields()))
    periods = {tuple(int(plain_value(row[name]) or 0) for name in names) for row in rows}
    categories = []
    for first, previous in sorted(periods - {(0, 0)}, key=lambda period: (period[1] > 0, period)):
        period = timeline.period(previous, first)
        share = (previous + first - 1) / 2 / (len(timeline.labels) - 1) if previous else 0
        categories.append(QgsRendererCategory(period, _symbol(_colour(share)), period))
    if (0, 0) in periods:
        empty = QgsFillSymbol.createSimple({"style": "no", "outline_color": STATUS_COLOURS[""], "outline_width": "0.5"})
        categories.append(QgsRendererCategory("", empty, tr("Not dated")))
    return QgsCategorizedSymbolRenderer("period", categories)


def _set_times(layer: QgsVectorLayer, timeline: Timeline) -> None:
    """A building shows from the first image that has it until the first that lacks it."""
    days = timeline.dates or [UNDATED_START + timedelta(index) for index in range(len(timeline.labels))]
    end = days[-1] + (days[-1] - days[0]) / (len(days) - 1)  # so that the last image lasts as long as the others
    times = "array({})".format(", ".join(f"'{day.isoformat()}T00:00:00'" for day in (*days, end)))
    first = _field(layer, "first_image")
    properties = layer.temporalProperties()
    properties.setMode(TIME_FROM_EXPRESSIONS)
    properties.setStartExpression(f"to_datetime(array_get({times}, if(prev_image IS NULL, 0, {first} - 1)))")
    properties.setEndExpression(f"to_datetime(array_get({times}, coalesce(next_image - 1, {len(days)})))")
    properties.setIsActive(True)


def style_by_period(layer: QgsVectorLayer, timeline: Timeline) -> None:
    layer.setRenderer(_renderer(layer, timeline))
    _set_times(layer, timeline)
    layer.triggerRepaint()
