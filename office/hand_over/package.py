"""One GeoPackage that a colleague can use without the plugin: the changes, the area compared, and the facts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from osgeo import gdal, ogr

from ...geodata import crs
from ...geodata.staging import staged, writing
from ...geodata.tables import layer_options, stored_names
from ...geodata.vectors import FIELD_TYPES, Fields, Layer, Row, polygons_in
from ...jobs.findings import TERM_FIELDS
from ...jobs.review.measures import measures
from ...jobs.review.verdicts import AS_FOUND, CARRIED, CORRECTION, ID, ORIGIN, PLACE_FIELDS, parts_of_row
from ..parcels.places import parcel_row
from ..register.update import LOG_FIELDS
from ..review.file import fill
from ..stamps import HAND_OVER, first_layer, is_only, stamp
from ..vocabulary import field_aliases, value_lists
from .contents import Contents
from .export import UNSURE_ROWS, accepted_rows, creation_options, final_copy

CHANGES_LAYER = "changes"
TO_CHECK_LAYER = "check_on_site"
PARTS_LAYER = "changed_parts"
PARCELS_LAYER = "parcels"
LOG_LAYER = "change_log"
COMPARED_LAYER = "compared_area"
ABOUT_LAYER = "info"
STYLES_LAYER = "layer_styles"
LAYERS = (
    CHANGES_LAYER,
    TO_CHECK_LAYER,
    PARTS_LAYER,
    PARCELS_LAYER,
    LOG_LAYER,
    COMPARED_LAYER,
    ABOUT_LAYER,
    STYLES_LAYER,
)
STYLE_FIELDS = ("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName", "styleQML")
BESIDE = "FILES"  # in the metadata: the checksums of the files that were written with it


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


def _add_buildings(package: gdal.Dataset, name: str, source: ogr.Layer, labels: Mapping[str, str]) -> ogr.Layer:
    """Programs other than QGIS read the format's own aliases and value lists, where this GDAL can write them."""
    layer = package.CreateLayer(name, source.GetSpatialRef(), source.GetGeomType(), creation_options("GPKG", source))
    aliases, lists = field_aliases(), value_lists(dict(labels))
    for field in source.schema:
        known = field.GetName()
        copy = ogr.FieldDefn(field.GetName(), field.GetType())
        copy.SetSubType(field.GetSubType())
        if known in aliases and hasattr(copy, "SetAlternativeName"):
            copy.SetAlternativeName(aliases[known])
        if known in lists and hasattr(package, "AddFieldDomain"):
            if name == CHANGES_LAYER:
                codes = dict(lists[known])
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


def _add_layer(
    package: gdal.Dataset, name: str, source: Layer, fields: Fields, kind: int = ogr.wkbMultiPolygon
) -> None:
    names = stored_names(list(fields), (), "GPKG")
    options = [f"{key}={value}" for key, value in layer_options("GPKG", list(names.values())).items()]
    layer = package.CreateLayer(name, crs.reference(source.crs) if source.crs else None, kind, options)
    layer.CreateFields([ogr.FieldDefn(names[own], FIELD_TYPES[held]) for own, held in fields.items()])
    layer.StartTransaction()
    for row in source.rows:
        feature = ogr.Feature(layer.GetLayerDefn())
        values = {names[own]: held(row.values[own]) for own, held in fields.items() if row.values.get(own) is not None}
        fill(feature, values, None if row.shape.is_empty else row.shape)
        layer.CreateFeature(feature)
    layer.CommitTransaction()


def _add_parts(package: gdal.Dataset, contents: Contents) -> None:
    system, unit_m = contents.review.layer.crs, contents.review.header.unit_m
    parts = [
        Row(piece, row.values | {"kind": kind, **measures(piece, system, unit_m)})
        for row in contents.delivered
        if contents.entry(row).is_real
        for kind, shape in parts_of_row(row.values).items()
        for piece in polygons_in(shape)
    ]
    if parts:
        fields: Fields = {ID: int, "kind": str, "area_m2": float, **dict.fromkeys(PLACE_FIELDS, str)}
        _add_layer(package, PARTS_LAYER, Layer("", system, parts), fields, ogr.wkbPolygon)


def _add_parcels(package: gdal.Dataset, contents: Contents, system: str) -> None:
    rows = [parcel_row(parcel, values) for parcel, values in contents.by_parcel.items()]
    fields: Fields = {}
    for name in rows[0].values if rows else []:
        kinds = {type(row.values[name]) for row in rows if row.values[name] is not None}
        fields[name] = str if not kinds or kinds - {int, bool, float} else float if float in kinds else int
    _add_layer(package, PARCELS_LAYER, Layer("", system, rows), fields)


def is_hand_over(path: Path | str) -> bool:
    """Whether the file is a hand-over and nothing more, so that replacing it loses none of the user's layers."""
    return is_only(path, HAND_OVER, set(LAYERS))


def checksums_beside(path: Path) -> set[str]:
    if not is_hand_over(path):
        return set()
    with first_layer(path) as layer:
        return set((layer.GetMetadataItem(BESIDE) or "").split())


def write_package(contents: Contents, target: Path, styles: Mapping[str, str], beside: Sequence[str] = ()) -> None:
    """It is written even with no change accepted: "nothing changed here" is a result too. `styles` are QML."""
    review, facts = contents.review, contents.facts
    kind = review.header.kind
    without = (CORRECTION,) if kind.is_check else (CORRECTION, "building", *TERM_FIELDS)
    with staged(target) as scratch, writing(target):
        package = gdal.GetDriverByName("GPKG").Create(str(scratch), 0, 0, 0, gdal.GDT_Unknown)
        try:
            accepted, unsure = (final_copy(review, rows, without) for rows in (accepted_rows(kind), UNSURE_ROWS))
            layer = _add_buildings(package, CHANGES_LAYER, accepted.GetLayer(0), contents.labels)
            layer.SetMetadata({fact.key.upper(): fact.value for fact in facts} | {BESIDE: " ".join(beside)})
            stamp(layer, HAND_OVER)
            if unsure.GetLayer(0).GetFeatureCount():
                _add_buildings(package, TO_CHECK_LAYER, unsure.GetLayer(0), contents.labels)
            _add_parts(package, contents)
            if contents.parcels:
                _add_parcels(package, contents, contents.parcels.crs)
            if contents.log:
                _add_layer(package, LOG_LAYER, contents.log, LOG_FIELDS)
            _add_layer(package, COMPARED_LAYER, contents.compared, {})
            fields = [ogr.FieldDefn(name) for name in ("key", "item", "value")]
            _add_table(package, ABOUT_LAYER, fields, [(fact.key, fact.label, fact.value) for fact in facts])
            _add_styles(package, styles)
        finally:
            layer = package = None  # closes the file before it is moved
