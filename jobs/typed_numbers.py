"""Numbers as people type them. It imports nothing heavy, so that the command can use it before its checks."""

from __future__ import annotations

import math
import re

from ..engine.errors import InputError
from ..i18n import tr

THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")  # 1,500 is one and a half in France


def typed_number(text: str, name: str, low: float, high: float, whole: bool = False) -> float:
    """Accepts a decimal comma. QGIS would read such a number, or any typing mistake, as 0."""
    try:
        value = math.nan if THOUSANDS.fullmatch(text.strip()) else float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not low <= value <= high or (whole and value % 1):
        message = (
            tr('{name} cannot be "{text}". Give a whole number from {low} to {high}.')
            if whole
            else tr('{name} cannot be "{text}". Give a number from {low} to {high}, without a mark for thousands.')
        )
        raise InputError(message.format(name=name, text=text, low=f"{low:.10g}", high=f"{high:.10g}"))
    return value
