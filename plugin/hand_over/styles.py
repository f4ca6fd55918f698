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

from ...engine.buildings.status import ABSENT, CHANGES, UNCHANGED
from ...office.hand_over.package import CHANGES_LAYER, COMPARED_LAYER, PARTS_LAYER, TO_CHECK_LAYER, Presentation
from ...office.vocabulary import field_aliases, value_lists
from ...processing_provider.styles import parts_renderer
from ..canvas.symbols import outline_symbol
from ..review.style import (
    accepted_symbol,
    configure_fields,
    status_labels,
    unregistered_label,
    unregistered_symbol,
    unsure_symbol,
)


def _qml(renderer: QgsFeatureRenderer, has_fields: bool = True) -> str:
    """A style finds its fields by name, so it is exported from an empty layer with every possible field."""
    fields = "&".join(f"field={name}:string" for name in field_aliases() if has_fields)
    layer = QgsVectorLayer(f"Polygon?{fields}", "", "memory")
    document = QDomDocument()
    layer.setRenderer(renderer)
    if has_fields:
        configure_fields(layer)
    layer.exportNamedStyle(document)
    return str(document.toString())


def presentation(with_footprints: bool = False) -> Presentation:
    labels = status_labels()
    categories = [QgsRendererCategory(status, accepted_symbol(status), labels[status]) for status in CHANGES]
    if with_footprints:
        categories.append(QgsRendererCategory(ABSENT, accepted_symbol(ABSENT), labels[ABSENT]))
        categories.append(QgsRendererCategory(UNCHANGED, unregistered_symbol(), unregistered_label()))
    styles = {
        CHANGES_LAYER: _qml(QgsCategorizedSymbolRenderer("status", categories)),
        TO_CHECK_LAYER: _qml(QgsSingleSymbolRenderer(unsure_symbol())),
        PARTS_LAYER: _qml(parts_renderer(), has_fields=False),
        COMPARED_LAYER: _qml(QgsSingleSymbolRenderer(outline_symbol("#009e73", 0.5, "dash")), has_fields=False),
    }
    return Presentation(styles, field_aliases(), value_lists(labels))
