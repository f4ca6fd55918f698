"""How the dock's own layers are drawn."""

from __future__ import annotations

from qgis.core import QgsFillSymbol


def outline_symbol(colour: str, width: float = 0.6, dotted: bool = False) -> QgsFillSymbol:
    """`width` is in millimetres."""
    style = {
        "style": "no",
        "joinstyle": "miter",
        "outline_color": colour,
        "outline_width": str(width),
        "outline_style": "dot" if dotted else "solid",
    }
    return QgsFillSymbol.createSimple(style)
