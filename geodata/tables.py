"""Fits a table's names and values to a file format, so that none is lost or misread."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import count

SHAPEFILE = "ESRI Shapefile"
CSV = "CSV"
ODS = "ODS"
XML_DRIVERS = ("GML", "KML", "LIBKML", "GPX", "GeoRSS")  # their field names become the names of XML elements
DATABASES = ("GPKG", "SQLite")
LONGEST_NAMES = {SHAPEFILE: 10, "MapInfo File": 31, "postgres": 63}  # in bytes
LONGEST_TEXTS = {SHAPEFILE: 254, "MapInfo File": 254}
MAX_FIELDS = {SHAPEFILE: 255, "MapInfo File": 250}
FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
PLAIN_NUMBER = re.compile(r"-\d+([.,]\d+)?")


def inherited_names(names: Sequence[str], added: Collection[str]) -> dict[str, str]:
    """The output name of each of an input's fields: its own, or with "old_" in front if an added field has that."""
    taken = {name.lower() for name in (*names, *added)}
    renamed = {name: name for name in names}
    for name in names:
        while renamed[name].lower() in added or (renamed[name] != name and renamed[name].lower() in taken):
            renamed[name] = f"old_{renamed[name]}"
        taken.add(renamed[name].lower())
    return renamed


def free_name(wanted: str, taken: Collection[str], longest: int = 1000) -> str:
    """`wanted`, cut to `longest` bytes, and numbered if it is taken in any letter case."""
    lower = {name.lower() for name in taken}
    endings = (f"_{number}" if number > 1 else "" for number in count(1))
    names = (wanted.encode()[: longest - len(end)].decode(errors="ignore") + end for end in endings)
    return next(name for name in names if name.lower() not in lower)


def xml_name(name: str) -> str:
    """A name with only what every XML format allows. Some drivers write it without escaping."""
    return re.sub(r"^(?![^\W\d])", "_", re.sub(r"[^\w.-]", "_", name))


def stored_names(names: Sequence[str], ours: Collection[str], driver: str) -> dict[str, str]:
    """The name of each field in a file. In a clash, `ours` have priority, and then names that are short enough."""
    longest = LONGEST_NAMES.get(driver, 1000)
    stored: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (name not in ours, len(name.encode()) > longest)):
        wanted = xml_name(name) if driver in XML_DRIVERS else stored_text(name, driver)
        stored[name] = free_name(wanted, [*stored.values(), *(["WKT"] if driver == CSV else [])], longest)
    return stored


def layer_options(driver: str, names: Collection[str]) -> dict[str, str]:
    """The key and geometry columns avoid the table's names: a user's `fid` used as key would be renumbered."""
    if driver in DATABASES:
        key = free_name("row_id" if "fid" in map(str.lower, names) else "fid", names)
        return {"FID": key, "GEOMETRY_NAME": free_name("geom", names)} | ({"LAUNDER": "NO"} if driver != "GPKG" else {})
    return {
        SHAPEFILE: {"ENCODING": "UTF-8"},
        CSV: {"GEOMETRY": "AS_WKT", "CREATE_CSVT": "YES", "WRITE_BOM": "YES"},
        "FlatGeobuf": {"SPATIAL_INDEX": "NO"},  # the index reorders the rows, and refuses those without a shape
    }.get(driver, {})


def stored_text(text: str, driver: str) -> str:
    """With an apostrophe in front if it would become a formula, and without what would keep the file from opening."""
    if driver in (*XML_DRIVERS, ODS, "XLSX"):
        text = NOT_IN_XML.sub(" ", text)
    is_formula = FORMULA.match(text) and not PLAIN_NUMBER.fullmatch(text) if driver == CSV else False
    return f"'{text}" if is_formula or (driver == ODS and text.startswith("of:=")) else text
