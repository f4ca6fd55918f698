"""A copy of the user's database, in its own CRS and with its own fields, with the accepted changes applied."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from qgis.core import QgsGeometry, QgsProject, QgsSpatialIndex, QgsVectorLayer, QgsWkbTypes
from shapely import wkt
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import ABSENT, CHANGES, DEMOLISHED, MODIFIED
from ...engine.errors import InputError
from ...geodata.vectors import Layer, Row, polygons_in, reprojected
from ...i18n import tr
from ...jobs.review.proposals import with_other_parts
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
from ...office.hand_over.export import nothing_accepted
from ...office.review.file import read_review
from ...processing_provider.compat import AREAS, LINES, MULTIPOLYGON
from ...processing_provider.layers import crs_text, qgis_crs
from ...processing_provider.tables import Table
from ...processing_provider.transforms import ChosenTransform
from ..canvas.coordinates import geometry_of, shape_of
from .register import Register

SAME_FOOTPRINT_IOU = 0.95
SAME_PART_IOU = 0.999  # a part that only went through another CRS and back
ADDED = "added"
REMOVED = "removed"
REDRAWN = "redrawn"
WITHOUT_OUTLINE = "without outline"
FILLED_IN = "filled in: "  # followed by the name of a field in which new rows have a placeholder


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


def _iou(first: BaseGeometry, second: BaseGeometry) -> float:
    return float(first.intersection(second).area / first.union(second).area) if first.area else 0.0


def _feature_of(footprint: BaseGeometry, database: Table, index: QgsSpatialIndex, taken: Update) -> int | None:
    """Finds a footprint by its shape, since a database may have no key, or may have been edited since the check."""
    for number in sorted(index.intersects(geometry_of(footprint).boundingBox())):
        shape = shape_of(database.features[number].geometry())
        if _iou(shape, footprint) > SAME_FOOTPRINT_IOU and number not in taken.outlines:
            return int(number)
    return None


def _outline(row: Row, footprint: BaseGeometry) -> BaseGeometry:
    """An outline that an earlier release proposed shows only one part of its footprint."""
    return with_other_parts(row.shape, footprint) if row.values[ORIGIN] == PROPOSED else row.shape


def _is_added(row: Row) -> bool:
    """A building that known footprints lack is added even if it is on both images."""
    is_finding = final_status(row) in CHANGES or has_known_footprints(list(row.values))
    return _is_accepted(row) and not footprints_of(row) and not _is_gone(row) and is_finding and not row.shape.is_empty


def plan_update(review: Layer, database: Table, chosen: ChosenTransform) -> Update:
    update = Update()
    index = QgsSpatialIndex()
    system = crs_text(database.crs)

    def as_usual(shape: BaseGeometry) -> BaseGeometry:
        return reprojected(shape, review.crs, system)

    def moved(shape: BaseGeometry) -> BaseGeometry:
        return shape_of(chosen(geometry_of(shape))) if chosen else as_usual(shape)

    for number, feature in enumerate(database.features):
        if feature.hasGeometry():
            index.addFeature(number, feature.geometry().boundingBox())
    claims: dict[str, list[Row]] = defaultdict(list)  # several rows for a split footprint, and one for merged ones
    for row in review.rows:
        for footprint in footprints_of(row):
            claims[footprint].append(row)
        if _is_added(row):
            update.added.append(moved(row.shape))
            update.counts[ADDED] += 1
    for footprint, rows in claims.items():
        changed = [row for row in rows if _is_gone(row) or _has_new_outline(row)]
        is_split = any(row.values[ORIGIN] == RESHAPED for row in rows)
        update.counts[WITHOUT_OUTLINE] += sum(
            _is_accepted(row) and final_status(row) == MODIFIED and not _has_new_outline(row) for row in rows
        )
        # Otherwise several rows are duplicates in the database, and each has its own verdict.
        for pieces in [rows] if changed and is_split else [[row] for row in changed]:
            stored = wkt.loads(footprint)
            # The check may be older than the choice of a datum transformation.
            matches = (_feature_of(move(stored), database, index, update) for move in (moved, as_usual))
            found = next((number for number in matches if number is not None), None)
            if found is None:
                message = tr("{name} no longer has the footprint with the id {id}. Check the database again first.")
                raise InputError(message.format(name=database.name, id=pieces[0].values[ID]))
            standing = [row for row in pieces if not _is_gone(row) and footprints_of(row)[0] == footprint]
            update.outlines[found] = [moved(_outline(row, stored)) for row in standing]
            update.counts[REDRAWN if standing else REMOVED] += 1
    return update


def _fitted(shape: BaseGeometry, kind: int, former: QgsGeometry) -> list[QgsGeometry]:
    """One geometry, or one for each part if the layer has single parts only.

    A part that is as it was keeps its vertices and curves. Where outlines have heights, a new part gets their mean.
    """
    heights = [point.z() for point in former.vertices() if point.is3D()] or [0]
    old_parts = former.asGeometryCollection() if former.isMultipart() else []
    parts: list[QgsGeometry] = []
    for polygon in polygons_in(shape):
        geometry = geometry_of(polygon)
        if QgsWkbTypes.hasZ(kind):
            geometry.get().addZValue(sum(heights) / len(heights))
        same = [part for part in old_parts if _iou(polygon, shape_of(part)) > SAME_PART_IOU]
        parts += same[:1] or geometry.coerceToType(QgsWkbTypes.singleType(kind))
    return [QgsGeometry.collectGeometry(parts)] if parts and QgsWkbTypes.isMultiType(kind) else parts


def _rows(register: Register, update: Update) -> Iterator[tuple[int | None, list[QgsGeometry]]]:
    is_outline = QgsWkbTypes.geometryType(register.kind) in (AREAS, LINES)  # closed lines are outlines too
    kind = register.kind if is_outline else MULTIPOLYGON
    for number, old in enumerate(register.table.features):
        former = old.geometry()
        if number in update.outlines:
            own_kind = QgsWkbTypes.multiType(kind) if former.isMultipart() else kind
            yield number, [piece for shape in update.outlines[number] for piece in _fitted(shape, own_kind, former)]
        else:
            yield number, [former]
    yield from ((None, _fitted(shape, kind, QgsGeometry())) for shape in update.added)


def updating(layer: QgsVectorLayer, review: Path, target: str) -> Callable[[], Counter[str]]:
    """Reads the database now, and returns a function for any thread, which writes the copy and returns counts."""
    register = Register(layer)
    project = QgsProject.instance()
    system = qgis_crs(read_review(review, "0 = 1").crs)
    chosen = ChosenTransform(system, layer.crs(), project.transformContext(), project)

    def write() -> Counter[str]:
        update = plan_update(read_review(review), register.table, chosen)
        if not (update.outlines or update.added):
            raise nothing_accepted()
        register.write(target, _rows(register, update))
        return update.counts + Counter(FILLED_IN + name for name in register.filled_in)

    return write
