"""Guesses from their names when images were taken, or which of two is the earlier."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

# Without accents, in English, French, German, Spanish, Italian, Portuguese and Dutch.
EARLY_WORDS = "before|pre|old|older|earlier|avant|ancien|ancienne|vorher|alt|antes|prima|oud|voor"
LATE_WORDS = "after|post|new|newer|later|apres|recent|recente|nouveau|nouvelle|nachher|neu|despues|depois|dopo|nieuw"
MONTHS = (
    "jan|january|janvier|januar|enero",
    "feb|february|fev|fevrier|februar|febrero",
    "mar|march|mars|marz|marzo",
    "apr|april|avr|avril|abril",
    "may|mai|mayo",
    "jun|june|juin|juni|junio",
    "jul|july|juil|juillet|juli|julio",
    "aug|august|aout|agosto",
    "sep|sept|september|septembre|septiembre",
    "oct|october|octobre|okt|oktober|octubre",
    "nov|november|novembre|noviembre",
    "dec|december|decembre|dez|dezember|diciembre",
)
YEAR = r"(?P<y>(?:18|19|20)\d\d)"
ONE_OR_TWO_DIGITS = r"\d\d?"
SEPARATOR = r"[-./_ ]"
# A form counts only if it gives a valid date in both names. So beside 03/28/2023, 11/02/2023 is read month first.
FORMS = (
    rf"{YEAR}{SEPARATOR}(?P<m>{ONE_OR_TWO_DIGITS}){SEPARATOR}(?P<d>{ONE_OR_TWO_DIGITS})",
    rf"(?P<d>{ONE_OR_TWO_DIGITS}){SEPARATOR}(?P<m>{ONE_OR_TWO_DIGITS}){SEPARATOR}{YEAR}",
    rf"(?P<m>{ONE_OR_TWO_DIGITS}){SEPARATOR}(?P<d>{ONE_OR_TWO_DIGITS}){SEPARATOR}{YEAR}",
    rf"{YEAR}(?P<m>\d\d)(?P<d>\d\d)(?:\d{{4}}|\d{{6}})?",
    rf"(?P<d>\d\d)(?P<m>\d\d){YEAR}",
    rf"(?P<m>\d\d)(?P<d>\d\d){YEAR}",
    rf"(?P<d>{ONE_OR_TWO_DIGITS})\.(?P<m>{ONE_OR_TWO_DIGITS})\.(?P<y>\d\d)",
    rf"{YEAR}{SEPARATOR}(?P<m>{ONE_OR_TWO_DIGITS})",
    rf"(?P<m>{ONE_OR_TWO_DIGITS}){SEPARATOR}{YEAR}",
    YEAR,
)
ISO_MONTH = re.compile(r"\d{4}-\d\d(?!\d)")
# Numbers that are no date: a size with its unit, a product or a sheet, and the name or the code of a CRS.
NOT_DATES = re.compile(
    r"(?<!\d)\d+(?:[.,p]\d+)?[-_ ]?(?:[cdmk]?m|in|inch|ft|dpi|px|bits?|bands?|k)(?![a-z])"
    r"|(?<=[a-z])(?<!\dt)\d\d?(?![\d.])"
    r"|(?<![a-z])(?:t?dop|gsd|res|rgbi?|utm|zone|tile|sheet|part|strip|band|v)[-_ ]\d\d?(?![\d.])"
    r"|(?<![a-z])(?:epsg|srid|crs|etrs|etrf|itrf|nad|wgs|gda|mga|nzgd|nztm|jgd|cgcs|sirgas|sweref|rgf|rdn|osgb|ch|lv|ed)"
    r"[-_: ]?\(?\d+(?:[-_ ]?\(\d{4}\))?"
)


def _plain(name: str) -> str:
    """In lower case, without accents, and with words apart: "orthoAprès" becomes "ortho apres"."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", letters).lower()


def _without_other_numbers(name: str) -> str:
    return NOT_DATES.sub("#", _plain(name))


def _has_word(words: str, name: str) -> bool:
    return bool(re.search(rf"(?<![a-z])(?:{words})(?![a-z])", name))


def _dates(form: str, name: str) -> list[tuple[int, ...]]:
    """The valid dates of this form in a name. A month may be a word."""
    named = [number for number, words in enumerate(MONTHS, 1) if _has_word(words, name)]
    found = [match.groupdict() for match in re.finditer(rf"(?<!\d){form}(?!\d)", name)]
    dates = [(int(date["y"]), int(date.get("m", 1)), int(date.get("d", 1))) for date in found]
    return [(year, *named[:1], month, day) for year, month, day in dates if 1 <= month <= 12 and 1 <= day <= 31]


def _only_date(form: str, name: str) -> tuple[int, ...]:
    """The year, month and day as far as the name gives them; nothing unless it has just one date of this form."""
    dates = set(_dates(form, name))
    if len(dates) != 1:
        return ()
    year, *named, month, day = dates.pop()
    parts = (year, month, day)[: form.count("?P<")] if form != YEAR else (year, *named)
    return parts if year > 1000 else ()


def _readings(names: Sequence[str]) -> list[list[tuple[int, ...]]]:
    """For each form that gives every name one date, those dates. A name with two years has none."""
    plain = list(map(_without_other_numbers, names))
    if any(len({date[0] for date in _dates(YEAR, name)}) > 1 for name in plain):
        return []
    return [dates for form in FORMS if all(dates := [_only_date(form, name) for name in plain])]


def dates_in_names(names: Sequence[str]) -> list[tuple[int, ...]]:
    """A date for each name, as exact as all names give it without doubt; none if any name has none."""
    readings = _readings(names) if names else []
    whole = [dates for dates in readings if len(dates[0]) == 3]
    if whole and all(dates == whole[0] for dates in whole):
        dates = whole[0]
    elif whole:  # the day or the month may come first
        dates = [date[:1] for date in whole[0]]
    elif readings and (len(set(readings[-1])) == len(names) and not all(map(ISO_MONTH.search, names))):
        dates = readings[-1]  # a bare number beside the year may count tiles or flights
    else:
        dates = next(iter(readings), [])
    return dates if len(set(dates)) > 1 or len(names) == 1 else []


def date_texts(names: Sequence[str]) -> list[str]:
    """`dates_in_names`, in the form 2019 or 2019-06-30."""
    return ["-".join(f"{part:02}" for part in parts) for parts in dates_in_names(names)]


def earlier_first(names: Sequence[str]) -> list[int]:
    """The indices of two names. Dates count first, then words such as "before", then any numbers."""
    plain = list(map(_plain, names))
    by_form = [[_dates(form, _without_other_numbers(name)) for name in names] for form in FORMS]
    dates: list[list[tuple[int, ...]]] = next(
        (found for found in by_form if all(found) and found[0] != found[1]), [[], []]
    )
    years = [[date[0] for date in found] for found in by_form[-1]]
    dates = by_form[-1] if all(years) and years[0] != years[1] else dates  # the two may be written in different forms

    def order(index: int) -> tuple[object, ...]:
        name = plain[index]
        words = _has_word(LATE_WORDS, name) - _has_word(EARLY_WORDS, name)
        return dates[index], words, [int(number) for number in re.findall(r"\d+", name)], name

    return sorted(range(len(names)), key=order)
