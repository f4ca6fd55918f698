"""The parcel, the label and the permit of each change, and the totals of each parcel."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...engine.buildings.status import CHANGES, GAINED, LOST, MODIFIED
from ...engine.errors import InputError
from ...geodata.tables import inherited_names
from ...geodata.vectors import Fields, Layer, Row, Warn, reprojected
from ...i18n import tr
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.verdicts import (
    ID,
    JOINT,
    LABEL,
    MATCHED,
    MISSING,
    NO_PERMIT,
    NOT_BUILDING,
    PARCEL,
    PERMIT,
    REJECTED,
    VERDICT,
    final_status,
)
from ..review.carry_over import parts_by_building
from ..review.copies import Reading
from ..review.file import fill
from ..stamps import first_layer
from .permits import Permits
from .shares import Parcel, Parcels, Share, changed_ground, shares_of

SUMMARY_FIELDS: Fields = {"gained_m2": float, "lost_m2": float, "changes": int}
Shares = dict[Parcel, Share]


@dataclass(frozen=True)
class Places:
    parcels: Parcels | None = None
    permits: Permits | None = None

    @classmethod
    def of(
        cls, parcels: Layer | None, key: str, label: str, permits: Layer | None, permit_key: str, warn: Warn
    ) -> Places | None:
        if parcels is not None and not key:
            raise InputError(tr("Choose the field that holds the key of the parcels."))
        known = None if parcels is None else Parcels.of(parcels, key, label)
        allowed = None if permits is None else Permits.of(permits, permit_key, known, warn)
        return cls(known, allowed) if known or allowed else None

    def locate(
        self, changes: Layer, unit_m: float, monitor: Monitor = SILENT
    ) -> list[tuple[dict[str, str | None], Shares]]:
        """For each row, its `PLACE_FIELDS` and its shares."""
        shares = shares_of(changes, self.parcels, unit_m, monitor) if self.parcels else [{} for _ in changes.rows]
        values: list[dict[str, str | None]] = [
            {
                PARCEL: JOINT.join(parcel.key for parcel in some) or None,
                LABEL: JOINT.join(dict.fromkeys(parcel.label for parcel in some if parcel.label)) or None,
                PERMIT: None,
            }
            for some in shares
        ]
        if self.permits:
            for row, own, some, is_near in zip(changes.rows, values, shares, self.permits.near(changes, unit_m)):
                ground = changed_ground(row, changes.crs, unit_m)
                is_built = GAINED in ground or (final_status(row) == MODIFIED and not ground)
                has_one = is_near or not self.permits.parcels.isdisjoint(some)
                own[PERMIT] = MATCHED if has_one else MISSING if is_built else NO_PERMIT
        return list(zip(values, shares))


def locate_review(review: Reading, places: Places, monitor: Monitor = SILENT) -> tuple[Reading, dict[int, Shares]]:
    """Writes the places of its changes into a reading. Returns it anew, and the shares by the buildings' ids."""
    rows = [row for row, entry in zip(review.layer.rows, review.entries.values()) if entry.is_change or entry.verdict]
    numbers = [row.values[ID] for row in rows]
    found = dict(zip(numbers, places.locate(replace(review.layer, rows=rows), review.header.unit_m, monitor)))
    with first_layer(review.path, update=True) as layer:
        features = [feature for feature in layer if feature[ID] in found]
        layer.StartTransaction()
        for feature in features:
            fill(feature, found[feature[ID]][0])
            layer.SetFeature(feature)
        layer.CommitTransaction()
    return replace(review), {number: shares for number, (_, shares) in found.items()}


def totals(shares: Iterable[Shares]) -> dict[Parcel, dict[str, float]]:
    """The `SUMMARY_FIELDS` of each parcel that has a change, in the order of their keys."""
    found: dict[Parcel, list[Share]] = defaultdict(list)
    for parcel, share in (item for some in shares for item in some.items()):
        found[parcel].append(share)
    return {
        parcel: {f"{kind}_m2": round(sum(one.m2[kind] for one in some), 1) for kind in (GAINED, LOST)}
        | {"changes": len(some)}
        for parcel, some in sorted(found.items(), key=lambda item: item[0].order)
    }


def parcel_row(parcel: Parcel, values: dict) -> Row:
    """The parcel's own fields, and then these."""
    names = inherited_names(list(parcel.row.values), values)
    return Row(
        parcel.row.shape,
        {names[name]: value for name, value in parcel.row.values.items()} | values,
        parcel.row.original,
    )


def summarise(result: Layer, parcels: Parcels, parts: Layer | None = None, monitor: Monitor = SILENT) -> list[Row]:
    """A row for each parcel with a change that nobody has rejected. `parts` are a detection's PARTS."""
    if result.rows and "status" not in result.rows[0].values:
        message = tr("{name} is neither a review nor a result of Building Change. Choose the file of one.")
        raise InputError(message.format(name=result.name))
    if parts and parts.rows and not {"building", "kind"} <= parts.rows[0].values.keys():
        raise InputError(
            tr("{name} is not the layer of parts that a detection writes. Choose that one.").format(name=parts.name)
        )
    pieces = parts_by_building(
        [Row(reprojected(row.shape, parts.crs, result.crs), row.values) for row in parts.rows] if parts else []
    )
    changes = [
        Row(row.shape, row.values | pieces.get(row.values.get("building", 0), {}))
        for row in result.rows
        if final_status(row) in CHANGES and row.values.get(VERDICT) not in (REJECTED, NOT_BUILDING)
    ]
    shares = shares_of(Layer(result.name, result.crs, changes), parcels, monitor=monitor)
    if count := shares.count({}):
        monitor.warn(tr("Changes that lie on no parcel: {count}.").format(count=count))
    return [parcel_row(parcel, values) for parcel, values in totals(shares).items()]
