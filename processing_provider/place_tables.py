"""Parcels and permits from QGIS's layers."""

from __future__ import annotations

from ..geodata.vectors import Layer, Row, Warn
from ..office.parcels.permits import permit_row
from ..office.parcels.places import Places
from .layers import crs_text
from .register_layer import storable
from .tables import Table


def _with_plain_values(table: Table) -> Layer:
    layer = table.plain()
    rows = [Row(row.shape, {name: storable(value) for name, value in row.values.items()}) for row in layer.rows]
    return Layer(layer.name, layer.crs, rows)


def _permits(table: Table) -> Layer:
    names = table.fields.names()
    rows = [
        permit_row(bytes(one.geometry().asWkb()), dict(zip(names, map(storable, one.attributes()))))
        for one in table.features
    ]
    return Layer(table.name, crs_text(table.crs), rows)


def places_of(
    parcels: Table | None, key: str, label: str, permits: Table | None, permit_key: str, warn: Warn
) -> Places | None:
    known = _with_plain_values(parcels) if parcels else None
    return Places.of(known, key, label, _permits(permits) if permits else None, permit_key, warn)
