"""How the dock's own layers are drawn."""

from __future__ import annotations

from qgis.core import QgsFillSymbol
from qgis.PyQt.QtGui import QColor


def outline_symbol(colour: str, width: float = 0.6, line: str = "solid", fill: int = 0) -> QgsFillSymbol:
    """`width` is in millimetres, `line` is "solid", "dash" or "dot", and `fill` is an opacity up to 255."""
    red, green, blue, _ = QColor(colour).getRgb()
    style = {
        "style": "solid" if fill else "no",
        "color": f"{red},{green},{blue},{fill}",
        "joinstyle": "miter",
        "outline_color": colour,
        "outline_width": str(width),
        "outline_style": line,
    }
    return QgsFillSymbol.createSimple(style)
