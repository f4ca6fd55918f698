"""What a file says of its bands: names, wavelengths and colour interpretations."""

from __future__ import annotations

import re

from osgeo import gdal

RED = "R"
GREEN = "G"
BLUE = "B"
INFRARED = "N"
MASK = "M"
OTHER = "-"
# The first that matches counts, so that "red edge" is not red.
NAMES = {
    OTHER: r"edge|rededge|coastal|deep|swir|lwir|thermal|short ?wave",
    INFRARED: r"nir|vnir|ir|pir|infra ?(red|rouge|rot|rojo)|near ?infra\w*|near ?ir|^n$",
    RED: r"red|rouge|rot|rojo|rosso|rood|^r$",
    GREEN: r"green|vert|grün|gruen|verde|groen|^g$",
    BLUE: r"blue|bleu|blau|azul|blu|blauw|^b$",
    MASK: r"alpha|mask|datamask|masque|transparency",
}
# The lowest, typical and highest centre wavelength of each role, in nanometres.
WAVELENGTHS = {BLUE: (440, 485, 515), GREEN: (516, 555, 590), RED: (615, 660, 695), INFRARED: (755, 835, 1000)}
NUMBER = r"\d+(?:[.,]\d+)?"


def _named(text: str) -> str:
    """The role that a text names. Empty if it names none, as in "Band 3" or "B3"."""
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"\b(band|layer|channel|b)[ _]?\d+", "", text.lower())))
    role = next((role for role, names in NAMES.items() if re.search(rf"\b(?:{names})\b", words)), "")
    return role or (OTHER if re.search(r"height|elevation|dsm|dem\b|ndvi|pan\b", words) else "")


def _wavelength(band: gdal.Band) -> float | None:
    """In nanometres."""
    items = band.GetMetadata() | band.GetMetadata("IMAGERY")
    texts = [text for key, text in items.items() if re.fullmatch(r"(cent\w+?)?_?wavelength(_?[un]m)?", key.lower())]
    texts += re.findall(rf"({NUMBER})\s*(?:nm|[uµμ]m|nano|micro)", band.GetDescription().lower())
    found = re.search(NUMBER, " ".join(texts))
    value = float(found[0].replace(",", ".")) if found else None
    return value * 1000 if value and value < 20 else value


def stated_roles(dataset: gdal.Dataset) -> dict[str, int]:
    """The band of each role that a name or a wavelength gives."""
    bands = {number: dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)}
    lengths = {number: length for number, band in bands.items() if (length := _wavelength(band))}
    roles = {}
    for role, (low, usual, high) in WAVELENGTHS.items():
        if near := [(abs(length - usual), number) for number, length in lengths.items() if low <= length <= high]:
            roles[role] = min(near)[1]
    for number in sorted(bands, key=lambda number: len(bands[number].GetDescription())):  # "green" before "green I"
        roles.setdefault(_named(bands[number].GetDescription()), number)
    return {role: number for role, number in roles.items() if role not in ("", OTHER)}


def tagged_roles(dataset: gdal.Dataset) -> dict[str, int]:
    """The band of each role by colour interpretation. This is less reliable, since programs set it by default."""
    numbers = range(dataset.RasterCount, 0, -1)
    tags = {n: gdal.GetColorInterpretationName(dataset.GetRasterBand(n).GetColorInterpretation()) for n in numbers}
    return {role: number for number, tag in tags.items() if (role := _named(tag)) not in ("", OTHER)}


def is_unnamed(dataset: gdal.Dataset, number: int) -> bool:
    band = dataset.GetRasterBand(number)
    return not _named(band.GetDescription()) and not _wavelength(band)
