"""Reads from a user's file what QGIS does not pass on: a table's whole definition, and some exact values."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from osgeo import gdal, ogr

from ..i18n import tr
from .databases import query
from .gdal_calls import reporting, without_secrets
from .table_writer import Definition


def copy_of(field: ogr.FieldDefn, name: str) -> ogr.FieldDefn:
    """Under another name. It outlives the layer of `field`."""
    copy = ogr.FieldDefn(name, field.GetType())
    for part in ("SubType", "Width", "Precision", "Default", "AlternativeName", "DomainName", "Comment"):
        if value := getattr(field, f"Get{part}", str)():  # older versions of GDAL lack the last two
            getattr(copy, f"Set{part}")(value)
    copy.SetNullable(field.IsNullable())
    copy.SetUnique(field.IsUnique())
    return copy


def common_kind(kinds: Iterable[int]) -> int:
    """The OGR geometry type that holds all of these without loss."""
    kinds = set(kinds)
    if len(kinds) > 1:
        kinds = {kind if ogr.GT_GetCollection(kind) == ogr.wkbUnknown else ogr.GT_GetCollection(kind) for kind in kinds}
    return kinds.pop() if len(kinds) == 1 else ogr.wkbUnknown


def _copied_domain(domain: ogr.FieldDomain) -> ogr.FieldDomain:
    head = domain.GetName(), domain.GetDescription(), domain.GetFieldType(), domain.GetFieldSubType()
    if domain.GetDomainType() == ogr.OFDT_CODED:
        return ogr.CreateCodedFieldDomain(*head, domain.GetEnumeration())
    if domain.GetDomainType() == ogr.OFDT_GLOB:
        return ogr.CreateGlobFieldDomain(*head, domain.GetGlob())
    low, high = (domain.GetMinAsDouble(), domain.IsMinInclusive()), (domain.GetMaxAsDouble(), domain.IsMaxInclusive())
    return ogr.CreateRangeFieldDomain(*head, *low, *high)


def _statements(package: gdal.Dataset, table: str) -> list[str]:
    rows = query(package, "SELECT type, tbl_name, sql FROM sqlite_master WHERE sql IS NOT NULL ORDER BY type DESC")
    return [sql for kind, name, sql in rows if name.lower() == table.lower() and kind in ("table", "index")]


@dataclass(frozen=True)
class StoredTable:
    definition: Definition
    exact_values: dict[int, dict[str, str]]  # by feature id: times with their zones, and JSON as it is written

    @classmethod
    def read(cls, source: str) -> StoredTable:
        """`source` is that of a layer of QGIS's OGR provider."""
        file, *parts = source.split("|")
        wanted = {name: value for name, _, value in (part.partition("=") for part in parts)}
        message = tr("{path} cannot be opened. Check that it is still there, or restore it from a copy.")
        with reporting(message.format(path=without_secrets(file))):
            dataset = gdal.OpenEx(file, gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
            layer = dataset.GetLayer(wanted.get("layername") or int(wanted.get("layerid", 0)))
            fields = [copy_of(field, field.GetName()) for field in layer.schema]
            names = {getattr(field, "GetDomainName", str)() for field in fields} - {""}
            domains = [_copied_domain(domain) for name in sorted(names) if (domain := dataset.GetFieldDomain(name))]
            is_package = dataset.GetDriver().ShortName == "GPKG"
            options = {"GEOMETRY_NAME": layer.GetGeometryColumn()} if is_package else {}
            statements = _statements(dataset, layer.GetName()) if is_package else []
            exact = [f.GetName() for f in fields if f.GetType() == ogr.OFTDateTime or f.GetSubType() == ogr.OFSTJSON]
            values = {
                row.GetFID(): {name: row.GetFieldAsString(name) for name in exact if row.IsFieldSetAndNotNull(name)}
                for row in (layer if exact else [])
            }
            return cls(Definition("", layer.GetGeomType(), fields, options, domains, statements), values)
