"""Entries from the features of a review's layer."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsFeature, QgsFields, QgsGeometry

from ...jobs.findings import SPAN_FIELDS
from ...jobs.review.entries import FLAGS, SIZES, TEXTS, Entry
from ...jobs.review.kind import Kind
from ...jobs.review.verdicts import CHECKSUM, ID
from ...office.review.file import checksum
from ...processing_provider.compat import plain_value


def checksum_of(outline: QgsGeometry) -> int:
    """QGIS and OGR encode an empty outline differently."""
    return checksum(b"" if outline.isEmpty() else bytes(outline.asWkb()))


def entries_of(features: Iterable[QgsFeature], fields: QgsFields, kind: Kind, key_field: str) -> dict[int, Entry]:
    wanted = (*TEXTS, *FLAGS, *SPAN_FIELDS, *SIZES, ID, CHECKSUM, key_field)
    columns = {name: index for name in wanted if (index := fields.indexOf(name)) >= 0}
    entries = {}
    for feature in features:
        attributes = feature.attributes()
        values = {name: attributes[index] for name, index in columns.items()}  # Qt's null is false, as None is
        values[key_field] = plain_value(values.get(key_field))
        geometry = feature.geometry()
        box = geometry.boundingBox()
        bounds = None if geometry.isEmpty() else (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum())
        entry = entries[feature.id()] = Entry.of(feature.id(), values, bounds, kind, key_field)
        entry.is_measured = values[CHECKSUM] == checksum_of(geometry)
    return entries
