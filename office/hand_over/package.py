"""One GeoPackage that a colleague can use without the plugin: the changes, the area compared, and the facts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal, ogr

from ...geodata import crs
from ...geodata.databases import is_database, tables_in
from ...geodata.staging import staged, writing
from ...geodata.vectors import Layer, polygons_in
from ...jobs.findings import TERM_FIELDS
from ...jobs.review.measures import measures
from ...jobs.review.verdicts import CARRIED, CORRECTION, ID, ORIGIN, parts_of_row
from ..review.file import fill, is_database_check, read_review
from ..stamps import HAND_OVER, first_layer, stamp, stamped_version
from .export import UNSURE_ROWS, accepted_rows, creation_options, final_copy

CHANGES_LAYER = "changes"
TO_CHECK_LAYER = "check_on_site"
PARTS_LAYER = "changed_parts"
COMPARED_LAYER = "compared_area"
ABOUT_LAYER = "info"
STYLES_LAYER = "layer_styles"
AS_FOUND = "found"  # the origin of an outline that is the detection's or the database's
STYLE_FIELDS = ("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName", "styleQML")


@dataclass(frozen=True)
class Fact:
    key: str  # the same in every language
    label: str
    value: str


@dataclass(frozen=True)
class Presentation:
    styles: Mapping[str, str]  # QML, by layer
    aliases: Mapping[str, str]
    value_lists: Mapping[str, Mapping[str, str]]


def _add_table(package: gdal.Dataset, name: str, fields: Sequence[ogr.FieldDefn], rows: Iterable[Sequence]) -> None:
    layer = package.CreateLayer(name, geom_type=ogr.wkbNone, options=["FID=id"])
    layer.CreateFields(fields)
    for row in rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        for index, value in enumerate(row):
            feature[index] = value
        layer.CreateFeature(feature)


def _add_styles(package: gdal.Dataset, styles: Mapping[str, str]) -> None:
    """The table in which QGIS looks for a layer's style."""
    fields = [ogr.FieldDefn(name) for name in STYLE_FIELDS]
    default = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    default.SetSubType(ogr.OFSTBoolean)
    fields += [default, ogr.FieldDefn("styleSLD"), ogr.FieldDefn("description"), ogr.FieldDefn("owner")]
    fields += [ogr.FieldDefn("ui"), ogr.FieldDefn("update_time", ogr.OFTDateTime)]
    names = [name for name in styles if package.GetLayerByName(name) is not None]
    rows = [("", "", name, package.GetLayer(name).GetGeometryColumn(), name, styles[name], 1) for name in names]
    _add_table(package, STYLES_LAYER, fields, rows)


def _add_buildings(package: gdal.Dataset, name: str, source: ogr.Layer, styling: Presentation) -> ogr.Layer:
    """Programs other than QGIS read the format's own aliases and value lists, where this GDAL can write them."""
    layer = package.CreateLayer(name, source.GetSpatialRef(), source.GetGeomType(), creation_options("GPKG", source))
    for field in source.schema:
        known = field.GetName()
        copy = ogr.FieldDefn(field.GetName(), field.GetType())
        copy.SetSubType(field.GetSubType())
        if known in styling.aliases and hasattr(copy, "SetAlternativeName"):
            copy.SetAlternativeName(styling.aliases[known])
        if known in styling.value_lists and hasattr(package, "AddFieldDomain"):
            if name == CHANGES_LAYER:
                codes = dict(styling.value_lists[known])
                package.AddFieldDomain(ogr.CreateCodedFieldDomain(known, "", field.GetType(), ogr.OFSTNone, codes))
            copy.SetDomainName(known)
        layer.CreateField(copy)
    layer.StartTransaction()
    for feature in source:
        written = ogr.Feature(layer.GetLayerDefn())
        written.SetFrom(feature)
        if feature.GetFieldAsString(ORIGIN) in ("", CARRIED):
            written.SetField(written.GetFieldIndex(ORIGIN), AS_FOUND)
        layer.CreateFeature(written)
    layer.CommitTransaction()
    return layer


def _add_parts(package: gdal.Dataset, accepted: Layer, unit_m: float) -> None:
    found = [(row, kind, shape) for row in accepted.rows for kind, shape in parts_of_row(row.values).items()]
    if not found:
        return
    layer = package.CreateLayer(PARTS_LAYER, crs.reference(accepted.crs) if accepted.crs else None, ogr.wkbPolygon)
    layer.CreateFields(
        [ogr.FieldDefn(ID, ogr.OFTInteger64), ogr.FieldDefn("kind"), ogr.FieldDefn("area_m2", ogr.OFTReal)]
    )
    layer.StartTransaction()
    for row, kind, shape in found:
        for piece in polygons_in(shape):
            feature = ogr.Feature(layer.GetLayerDefn())
            fill(feature, {ID: row.values[ID], "kind": kind, **measures(piece, accepted.crs, unit_m)}, piece)
            layer.CreateFeature(feature)
    layer.CommitTransaction()


def _add_compared(package: gdal.Dataset, compared: Layer) -> None:
    layer = package.CreateLayer(
        COMPARED_LAYER, crs.reference(compared.crs) if compared.crs else None, ogr.wkbMultiPolygon
    )
    for row in compared.rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(row.shape.wkb)))
        layer.CreateFeature(feature)


def is_hand_over(path: Path | str) -> bool:
    """Whether the file is a hand-over and nothing more, so that replacing it loses none of the user's layers."""
    tables = set(tables_in(path)) if is_database(path) else set()
    ours = {CHANGES_LAYER, TO_CHECK_LAYER, PARTS_LAYER, COMPARED_LAYER, ABOUT_LAYER, STYLES_LAYER}
    return CHANGES_LAYER in tables and tables <= ours and bool(stamped_version(path, HAND_OVER))


def write_hand_over(
    review: Path, target: Path, compared: Layer, facts: Sequence[Fact], styling: Presentation, unit_m: float = 1.0
) -> None:
    """It is written even with no change accepted: "nothing changed here" is a result too."""
    with first_layer(review) as layer:
        without = (CORRECTION,) if is_database_check(layer) else (CORRECTION, "building", *TERM_FIELDS)
    with staged(target) as scratch, writing(target):
        package = gdal.GetDriverByName("GPKG").Create(str(scratch), 0, 0, 0, gdal.GDT_Unknown)
        try:
            filters = accepted_rows(review), UNSURE_ROWS
            accepted, unsure = (final_copy(review, rows, unit_m, without) for rows in filters)
            layer = _add_buildings(package, CHANGES_LAYER, accepted.GetLayer(0), styling)
            layer.SetMetadata({fact.key.upper(): fact.value for fact in facts})
            stamp(layer, HAND_OVER)
            if unsure.GetLayer(0).GetFeatureCount():
                _add_buildings(package, TO_CHECK_LAYER, unsure.GetLayer(0), styling)
            _add_parts(package, read_review(review, filters[0]), unit_m)
            _add_compared(package, compared)
            fields = [ogr.FieldDefn(name) for name in ("key", "item", "value")]
            _add_table(package, ABOUT_LAYER, fields, [(fact.key, fact.label, fact.value) for fact in facts])
            _add_styles(package, styling.styles)
        finally:
            layer = package = None  # closes the file before it is moved
