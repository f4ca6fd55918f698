"""How a review and its hand-over look on the map and in QGIS's forms."""

from __future__ import annotations

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsCentroidFillSymbolLayer,
    QgsEditorWidgetSetup,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsVectorLayer,
)

from ..engine.buildings.status import ABSENT, CHANGES, MODIFIED, UNCHANGED
from ..i18n import tr
from ..jobs.findings import REGISTERED
from ..jobs.review.kind import Kind
from ..jobs.review.verdicts import (
    ACCEPTED,
    BY_HAND,
    CORRECTION,
    DISPUTE,
    ID,
    NOT_BUILDING,
    ORIGIN,
    PARTS,
    REJECTED,
    UNSURE,
    VERDICT,
    WORKING_FIELDS,
)
from ..office.vocabulary import PART_COLOURS, STATUS_COLOURS, field_aliases, status_labels, value_lists, verdict_labels
from .symbols import outline_symbol

UNSURE_COLOUR = "#ff4fd8"
REJECTED_COLOUR = "#c8c8c8"
DOTTED_FROM_SCALE = 5000  # at smaller map scales a house is too small to see, so it gets a dot
PART_OPACITY = 70  # of 255
EDITED, UNREGISTERED, DISPUTED = "edited", "unregistered", "disputed"


def _with_dot(symbol: QgsFillSymbol, colour: str) -> QgsFillSymbol:
    dot = QgsCentroidFillSymbolLayer()
    marker = QgsMarkerSymbol.createSimple({"name": "circle", "color": colour, "outline_color": "#000000"})
    marker.setDataDefinedSize(QgsProperty.fromExpression(f"if(@map_scale > {DOTTED_FROM_SCALE}, 1.9, 0)"))
    dot.setSubSymbol(marker)
    symbol.appendSymbolLayer(dot)
    return symbol


def _add_parts(symbol: QgsFillSymbol) -> None:
    """Draws what `parts_of_row` gives."""
    for kind, name in PARTS.items():
        shape = f"if(coalesce({ORIGIN}, '') IN {BY_HAND}, NULL, geom_from_wkt({name}))"
        generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": shape, "SymbolType": "Fill"})
        generator.setSubSymbol(outline_symbol(PART_COLOURS[kind], 0.3, fill=PART_OPACITY))
        symbol.insertSymbolLayer(0, generator)


def accepted_symbol(status: str) -> QgsFillSymbol:
    return outline_symbol(STATUS_COLOURS[status], 0.3, fill=110)


def unsure_symbol() -> QgsFillSymbol:
    return outline_symbol(UNSURE_COLOUR, 0.7, "dash")


def unregistered_symbol() -> QgsFillSymbol:
    return outline_symbol(STATUS_COLOURS[UNCHANGED], 0.7, "dash")


def unregistered_label() -> str:
    return tr("{status}, not registered").format(status=status_labels()[UNCHANGED])


def review_renderer(kind: Kind, labels: dict[str, str]) -> QgsCategorizedSymbolRenderer:
    """A change without a verdict has only a bold outline, since a fill would tint the roof under review."""
    waiting = tr("{status}, to review")
    accepted = tr("{status}, accepted")
    categories = {}
    for status in CHANGES:
        colour = STATUS_COLOURS[status]
        name = labels[status]
        categories[status] = _with_dot(outline_symbol(colour, 0.7), colour), waiting.format(status=name)
        categories[f"{status} {ACCEPTED}"] = accepted_symbol(status), accepted.format(status=name)
    for name in (MODIFIED, f"{MODIFIED} {ACCEPTED}"):
        _add_parts(categories[name][0])
    plain = STATUS_COLOURS[UNCHANGED]
    categories |= {
        UNSURE: (unsure_symbol(), verdict_labels()[UNSURE]),
        REJECTED: (outline_symbol(REJECTED_COLOUR, 0.4, "dot"), verdict_labels()[REJECTED]),
        EDITED: (_with_dot(outline_symbol(plain, 0.7), plain), waiting.format(status=tr("Reshaped"))),
        UNCHANGED: (outline_symbol(plain, 0.25), labels[UNCHANGED]),
        DISPUTED: (_with_dot(outline_symbol(UNSURE_COLOUR, 0.9), UNSURE_COLOUR), tr("Disputed")),
        "": (outline_symbol(STATUS_COLOURS[""], 0.4), tr("Not checked")),  # and any other value
    }
    if kind.finds_register_errors:
        categories[ABSENT] = outline_symbol(STATUS_COLOURS[ABSENT], 0.5), labels[ABSENT]
        categories[UNREGISTERED] = unregistered_symbol(), unregistered_label()
    status = f"coalesce({CORRECTION}, status, '')"
    rule = (
        f"CASE WHEN {DISPUTE} IS NOT NULL THEN '{DISPUTED}'"
        f" WHEN {VERDICT} IN ('{REJECTED}', '{NOT_BUILDING}') THEN '{REJECTED}'"
        f" WHEN {VERDICT} = '{UNSURE}' THEN '{UNSURE}'"
        f" WHEN {status} IN {CHANGES} THEN {status} || coalesce(' ' || {VERDICT}, '')"
        f" WHEN {VERDICT} IS NULL AND {ORIGIN} IN {BY_HAND} THEN '{EDITED}'"
    )
    rule += f" WHEN {REGISTERED} = 0 THEN '{UNREGISTERED}'" * kind.finds_register_errors + f" ELSE {status} END"
    return QgsCategorizedSymbolRenderer(
        rule, [QgsRendererCategory(value, *category) for value, category in categories.items()]
    )


def configure_fields(layer: QgsVectorLayer, labels: dict[str, str]) -> None:
    """Gives a layer's fields their aliases and their value lists."""
    aliases = field_aliases()
    lists = value_lists(labels)
    table = layer.attributeTableConfig()
    layer.setDisplayExpression(ID)
    for index, name in enumerate(layer.fields().names()):
        layer.setFieldAlias(index, aliases.get(name, ""))
        if name in lists:
            choices = [{text: code} for code, text in lists[name].items()]
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": choices}))
        elif name in WORKING_FIELDS:
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
            table.setColumnHidden(index, True)
    layer.setAttributeTableConfig(table)
