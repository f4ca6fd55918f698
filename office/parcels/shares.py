"""Shares the area that a change gained and lost among the parcels that it lies on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from shapely import wkt
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.buildings.status import DEMOLISHED, GAINED, LOST, MODIFIED, NEW
from ...engine.geometry.polygon_overlap import overlapping
from ...geodata import crs
from ...geodata.grid import map_points
from ...geodata.vectors import Layer, Row, check_has_areas, reprojected, valid_area
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.entries import key_text
from ...jobs.review.measures import corrected_area_changes, measures
from ...jobs.review.verdicts import JOINT, final_status, footprints_of, parts_of_row
from .keys import field_named

# A roof leans, and an outline errs, by up to about this. A piece that is nowhere wider is a sliver.
SLIVER_WIDTH_M = 2.0
SLIVER_AREA_M2 = 5.0
FAIR_SHARE = 0.3  # of a shape; so much is no sliver, however small the shape is


@dataclass(frozen=True, eq=False)
class Parcel:
    key: str
    label: str
    row: Row  # with the shape of all rows that have this key, and the fields of the first

    @property
    def order(self) -> tuple[int, str]:
        """A sort key by which 9 comes before 10."""
        return len(self.key), self.key


@dataclass(frozen=True)
class Parcels:
    name: str
    crs: str
    key_field: str
    all: list[Parcel]

    @classmethod
    def of(cls, layer: Layer, key_field: str, label_field: str = "") -> Parcels:
        """A parcel without a key is called by its row's number, as "#12"."""
        check_has_areas(layer)
        key_field = field_named(layer, key_field)
        label_field = label_field and field_named(layer, label_field)
        by_key: dict[str, list[Row]] = defaultdict(list)
        for number, row in enumerate(layer.rows, 1):
            if not row.shape.is_empty:
                by_key[key_text(row.values[key_field]) or f"#{number}"].append(row)
        parcels = []
        for key, rows in by_key.items():
            labels = dict.fromkeys(filter(None, (key_text(row.values.get(label_field)) for row in rows)))
            whole = Row(unary_union([row.shape for row in rows]), rows[0].values) if rows[1:] else rows[0]
            parcels.append(Parcel(key, JOINT.join(labels), whole))
        return cls(layer.name, layer.crs, key_field, parcels)


@dataclass
class Share:
    """Of one change in one parcel."""

    m2: dict[str, float] = field(default_factory=lambda: {GAINED: 0.0, LOST: 0.0})
    weight: float = 0.0  # for the order, also where the areas are not known


def changed_ground(row: Row, system: str, unit_m: float = 1.0) -> dict[str, tuple[BaseGeometry, float]]:
    """Where a row gained and lost area, and how many square metres. If that is not known, it is the whole outline."""

    def square_metres(shape: BaseGeometry) -> float:
        return measures(shape, system, unit_m)["area_m2"] or 0.0

    status = final_status(row)
    if status in (NEW, DEMOLISHED):
        came_and_went = status == DEMOLISHED and row.values.get("prev_image")
        kinds = (GAINED, LOST) if came_and_went else (GAINED,) if status == NEW else (LOST,)
        return dict.fromkeys(kinds, (row.shape, row.values.get("area_m2") or square_metres(row.shape)))
    if status != MODIFIED:
        return {}
    shapes = parts_of_row(row.values)
    amounts = {kind: square_metres(shape) for kind, shape in shapes.items()}
    footprint = unary_union([valid_area(wkt.loads(text)) for text in footprints_of(row)])
    if not shapes and footprint.area:
        shapes = {GAINED: row.shape.difference(footprint), LOST: footprint.difference(row.shape)}
        growth = square_metres(row.shape) - square_metres(footprint)
        amounts = {GAINED: max(growth, 0), LOST: max(-growth, 0)}
    stated = corrected_area_changes(row.values)
    amounts |= {kind: amount for kind in (GAINED, LOST) if (amount := stated[f"{kind}_m2"]) is not None}
    return {
        kind: (shapes[kind] if kind in shapes and shapes[kind].area else row.shape, amount)
        for kind, amount in amounts.items()
        if amount
    }


def _fractions(shape: BaseGeometry, parcels: Sequence[Parcel], system: str, unit_m: float) -> dict[Parcel, float]:
    """The fraction of a shape in each parcel. Slivers count for the parcels that hold the rest."""
    corner = np.array(shape.bounds[:2])
    side = shape.area**0.5
    to_metres = crs.steps_in_metres(system, corner, np.eye(2) * side) / side * (1.0 if system else unit_m)

    def is_sliver(piece: BaseGeometry) -> bool:
        if piece.area >= FAIR_SHARE * shape.area or piece.is_empty:
            return piece.is_empty
        true = map_points(piece, lambda points: (points - corner) @ to_metres)
        return bool(true.area < SLIVER_AREA_M2 or true.buffer(-SLIVER_WIDTH_M / 2).is_empty)

    pieces = {parcel: valid_area(shape.intersection(parcel.row.shape)) for parcel in parcels}
    outside = valid_area(shape.difference(unary_union(list(pieces.values()))))
    kept = {parcel: piece for parcel, piece in pieces.items() if not is_sliver(piece)}
    is_on_none = not is_sliver(outside)
    if not (kept or is_on_none):
        kept = dict([max(pieces.items(), key=lambda item: item[1].area)])
    counted = unary_union(list(kept.values())).area + outside.area * is_on_none
    return {parcel: piece.area / counted for parcel, piece in kept.items()}


def shares_of(
    changes: Layer, parcels: Parcels, unit_m: float = 1.0, monitor: Monitor = SILENT
) -> list[dict[Parcel, Share]]:
    """For each row, its parcels, the main one first."""
    pieces = []
    for index, row in enumerate(changes.rows):
        monitor.progress(0.4 * index / len(changes.rows))
        ground = {} if row.shape.is_empty else changed_ground(row, changes.crs, unit_m)
        for kind, (shape, amount) in (ground or {GAINED: (row.shape, 0.0)}).items():
            if not (moved := reprojected(shape, changes.crs, parcels.crs)).is_empty:
                pieces.append((index, kind, moved, amount))
    under: dict[int, list[Parcel]] = defaultdict(list)
    for piece, parcel, _ in overlapping([one[2] for one in pieces], [parcel.row.shape for parcel in parcels.all]):
        under[piece].append(parcels.all[parcel])
    shares: list[dict[Parcel, Share]] = [defaultdict(Share) for _ in changes.rows]
    for piece, candidates in under.items():
        monitor.progress(0.5 + 0.5 * piece / len(pieces))
        index, kind, shape, amount = pieces[piece]
        for one, fraction in _fractions(shape, candidates, parcels.crs or changes.crs, unit_m).items():
            shares[index][one].m2[kind] += fraction * amount
            shares[index][one].weight += fraction * shape.area
    return [dict(sorted(some.items(), key=lambda item: (-item[1].weight, item[0].key))) for some in shares]
