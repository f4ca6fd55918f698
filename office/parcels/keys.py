"""Keys as people store and type them: with spaces, in either case, or without the zeros that a spreadsheet drops."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ...engine.errors import InputError
from ...geodata.vectors import Layer
from ...i18n import tr

KEY_NAME = re.compile(r"(^|_)(fid|id|key|ref|uuid|guid|gid|objectid|egid|cleabs|idu|apn|pin)$", re.IGNORECASE)
PARCEL_NAME = re.compile(r"^(parcel|parcelle|plot|lot)[ _]?(id|no|nr|num|number)?$", re.IGNORECASE)
LABEL_NAME = re.compile("addr|adres|street|situs|label|strasse|rue", re.IGNORECASE)
ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?e\+\d+", re.IGNORECASE)


def first_named(pattern: re.Pattern[str], names: Iterable[str]) -> str:
    return next(filter(pattern.search, names), "")


def likely_parcel_key(names: Iterable[str]) -> str:
    """A parcel's own number says more than the file's."""
    ordered = sorted(names, key=lambda name: name.lower() == "fid")
    return first_named(PARCEL_NAME, ordered) or first_named(KEY_NAME, ordered)


def plain(text: str) -> str:
    """In lower case, with single spaces, and without the apostrophe that keeps a cell's zeros."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").split()).lstrip("'").casefold()


def field_among(names: Sequence[str], wanted: str, owner: str) -> str:
    """The field of this name, whatever its case and spaces."""
    for name in sorted(names, key=lambda name: name != wanted):
        if plain(name) == plain(wanted):
            return name
    message = tr('{name} has no field "{field}". Choose one of these: {choices}.')
    raise InputError(message.format(name=owner, field=wanted, choices=", ".join(names[:20])))


def field_named(layer: Layer, wanted: str) -> str:
    return field_among(list(layer.rows[0].values), wanted, layer.name) if layer.rows else wanted


def _forms(key: str) -> tuple[str, ...]:
    """From the exact to the loose."""
    whole = re.sub(r"^(\d+)[.,]0+$", r"\1", plain(key))
    without_zeros = re.sub(r"(?<!\d)0+(?=\d)", "", whole.replace(" ", ""))
    return (
        key,
        plain(key),
        whole.replace(" ", ""),
        without_zeros,
        re.sub(r"(?<!\d)0+(?=\d)", "", whole).replace(" ", ""),
    )


class KeyIndex:
    def __init__(self, keys: Iterable[str]) -> None:
        self._keys: dict[tuple[int, str], list[str]] = defaultdict(list)
        for key in keys:
            for form in enumerate(_forms(key)):
                self._keys[form].append(key)

    def find(self, typed: str, source: str) -> str | None:
        """The key that was meant, or None. It refuses to choose between two. `source` names the table."""
        matches = next((self._keys[form] for form in enumerate(_forms(typed)) if form in self._keys), [])
        if len(matches) > 1:
            message = tr('In {name}, "{text}" may mean any of the parcels {choices}. Write the key in full, as text.')
            raise InputError(message.format(name=source, text=typed, choices=", ".join(matches[:5])))
        if not matches and ROUNDED_NUMBER.fullmatch(typed):
            message = tr(
                'In {name}, a spreadsheet has rounded a key to "{text}". Format that column as text, and enter the '
                "keys again."
            )
            raise InputError(message.format(name=source, text=typed))
        return next(iter(matches), None)
