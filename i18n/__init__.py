"""Translation of what users read. It uses gettext, so that jobs and the command need no Qt."""

from __future__ import annotations

import gettext
from pathlib import Path

_catalogue = gettext.NullTranslations()


def use_language(code: str) -> None:
    """Translate into a language such as `fr` or `fr_CA`. One without a catalogue gives English."""
    global _catalogue
    _catalogue = gettext.translation("building_change", Path(__file__).parent, [code], fallback=True)


def tr(text: str) -> str:
    """`text` in the user's language. Pass a literal, and fill `{names}` in afterwards with `format`."""
    return _catalogue.gettext(text)


def trn(singular: str, plural: str, count: int) -> str:
    """As `tr`, in the form that the language has for `count`. It does not fill the count in."""
    return _catalogue.ngettext(singular, plural, count)
