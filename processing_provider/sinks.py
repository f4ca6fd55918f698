"""Output layers. QGIS's own sink destroys an existing file before the new one is complete, so files are staged."""

from __future__ import annotations

import glob
import tempfile
from collections.abc import Iterable
from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip
from shapely.geometry import Polygon, box

from ..engine.errors import InputError
from ..geodata.layer_files import check_whole, row_count, shares_file, staged_layer, table_name
from ..geodata.staging import cannot_write, check_writable, writing
from ..geodata.table_writer import shapeless_refusal
from ..geodata.tables import layer_options
from ..geodata.vectors import Row
from ..i18n import tr
from .destinations import Location
from .layouts import Layout
from .tables import Table

WITHOUT_FIELDS = ("DXF", "DGN")
WRITE_ONLY = ("PGDUMP",)  # GDAL cannot read it back


def _write(
    scratch: Path, place: Location, layout: Layout, crs: QgsCoordinateReferenceSystem, features: Iterable[QgsFeature]
) -> int:
    """Returns the number of rows."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = place.driver
    options.fileEncoding = "UTF-8"
    options.layerName = place.table or table_name(scratch)  # QGIS would cut the name at the first dot
    usual = dict(option.split("=", 1) for option in QgsVectorFileWriter.defaultLayerOptions(place.driver))
    options.layerOptions = [f"{k}={v}" for k, v in (usual | layer_options(place.driver, layout.fields.names())).items()]
    context = QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(str(scratch), layout.fields, layout.kind, crs, context, options)
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise InputError(cannot_write(place.file, writer.errorMessage()))
        count = 0
        for feature in features:
            if not writer.addFeature(feature):
                raise InputError(cannot_write(place.file, writer.errorMessage()))
            count += 1
        return count
    finally:
        with writing(place.file):  # much of a file is written only as it closes
            sip.delete(writer)
        for file in scratch.parent.glob(f"{glob.escape(scratch.name)}.*") if not scratch.exists() else []:
            file.rename(scratch)  # QGIS adds the format's first extension to any other, as in a.json.geojson


def write_file(
    place: Location, layout: Layout, crs: QgsCoordinateReferenceSystem, features: Iterable[QgsFeature]
) -> str:
    """Returns the source of the new layer."""
    with staged_layer(place.file, place.table) as scratch:
        count = _write(scratch, place, layout, crs, features)
        check_whole(scratch, place.file, 0 if place.driver in WRITE_ONLY else count)
    table = place.table or table_name(place.file)
    return Location(place.file, table).source if place.table or shares_file(place.file, table) else place.file


def try_format(place: Location, table: Table | None) -> None:
    """Writes a small trial file, so that a format which cannot hold the result is refused before the run."""
    name = Path(place.file).name
    if place.driver == "GML" and set(name) & set('&<>"'):  # the file names its schema without escaping
        raise InputError(
            tr("{name} would not open with &, < or a quote in its name. Choose another.").format(name=name)
        )
    layout = Layout({"building": int, "status": str, "score": float}, table, True, place.driver)
    layout.check_fit(name)
    shapes = [box(0, 0, 1, 1), *([Polygon()] if table and not all(f.hasGeometry() for f in table.features) else [])]
    features = [layout.feature(Row(shape, {"building": 1, "status": "new", "score": 0.5})) for shape in shapes]
    refusal = tr("{name}: this format cannot hold polygons with their fields. Choose another, such as GeoPackage.")
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / name
        try:
            _write(trial, place, layout, QgsCoordinateReferenceSystem("EPSG:4326"), features)
        except InputError as error:
            check_writable(trial)  # the cause may be the temporary folder, not the format
            if place.table and place.table != table_name(f"{place.table}{trial.suffix}"):
                refusal = tr('{name} cannot have a table named "{table}". Start the name with a letter.')
            raise InputError(refusal.format(name=name, table=place.table)) from error
        count = len(features) if place.driver in WRITE_ONLY else row_count(trial)
    if place.driver in WITHOUT_FIELDS or not count:
        raise InputError(refusal.format(name=name))
    if count < len(features):
        raise shapeless_refusal(name)
