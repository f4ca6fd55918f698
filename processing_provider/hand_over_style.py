"""The styles that are stored in the hand-over."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRenderer,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from ..engine.buildings.status import ABSENT, CHANGES, UNCHANGED
from ..jobs.review.kind import Kind
from ..office.hand_over.package import (
    CHANGES_LAYER,
    COMPARED_LAYER,
    LOG_LAYER,
    PARCELS_LAYER,
    PARTS_LAYER,
    TO_CHECK_LAYER,
)
from ..office.vocabulary import field_aliases
from .review_style import accepted_symbol, configure_fields, unregistered_label, unregistered_symbol, unsure_symbol
from .styles import parts_renderer
from .symbols import outline_symbol


def _qml(renderer: QgsFeatureRenderer, labels: dict[str, str] | None = None) -> str:
    """With `labels`, it describes the fields too.

    A style finds its fields by name, so it is exported from an empty layer with every possible field.
    """
    fields = "&".join(f"field={name}:string" for name in field_aliases() if labels)
    layer = QgsVectorLayer(f"Polygon?{fields}", "", "memory")
    document = QDomDocument()
    layer.setRenderer(renderer)
    if labels:
        configure_fields(layer, labels)
    layer.exportNamedStyle(document)
    return str(document.toString())


def hand_over_styles(kind: Kind, labels: dict[str, str]) -> dict[str, str]:
    """QML, by layer."""
    categories = [QgsRendererCategory(status, accepted_symbol(status), labels[status]) for status in CHANGES]
    if kind.finds_register_errors:
        categories.append(QgsRendererCategory(ABSENT, accepted_symbol(ABSENT), labels[ABSENT]))
        categories.append(QgsRendererCategory(UNCHANGED, unregistered_symbol(), unregistered_label()))
    return {
        CHANGES_LAYER: _qml(QgsCategorizedSymbolRenderer("status", categories), labels),
        TO_CHECK_LAYER: _qml(QgsSingleSymbolRenderer(unsure_symbol()), labels),
        PARTS_LAYER: _qml(parts_renderer()),
        PARCELS_LAYER: _qml(QgsSingleSymbolRenderer(outline_symbol("#ffffff", 0.4, "dash"))),
        LOG_LAYER: _qml(QgsSingleSymbolRenderer(outline_symbol("#000000", 0.3))),
        COMPARED_LAYER: _qml(QgsSingleSymbolRenderer(outline_symbol("#009e73", 0.5, "dash"))),
    }
