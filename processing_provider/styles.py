"""Result layers drawn by status."""

from __future__ import annotations

from collections.abc import Callable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..engine.buildings.status import (
    ABSENT,
    GAINED,
    LOST,
    PART_STATUSES,
    STATUSES,
    UNCHANGED,
)
from ..i18n import tr
from ..office.vocabulary import STATUS_COLOURS, status_labels

Style = Callable[[QgsVectorLayer], None]


def status_label(status: str) -> str:
    return status_labels().get(status, tr("Building"))


def _symbol(status: str) -> QgsFillSymbol:
    red, green, blue, _ = QColor(STATUS_COLOURS[status]).getRgb()
    return QgsFillSymbol.createSimple(
        {
            "color": f"{red},{green},{blue},{0 if status == UNCHANGED else 70}",
            "outline_color": STATUS_COLOURS[status],
            "outline_width": "0.25" if status == UNCHANGED else "0.6",
            "joinstyle": "miter",
        }
    )


def style_by_status(layer: QgsVectorLayer) -> None:
    """A layer without statuses, such as the result for one image, is drawn in a single colour."""
    field = layer.fields().lookupField("status")
    present = {status for status in layer.uniqueValues(field, 10) if status} if field >= 0 else set()
    dated = not present.isdisjoint(STATUS_COLOURS)
    statuses = [*STATUSES, *present & {ABSENT}] if dated else []
    categories = [QgsRendererCategory(status, _symbol(status), status_label(status)) for status in statuses]
    if not dated or next(layer.getFeatures("status IS NULL"), None):
        categories.append(QgsRendererCategory("", _symbol(""), tr("Not checked") if dated else status_label("")))
    layer.setRenderer(QgsCategorizedSymbolRenderer("status" if field >= 0 else "NULL", categories))
    layer.triggerRepaint()


def parts_renderer() -> QgsCategorizedSymbolRenderer:
    labels = {GAINED: tr("Gained"), LOST: tr("Lost")}
    categories = [QgsRendererCategory(kind, _symbol(PART_STATUSES[kind]), label) for kind, label in labels.items()]
    return QgsCategorizedSymbolRenderer("kind", categories)


def style_by_kind(layer: QgsVectorLayer) -> None:
    layer.setRenderer(parts_renderer())
    layer.triggerRepaint()


class Styler(QgsProcessingLayerPostProcessorInterface):
    """Styles a result as Processing loads it. QGIS owns the C++ object; `_waiting` keeps the Python one alive."""

    _waiting: list[Styler] = []  # noqa: RUF012

    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style
        self._waiting.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        if isinstance(layer, QgsVectorLayer):
            self._style(layer)
        if self in self._waiting:
            self._waiting.remove(self)
