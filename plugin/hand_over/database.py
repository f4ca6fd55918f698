"""A copy of the user's database, in its own CRS and with its own fields, with the accepted changes applied."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsSpatialIndex,
    QgsVectorLayer,
    QgsWkbTypes,
)
from shapely import wkt
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import ABSENT, CHANGES, DEMOLISHED, MODIFIED
from ...engine.errors import InputError
from ...geodata.vectors import Layer, Row, driver_for, reprojected
from ...i18n import tr
from ...jobs.review.verdicts import (
    ACCEPTED,
    ID,
    ORIGIN,
    PROPOSED,
    RESHAPED,
    VERDICT,
    final_status,
    footprints_of,
    has_known_footprints,
)
from ...processing_provider.compat import AREAS, LINES
from ...processing_provider.destinations import Location
from ...processing_provider.layers import crs_text
from ...processing_provider.layouts import Layout
from ...processing_provider.sinks import write_file
from ...processing_provider.tables import Table
from ..background.algorithms import private_copy
from ..canvas.coordinates import geometry_of, shape_of
from ..files.export import nothing_accepted
from ..files.review_file import read_review
from ..project.saved_edits import Values, values_of

SAME_FOOTPRINT_IOU = 0.95
USUAL_KEYS = ("fid", "id", "objectid")  # where the format does not say which field is the key
ADDED = "added"
REMOVED = "removed"
REDRAWN = "redrawn"
WITHOUT_OUTLINE = "without outline"


@dataclass
class Update:
    outlines: dict[int, list[BaseGeometry]] = field(default_factory=dict)  # by row number; empty if removed
    added: list[BaseGeometry] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)


def _is_accepted(row: Row) -> bool:
    return bool(row.values[VERDICT] == ACCEPTED)


def _is_gone(row: Row) -> bool:
    return _is_accepted(row) and final_status(row) in (DEMOLISHED, ABSENT)


def _has_new_outline(row: Row) -> bool:
    origin = row.values[ORIGIN]
    return _is_accepted(row) and (origin == RESHAPED or (origin == PROPOSED and final_status(row) == MODIFIED))


def _feature_of(footprint: BaseGeometry, database: Table, index: QgsSpatialIndex, taken: Update) -> int | None:
    """Finds a footprint by its shape, since a database may have no key, or may have been edited since the check."""
    for number in sorted(index.intersects(geometry_of(footprint).boundingBox())):
        shape = shape_of(database.features[number].geometry())
        is_same = shape.intersection(footprint).area > SAME_FOOTPRINT_IOU * shape.union(footprint).area
        if is_same and number not in taken.outlines:
            return int(number)
    return None


def _is_added(row: Row) -> bool:
    """A building that known footprints lack is added even if it is on both images."""
    is_finding = final_status(row) in CHANGES or has_known_footprints(list(row.values))
    return _is_accepted(row) and not footprints_of(row) and not _is_gone(row) and is_finding and not row.shape.is_empty


def plan_update(review: Layer, database: Table) -> Update:
    update = Update()
    index = QgsSpatialIndex()
    system = crs_text(database.crs)
    for number, feature in enumerate(database.features):
        if feature.hasGeometry():
            index.addFeature(number, feature.geometry().boundingBox())
    claims: dict[str, list[Row]] = defaultdict(list)  # several rows for a split footprint, and one for merged ones
    for row in review.rows:
        for footprint in footprints_of(row):
            claims[footprint].append(row)
        if _is_added(row):
            update.added.append(reprojected(row.shape, review.crs, system))
            update.counts[ADDED] += 1
    for footprint, rows in claims.items():
        changed = [row for row in rows if _is_gone(row) or _has_new_outline(row)]
        is_split = any(row.values[ORIGIN] == RESHAPED for row in rows)
        update.counts[WITHOUT_OUTLINE] += sum(
            _is_accepted(row) and final_status(row) == MODIFIED and not _has_new_outline(row) for row in rows
        )
        # Otherwise several rows are duplicates in the database, and each has its own verdict.
        for pieces in [rows] if changed and is_split else [[row] for row in changed]:
            found = _feature_of(reprojected(wkt.loads(footprint), review.crs, system), database, index, update)
            if found is None:
                message = tr("{name} no longer has the footprint with the id {id}. Check the database again first.")
                raise InputError(message.format(name=database.name, id=pieces[0].values[ID]))
            standing = [row for row in pieces if not _is_gone(row) and footprints_of(row)[0] == footprint]
            update.outlines[found] = [reprojected(row.shape, review.crs, system) for row in standing]
            update.counts[REDRAWN if standing else REMOVED] += 1
    return update


def _fitted(shapes: list[BaseGeometry], kind: Any, former: QgsGeometry) -> Iterator[QgsGeometry]:
    """Where outlines have heights, each gets the mean of the one that it replaces."""
    heights = [point.z() for point in former.vertices() if point.is3D()] or [0]
    for geometry in map(geometry_of, shapes):
        if QgsWkbTypes.hasZ(kind):
            geometry.get().addZValue(sum(heights) / len(heights))
        yield from geometry.coerceToType(kind)


def _features(database: Table, update: Update, layout: Layout, keys: Collection[str]) -> Iterator[QgsFeature]:
    """Added buildings come last, and the pieces of a split footprint do not repeat its key."""

    def feature_of(values: Values, geometry: QgsGeometry) -> QgsFeature:
        feature = layout.feature(Row(Polygon(), values))
        feature.setGeometry(geometry)
        return feature

    extra = []
    for number, old in enumerate(database.features):
        values = values_of(old)
        outlines = [old.geometry()]
        if number in update.outlines:
            outlines = list(_fitted(update.outlines[number], layout.kind, old.geometry()))
        yield from (feature_of(values, outline) for outline in outlines[:1])
        extra += [feature_of(values | dict.fromkeys(keys), outline) for outline in outlines[1:]]
    yield from extra
    yield from (feature_of({}, outline) for outline in _fitted(update.added, layout.kind, QgsGeometry()))


def updating(layer: QgsVectorLayer, review: Path, target: str) -> Callable[[], Counter[str]]:
    """Reads the database now, and returns a function for any thread, which writes the copy and returns counts."""
    whole = private_copy(layer) if layer.isModified() else layer.clone()
    whole.setSubsetString("")  # copy every row, even if only a part was checked
    database = Table.read(QgsProcessingFeatureSource(whole, QgsProcessingContext()), whole, None)
    keys = [layer.fields().at(index).name() for index in layer.primaryKeyAttributes()]
    keys += [name for name in database.fields.names() if name.lower() in USUAL_KEYS]
    layout = Layout({}, database, True, driver_for(target))
    place = Location(target)
    if QgsWkbTypes.geometryType(layer.wkbType()) in (AREAS, LINES):  # closed lines are outlines too
        layout.kind = layer.wkbType()

    def write() -> Counter[str]:
        layout.check_fit(Path(target).name)
        update = plan_update(read_review(review), database)
        if not (update.outlines or update.added):
            raise nothing_accepted()
        write_file(place, layout, database.crs, _features(database, update, layout, keys))
        return update.counts

    return write
