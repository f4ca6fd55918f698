"""Prepares a new result for review, with the ids and the verdicts of the run before it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from osgeo import ogr
from shapely import wkt
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.buildings.status import CHANGES, MODIFIED, NEW
from ...engine.network.unet import Weights
from ...geodata.vectors import Layer, Row, reprojected, write_layer
from ...jobs.findings import REGISTERED
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.measures import remeasured
from ...jobs.review.proposals import propose_footprints
from ...jobs.review.succession import Succession, succession
from ...jobs.review.verdicts import (
    CARRIED,
    FOOTPRINTS,
    FRESH,
    ID,
    ORIGIN,
    PARTS,
    PROPOSED,
    final_status,
    footprints_of,
    has_known_footprints,
    is_touched,
)
from ...jobs.scene import Scene
from ..stamps import first_layer
from .file import (
    add_review_fields,
    compared_file,
    field_names,
    fill,
    id_values,
    is_database_check,
    read_compared,
    read_review,
    shape_of,
    stamp_review,
    system_of,
)


@dataclass(frozen=True)
class Outcome:
    """How a result differs from the one before it."""

    reviewed: int  # rows with the analyst's work, all kept
    outside: int  # other changes, kept because the run did not search there
    appeared: int  # changes that were not listed before, or with another status
    gone: int  # changes without a verdict that are no longer listed


def _fresh_row(feature: ogr.Feature, from_database: bool, with_footprints: bool) -> Row:
    shape = shape_of(feature)
    status = feature.GetFieldAsString("status") or None
    is_footprint = feature.GetFieldAsInteger(REGISTERED) if with_footprints else from_database and status != NEW
    return Row(shape, {"status": status, FOOTPRINTS: shape.wkt if is_footprint and not shape.is_empty else None})


def _parts_by_building(parts: Sequence[Row]) -> dict[int, dict[str, str]]:
    shapes: dict[int, dict[str, list[BaseGeometry]]] = defaultdict(lambda: defaultdict(list))
    for part in parts:
        shapes[part.values["building"]][PARTS[part.values["kind"]]].append(part.shape)
    return {number: {name: unary_union(some).wkt for name, some in own.items()} for number, own in shapes.items()}


def _moved(row: Row, source: str, target: str) -> Row:
    texts = {name: row.values[name] for name in PARTS.values() if row.values.get(name)}
    parts = {name: reprojected(wkt.loads(text), source, target).wkt for name, text in texts.items()}
    return Row(reprojected(row.shape, source, target), row.values | parts)


def _outcome(earlier: list[Row], fresh: list[Row], found: Succession) -> Outcome:
    kept = [earlier[old] for old in found.kept]
    listed_again = {old for new, old in found.inherited_ids.items() if final_status(fresh[new]) in CHANGES}
    changes = {old for old, row in enumerate(earlier) if final_status(row) in CHANGES}
    return Outcome(
        reviewed=sum(map(is_touched, kept)),
        outside=sum(final_status(row) in CHANGES and not is_touched(row) for row in kept),
        appeared=sum(bool(row.values.get(FRESH)) for row in fresh),
        gone=len(changes - listed_again - set(found.kept)),
    )


def _put_back(layer: ogr.Layer, row: Row, displaced: list[ogr.Feature], numbers: Iterator[int]) -> None:
    feature = ogr.Feature(layer.GetLayerDefn())
    is_reviewed = is_touched(row)
    for other in displaced:
        layer.DeleteFeature(other.GetFID())
    if displaced:
        feature.SetFID(displaced[0].GetFID())
    values = {FRESH: None, ORIGIN: row.values.get(ORIGIN) or (CARRIED if is_reviewed else None)}
    number = row.values.get(ID) or next(numbers)
    known = {name: value for name, value in (row.values | values).items() if value is not None}
    fill(feature, known | id_values(number, is_database_check(layer)), row.shape)
    layer.CreateFeature(feature)


def open_for_review(
    path: Path | str,
    earlier: Layer | None = None,
    monitor: Monitor = SILENT,
    searched: Layer | None = None,
    last_id: int = 0,
    parts: Sequence[Row] = (),
) -> Outcome:
    """Adds the review fields to a GeoPackage, and the rows of `earlier` that are kept, with their outlines.

    `searched` is the run's area, if that was not everything. New ids follow `last_id`. `parts` is the run's PARTS.
    """
    with first_layer(path, update=True) as layer:
        add_review_fields(layer)
        system = system_of(layer)
        from_database = is_database_check(layer)
        features = list(layer)
        with_footprints = has_known_footprints(field_names(layer))
        numbers = count(last_id + 1)
        fresh = [_fresh_row(feature, from_database, with_footprints) for feature in features]
        pieces = _parts_by_building(parts)
        for feature, row in zip(features if pieces else [], fresh):
            row.values.update(pieces.get(feature["building"], {}))
        rows = [_moved(row, earlier.crs, system) for row in earlier.rows] if earlier else []
        area = searched and unary_union([reprojected(row.shape, searched.crs, system) for row in searched.rows])
        monitor.progress(0.3)
        found = succession(rows, fresh, area)
        displaced = {new for new_rows in found.kept.values() for new in new_rows}
        layer.StartTransaction()
        for new, (feature, row) in enumerate(zip(features, fresh)):
            monitor.checkpoint()
            if new not in displaced:
                former = rows[found.inherited_ids[new]].values if new in found.inherited_ids else {}
                if earlier and final_status(row) in CHANGES and former.get("status") != final_status(row):
                    row.values[FRESH] = 1
                fill(feature, row.values | id_values(former.get(ID) or next(numbers), from_database))
                layer.SetFeature(feature)
        for old, new_rows in found.kept.items():
            monitor.checkpoint()
            _put_back(layer, rows[old], [features[new] for new in new_rows], numbers)
        layer.CommitTransaction()
        stamp_review(layer, next(numbers) - 1)
    return _outcome(rows, fresh, found)


def join_compared(review: Path, earlier: Path) -> None:
    """After a run on part of the area, the review also covers the area that the earlier runs compared."""
    new, old = read_compared(review), read_compared(earlier)
    if new and old:
        shapes = [reprojected(row.shape, layer.crs, new.crs) for layer in (new, old) for row in layer.rows]
        write_layer(compared_file(review), new.crs, {}, [Row(unary_union(shapes), {})], multipart=True)
    else:  # part of it is not known
        compared_file(review).unlink(missing_ok=True)


def footprint_layer(review: Layer) -> tuple[Layer, list[Row]]:
    """The database as it was checked, and the review's row for each of its footprints."""
    rows = [row for row in review.rows if footprints_of(row)]
    return Layer(review.name, review.crs, [Row(wkt.loads(footprints_of(row)[0]), {}) for row in rows]), rows


def add_proposals(path: Path, scene: Scene, weights: Weights | None, unit_m: float, monitor: Monitor = SILENT) -> None:
    """Proposes an outline from the image for each modified footprint that still has its database outline."""
    database, rows = footprint_layer(read_review(path))
    wanted = [k for k, row in enumerate(rows) if final_status(row) == MODIFIED and not row.values[ORIGIN]]
    if not wanted:
        return
    shapes = propose_footprints(scene, database, wanted, weights, monitor)
    proposals = {rows[k].values[ID]: shape for k, shape in zip(wanted, shapes) if not shape.is_empty}
    with first_layer(path, update=True) as layer:
        features = [feature for feature in layer if feature.GetFieldAsInteger64(ID) in proposals]
        layer.StartTransaction()
        for feature in features:
            shape = proposals[feature[ID]]
            fill(feature, {**remeasured(shape, feature.items(), database.crs, unit_m), ORIGIN: PROPOSED}, shape)
            layer.SetFeature(feature)
        layer.CommitTransaction()
