"""All that goes into a hand-over, from one reading of the review. Each file is made from this alone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...engine.buildings.status import GAINED, LOST
from ...geodata import crs
from ...geodata.vectors import Layer, Row
from ...i18n import tr
from ...jobs.review.entries import Entry
from ...jobs.review.verdicts import ID, JOINT, LABEL, MATCHED, MISSING, NO_PERMIT, PARCEL, PERMIT, UNSURE
from ..parcels.places import Shares, totals
from ..parcels.shares import Parcel, Parcels, changed_ground
from ..review.copies import Reading
from .facts import Fact

IDS = "rv_ids"  # of a parcel's changes


@dataclass(frozen=True)
class Contents:
    review: Reading
    compared: Layer
    facts: Sequence[Fact]
    labels: Mapping[str, str]  # of the statuses
    parcels: Parcels | None = None
    shares: Mapping[int, Shares] = field(default_factory=dict)  # by a building's id
    log: Layer | None = None

    def entry(self, row: Row) -> Entry:
        return self.review.entries[row.values[ID]]

    @cached_property
    def delivered(self) -> list[Row]:
        """The accepted changes, the accepted mistakes of the register, and the rows to check on site."""
        rows = ((row, self.entry(row)) for row in self.review.layer.rows)
        chosen = (row for row, one in rows if one.is_real or one.corrects_register or one.settled_verdict == UNSURE)
        return sorted(chosen, key=lambda row: row.values[ID])

    @cached_property
    def by_parcel(self) -> dict[Parcel, dict]:
        """The values of each parcel that has an accepted change."""
        real = [entry for entry in self.review.entries.values() if entry.is_real and entry.number in self.shares]
        entries: dict[Parcel, list[Entry]] = defaultdict(list)
        for entry in real:
            for parcel in self.shares[entry.number]:
                entries[parcel].append(entry)

        def described(parcel: Parcel) -> dict:
            permits = {entry.permit for entry in entries[parcel]}
            return {
                PARCEL: parcel.key,
                LABEL: parcel.label or None,
                IDS: JOINT.join(map(str, sorted(entry.number for entry in entries[parcel]))),
                PERMIT: next((code for code in (MISSING, MATCHED, NO_PERMIT) if code in permits), None),
            }

        return {
            parcel: sums | described(parcel) for parcel, sums in totals(self.shares[e.number] for e in real).items()
        }

    def area_changes(self, row: Row) -> tuple[float, float]:
        """The square metres gained and lost."""
        ground = changed_ground(row, self.review.layer.crs, self.review.header.unit_m)
        gained, lost = (round(ground[kind][1], 1) if kind in ground else 0.0 for kind in (GAINED, LOST))
        return gained, lost

    def status_text(self, row: Row) -> str:
        entry = self.entry(row)
        status = self.labels.get(entry.status, tr("Not checked"))
        return tr("{status}, not registered").format(status=status) if entry.is_unregistered else status

    def position(self, row: Row) -> tuple[float, float] | None:
        """Latitude and longitude, as a phone's map takes them; None where the CRS cannot give them."""
        if row.shape.is_empty or not crs.is_on_earth(self.review.layer.crs):
            return None
        longitude, latitude = crs.to_degrees(np.array(row.shape.representative_point().coords), self.review.layer.crs)[
            0
        ]
        return round(float(latitude), 6), round(float(longitude), 6)
