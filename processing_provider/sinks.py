"""Output layers. QGIS's own sink destroys an existing file before the new one is complete, so files are staged."""

from __future__ import annotations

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
from ..geodata.layer_files import row_count, shares_file, staged_layer
from ..geodata.staging import cannot_write, check_writable, writing
from ..geodata.tables import layer_options
from ..geodata.vectors import Row
from ..i18n import tr
from .destinations import Location
from .layouts import Layout
from .tables import Table

WITHOUT_FIELDS = ("DXF", "DGN")


def _write(
    scratch: Path, place: Location, layout: Layout, crs: QgsCoordinateReferenceSystem, features: Iterable[QgsFeature]
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = place.driver
    options.fileEncoding = "UTF-8"
    options.layerName = place.table or scratch.stem  # QGIS would cut the name at the first dot
    usual = dict(option.split("=", 1) for option in QgsVectorFileWriter.defaultLayerOptions(place.driver))
    options.layerOptions = [f"{k}={v}" for k, v in (usual | layer_options(place.driver, layout.fields.names())).items()]
    context = QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(str(scratch), layout.fields, layout.kind, crs, context, options)
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise InputError(cannot_write(place.file, writer.errorMessage()))
        for feature in features:
            if not writer.addFeature(feature):
                raise InputError(cannot_write(place.file, writer.errorMessage()))
    finally:
        with writing(place.file):  # much of a file is written only as it closes
            sip.delete(writer)


def write_file(
    place: Location, layout: Layout, crs: QgsCoordinateReferenceSystem, features: Iterable[QgsFeature]
) -> str:
    """Returns the source of the new layer."""
    with staged_layer(place.file, place.table) as scratch:
        _write(scratch, place, layout, crs, features)
    table = place.table or Path(place.file).stem
    return Location(place.file, table).source if place.table or shares_file(place.file, table) else place.file


def try_format(place: Location, table: Table | None) -> None:
    """Writes a small trial file, so that a format which cannot hold the result is refused before the run."""
    name = Path(place.file).name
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
            raise InputError(refusal.format(name=name)) from error
        count = row_count(trial)
    if place.driver in WITHOUT_FIELDS or count == 0:
        raise InputError(refusal.format(name=name))
    if count is not None and count < len(features):
        raise InputError(
            tr("{name} would drop the rows that have no shape. Save it as a GeoPackage.").format(name=name)
        )
