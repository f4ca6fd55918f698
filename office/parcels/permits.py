"""Permits, as points or as a table with the parcel's key."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import ogr
from scipy.spatial import cKDTree
from shapely import wkb
from shapely.geometry import Point, Polygon
from shapely.geometry.base import BaseGeometry

from ...engine.errors import InputError
from ...geodata import crs
from ...geodata.vectors import Layer, Row, Warn, opened_layer, reprojected
from ...i18n import tr
from ...jobs.review.entries import key_text
from .keys import KeyIndex, field_among, field_named, plain
from .shares import Parcel, Parcels

REACH_M = 10.0  # a point that lies on no parcel, such as an address on the street, counts for a change so near
TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
MAX_TITLE_LINES = 20


def permit_row(data: bytes, values: dict[str, Any]) -> Row:
    """Its shape is a point, or empty. `data` is any WKB, or b""."""
    geometry = ogr.CreateGeometryFromWkb(data).GetLinearGeometry() if data else None
    if geometry is None or geometry.IsEmpty():
        return Row(Polygon(), values)
    geometry.FlattenTo2D()
    return Row(wkb.loads(bytes(geometry.ExportToWkb())).representative_point(), values)


def _column(lines: Iterable[Sequence[Any]], wanted: str) -> list[Any] | None:
    """What stands under a heading, which may come after a title. None if there is no such heading."""
    rows = iter(lines)
    for _, heads in zip(range(MAX_TITLE_LINES), rows):
        names = [plain(key_text(head)) for head in heads]
        if plain(wanted) in names:
            place = names.index(plain(wanted))
            return [row[place] if place < len(row) else None for row in rows if any(map(key_text, row))]
    return None


def _read_text(path: Path, wanted: str) -> Layer:
    """GDAL takes the first line for the header, and so fails on a table with a title."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        tables = [list(csv.reader(io.StringIO(text), delimiter=one, skipinitialspace=True)) for one in ",;\t|"]
    except (OSError, UnicodeError, csv.Error) as error:
        message = tr('{name} cannot be read as a table. Check the path, and save it as "CSV UTF-8". ({reason})')
        raise InputError(message.format(name=path.name, reason=error)) from error
    tables.sort(key=lambda table: -max(map(len, table[:MAX_TITLE_LINES]), default=0))
    for table in tables:
        if (keys := _column(table, wanted)) is not None:
            return Layer(path.name, "", [Row(Polygon(), {wanted: key}) for key in keys])
    if heads := max(tables[0][:MAX_TITLE_LINES], key=len, default=[]):
        field_among(heads, wanted, path.name)
    return Layer(path.name, "", [])


def read_permits(path: Path | str, key_field: str, warn: Warn) -> Layer:
    """`key_field` is the heading to look for in a table."""
    if Path(path).suffix.lower() in TEXT_SUFFIXES:
        return _read_text(Path(path), key_field)
    with opened_layer(path, warn) as layer:
        shapes = ((feature.GetGeometryRef(), feature.items()) for feature in layer)
        rows = [permit_row(bytes(shape.ExportToIsoWkb()) if shape else b"", values) for shape, values in shapes]
        return Layer(Path(str(path).partition("|")[0]).name, crs.as_wkt(layer.GetSpatialRef()), rows)


def _keys(layer: Layer, wanted: str) -> list[str]:
    lines = (
        [list(layer.rows[0].values), *(list(row.values.values()) for row in layer.rows)] if layer.rows else [[wanted]]
    )
    keys = _column(lines, wanted)
    return list(map(key_text, [row.values[field_named(layer, wanted)] for row in layer.rows] if keys is None else keys))


class _Points:
    def __init__(self, places: np.ndarray) -> None:
        self.places = places[np.isfinite(places).all(axis=1)]
        self._tree = cKDTree(self.places)

    def near(self, shape: BaseGeometry, reach: float = 0.0) -> list[int]:
        low, high = np.reshape(shape.bounds, (2, 2))
        found = self._tree.query_ball_point((low + high) / 2, np.hypot(*(high - low)) / 2 + reach)
        return [index for index in found if shape.distance(Point(self.places[index])) <= reach]


@dataclass(frozen=True)
class Permits:
    parcels: set[Parcel]  # that have one
    crs: str
    loose: np.ndarray  # (n, 2) points that lie on no parcel

    @classmethod
    def of(cls, layer: Layer, key_field: str, parcels: Parcels | None, warn: Warn) -> Permits:
        """By `key_field`; without one by their places, or else by a field with the name of the parcels' key."""
        places = np.array([row.shape.coords[0] for row in layer.rows if not row.shape.is_empty]).reshape(-1, 2)
        if key_field or not len(places):
            return cls(_by_key(layer, key_field, parcels, warn), "", np.zeros((0, 2)))
        if lacking := len(layer.rows) - len(places):
            warn(tr("Rows of {name} that have no place: {count}.").format(name=layer.name, count=lacking))
        if parcels is None:
            return cls(set(), layer.crs, places)
        points = _Points(crs.transform(places, layer.crs, parcels.crs))
        inside = {parcel: points.near(parcel.row.shape) for parcel in parcels.all}
        loose = np.delete(points.places, [index for some in inside.values() for index in some], axis=0)
        if len(loose) == len(points.places):
            warn(tr("No permit of {name} lies on a parcel. Check the CRS of both.").format(name=layer.name))
        return cls({parcel for parcel, some in inside.items() if some}, parcels.crs, loose)

    def near(self, changes: Layer, unit_m: float) -> list[bool]:
        """For each row, whether a loose point lies on it or beside it."""
        drawn = [row.shape for row in changes.rows if not row.shape.is_empty]
        if not (drawn and len(self.loose)):
            return [False] * len(changes.rows)
        system, metres = crs.true_scale_system(changes.crs, np.array(drawn[0].bounds[:2]))
        points = _Points(crs.transform(self.loose, self.crs or changes.crs, system))
        shapes = (reprojected(row.shape, changes.crs, system) for row in changes.rows)
        return [not shape.is_empty and bool(points.near(shape, REACH_M / metres / unit_m)) for shape in shapes]


def _by_key(layer: Layer, key_field: str, parcels: Parcels | None, warn: Warn) -> set[Parcel]:
    if parcels is None:
        raise InputError(
            tr("Permits in a table name their parcels. Choose the parcels too, or give permits as points.")
        )
    by_key = {parcel.key: parcel for parcel in parcels.all}
    index = KeyIndex(by_key)
    typed = _keys(layer, key_field or parcels.key_field)
    if not any(typed):
        warn(tr("{name} names no parcel, so no change has a permit. Check its key field.").format(name=layer.name))
    found = {text: index.find(text, layer.name) for text in typed}
    unknown = [text for text in typed if found[text] is None]
    words = {"name": layer.name, "count": len(unknown), "keys": ", ".join(f'"{text}"' for text in unknown[:5])}
    if unknown and len(unknown) == len(typed):
        raise InputError(
            tr("No key of {name} is a parcel's: it has {keys}. Choose the fields that hold the same keys.").format(
                **words
            )
        )
    if unknown:
        warn(tr("Rows of {name} whose key matches no parcel: {count}, such as {keys}.").format(**words))
    return {by_key[key] for key in found.values() if key}
