"""A copy of the user's database, in its own CRS and with its own fields, with the accepted changes applied."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsGeometry,
    QgsSpatialIndex,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from shapely import wkt
from shapely.geometry.base import BaseGeometry

from ...engine.buildings import CHANGES, DEMOLISHED, MODIFIED
from ...engine.errors import InputError
from ...geodata.staging import cannot_write, staged
from ...geodata.vectors import Layer, Row, driver_for, reprojected
from ...i18n import tr
from ...jobs.monitor import Monitor
from ...jobs.verdicts import ACCEPTED, ID, ORIGIN, PROPOSED, RESHAPED, VERDICT, final_status, footprints_of
from ...processing_provider.layers import crs_text
from ..ground import geometry_of, shape_of

SAME_FOOTPRINT_IOU = 0.95
ADDED, REMOVED, REDRAWN, WITHOUT_OUTLINE = "added", "removed", "redrawn", "without outline"


@dataclass
class Update:
    outlines: dict[int, list[BaseGeometry]] = field(default_factory=dict)  # by feature id; none for one that goes
    added: list[BaseGeometry] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


def _is_accepted(row: Row) -> bool:
    return bool(row.values[VERDICT] == ACCEPTED)


def _is_gone(row: Row) -> bool:
    return _is_accepted(row) and final_status(row) == DEMOLISHED


def _has_new_outline(row: Row) -> bool:
    origin = row.values[ORIGIN]
    return _is_accepted(row) and (origin == RESHAPED or (origin == PROPOSED and final_status(row) == MODIFIED))


def _feature_of(footprint: BaseGeometry, database: QgsVectorLayer, index: QgsSpatialIndex, taken: Update) -> int | None:
    """By its outline, since a database need have no key, and may have been edited elsewhere since the check."""
    for feature_id in sorted(index.intersects(geometry_of(footprint).boundingBox())):
        shape = shape_of(database.getFeature(feature_id).geometry())
        is_same = shape.intersection(footprint).area > SAME_FOOTPRINT_IOU * shape.union(footprint).area
        if is_same and feature_id not in taken.outlines:
            return int(feature_id)
    return None


def plan_update(review: Layer, database: QgsVectorLayer) -> Update:
    update, index, system = Update(), QgsSpatialIndex(database.getFeatures()), crs_text(database.crs())
    claims: dict[str, list[Row]] = defaultdict(list)  # several rows for a split footprint, and one for merged ones
    for row in review.rows:
        for footprint in footprints_of(row):
            claims[footprint].append(row)
        if not footprints_of(row) and _is_accepted(row) and final_status(row) in CHANGES and not _is_gone(row):
            update.added.append(reprojected(row.shape, review.crs, system))
            update.counts[ADDED] += 1
    for footprint, rows in claims.items():
        changed = [row for row in rows if _is_gone(row) or _has_new_outline(row)]
        is_split = any(row.values[ORIGIN] == RESHAPED for row in rows)
        update.counts[WITHOUT_OUTLINE] += sum(
            _is_accepted(row) and final_status(row) == MODIFIED and not _has_new_outline(row) for row in rows
        )
        # Otherwise several rows are footprints that the database has twice, and each is judged by itself.
        for pieces in [rows] if changed and is_split else [[row] for row in changed]:
            found = _feature_of(reprojected(wkt.loads(footprint), review.crs, system), database, index, update)
            if found is None:
                message = tr("{name} no longer has the footprint with the id {id}. Check the database again first.")
                raise InputError(message.format(name=database.name(), id=pieces[0].values[ID]))
            standing = [row for row in pieces if not _is_gone(row) and footprints_of(row)[0] == footprint]
            update.outlines[found] = [reprojected(row.shape, review.crs, system) for row in standing]
            update.counts[REDRAWN if standing else REMOVED] += 1
    return update


def _with_outline(template: QgsFeature, shape: BaseGeometry, database: QgsVectorLayer) -> Iterator[QgsFeature]:
    """Where outlines have heights, it gets the mean of the one that it replaces."""
    geometry, heights = geometry_of(shape), [point.z() for point in template.geometry().vertices() if point.is3D()]
    if QgsWkbTypes.hasZ(database.wkbType()):
        geometry.get().addZValue(sum(heights) / len(heights) if heights else 0)
    parts: list[QgsGeometry] = geometry.coerceToType(database.wkbType())
    for part in parts:
        feature = QgsFeature(template)
        feature.setGeometry(part)
        yield feature


def updated_features(database: QgsVectorLayer, update: Update) -> Iterator[QgsFeature]:
    """Those that are added come last and have no key, so that they take none of the database's own."""
    extra = []
    for feature in database.getFeatures():
        if feature.id() not in update.outlines:
            yield feature
            continue
        pieces = [piece for shape in update.outlines[feature.id()] for piece in _with_outline(feature, shape, database)]
        yield from pieces[:1]
        extra += pieces[1:]
    extra += [
        piece for shape in update.added for piece in _with_outline(QgsFeature(database.fields()), shape, database)
    ]
    keys = {*database.primaryKeyAttributes(), database.fields().lookupField("fid")}
    for feature in extra:
        feature.setAttributes([None if index in keys else value for index, value in enumerate(feature.attributes())])
        yield feature


def write_updated(database: QgsVectorLayer, update: Update, target: str, monitor: Monitor) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = driver_for(target), "UTF-8"
    keys = [database.fields().at(index) for index in database.primaryKeyAttributes()]
    if options.driverName == "GPKG" and len(keys) == 1 and "int" in keys[0].typeName().lower():
        options.layerOptions = [f"FID={keys[0].name()}"]
    layout = database.fields(), database.wkbType(), database.crs()
    with staged(target) as scratch:
        options.layerName = Path(target).stem
        writer = QgsVectorFileWriter.create(str(scratch), *layout, QgsCoordinateTransformContext(), options)
        try:
            for feature in updated_features(database, update):
                monitor.checkpoint()
                if not writer.addFeature(feature):
                    raise InputError(f"{cannot_write(target)} ({writer.errorMessage()})")
        finally:
            sip.delete(writer)
