"""Prepares a new result for review, with the ids and the verdicts of the run before it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from osgeo import ogr
from shapely import wkt
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.buildings.status import CHANGES, MODIFIED, NEW
from ...engine.network.unet import Weights
from ...geodata.vectors import Layer, Row, reprojected
from ...jobs.findings import REGISTERED
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.dating import Span
from ...jobs.review.kind import Kind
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
    SEEN,
    UID,
    final_status,
    footprints_of,
    is_touched,
)
from ...jobs.review.work import digest
from ...jobs.scene import Scene
from ..stamps import first_layer
from .file import add_review_fields, fill, id_values, outline_checksum, read_review, shape_of, system_of
from .header import Header


@dataclass(frozen=True)
class Outcome:
    """How a result differs from the one before it."""

    reviewed: int  # rows with the analyst's work, all kept
    outside: int  # other changes, kept because the run did not search there
    appeared: int  # changes that were not listed before, or with another status
    gone: int  # changes without a verdict that are no longer listed


def _fresh_row(feature: ogr.Feature, kind: Kind) -> Row:
    shape = shape_of(feature)
    status = feature.GetFieldAsString("status") or None
    is_footprint = status != NEW if kind.is_check else kind.has_register and feature.GetFieldAsInteger(REGISTERED)
    return Row(shape, {"status": status, FOOTPRINTS: shape.wkt if is_footprint and not shape.is_empty else None})


def parts_by_building(parts: Sequence[Row]) -> dict[int, dict[str, str]]:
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


def _put_back(layer: ogr.Layer, row: Row, displaced: list[ogr.Feature], numbers: Iterator[int], header: Header) -> None:
    feature = ogr.Feature(layer.GetLayerDefn())
    is_reviewed = is_touched(row)
    for other in displaced:
        layer.DeleteFeature(other.GetFID())
    if displaced:
        feature.SetFID(displaced[0].GetFID())
    values = {FRESH: None, ORIGIN: row.values.get(ORIGIN) or (CARRIED if is_reviewed else None)}
    number = row.values.get(ID) or next(numbers)
    values |= Span.of(row.values).values(header.timeline) if header.dates else {}  # the dates may have been corrected
    known = {name: value for name, value in (row.values | values).items() if value is not None}
    fill(feature, known | id_values(number, header.kind), row.shape)
    layer.CreateFeature(feature)


def open_for_review(
    path: Path | str,
    header: Header | None = None,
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
        header = header or Header.of(layer)
        add_review_fields(layer)
        system = system_of(layer)
        features = list(layer)
        numbers = count(last_id + 1)
        fresh = [_fresh_row(feature, header.kind) for feature in features]
        # The same result gives the same lineage and uids, wherever it is opened.
        checksums = list(map(outline_checksum, features))
        header = replace(header, run=Path(path).name, lineage=header.lineage if earlier else digest(checksums))
        pieces = parts_by_building(parts)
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
                number = former.get(ID) or next(numbers)
                marks = {UID: former.get(UID) or digest(number, checksums[new]), SEEN: former.get(SEEN)}
                fill(feature, row.values | marks | id_values(number, header.kind))
                layer.SetFeature(feature)
        for old, new_rows in found.kept.items():
            monitor.checkpoint()
            _put_back(layer, rows[old], [features[new] for new in new_rows], numbers, header)
        layer.CommitTransaction()
        header.write(layer, next(numbers) - 1)
    return _outcome(rows, fresh, found)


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
