"""A result's buildings as small records, and their totals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from operator import itemgetter
from typing import Any

from qgis.core import QgsFeature, QgsFields, QgsGeometry

from ...engine.buildings.status import CHANGES
from ...jobs.review.quality import Quality
from ...jobs.review.sweep import Sweep
from ...jobs.review.verdicts import (
    ACCEPTED,
    BY_HAND,
    CHECKSUM,
    CORRECTION,
    DRAWN,
    FOOTPRINTS,
    FRESH,
    ID,
    IN_BULK,
    NOT_BUILDING,
    NOTE,
    ORIGIN,
    REJECTED,
    REVIEWER,
    TIME,
    UNSURE,
    VERDICT,
    has_known_footprints,
    is_discrepancy,
)
from ...office.review.file import checksum

Bounds = tuple[float, float, float, float]
TEXTS = ("status", CORRECTION, VERDICT, NOTE, ORIGIN, REVIEWER, TIME)  # in the order of Entry's fields
FLAGS = (IN_BULK, FRESH, FOOTPRINTS)


@dataclass
class Entry:
    id: int  # the feature's id in this file
    number: int  # the building's id, the same in every run
    detected: str
    correction: str
    verdict: str
    note: str
    origin: str
    reviewer: str
    time: str
    in_bulk: bool
    is_fresh: bool
    is_footprint: bool
    confidence: float | None
    area: float | None
    bounds: Bounds
    is_measured: bool  # its size fields match its current outline
    is_unregistered: bool = False  # the run had known footprints, and they lack it

    def __post_init__(self) -> None:
        """Computed once, because they are read for every entry after every verdict."""
        # One that was corrected to unchanged or reshaped counts too, so that it stays in the list and in the tally.
        self.is_change = self.detected in CHANGES or self.correction in CHANGES or self.origin in BY_HAND
        self.is_discrepancy = is_discrepancy(self.status, self.is_unregistered)
        self.is_change |= self.is_discrepancy and bool(self.verdict)
        self.was_detected = self.detected in CHANGES and self.origin != DRAWN

    @property
    def status(self) -> str:
        return self.correction or self.detected

    @property
    def centre(self) -> tuple[float, float]:
        return (self.bounds[0] + self.bounds[2]) / 2, (self.bounds[1] + self.bounds[3]) / 2

    @property
    def is_real(self) -> bool:
        return self.verdict == ACCEPTED and self.status in CHANGES

    @property
    def is_handed_over(self) -> bool:
        return self.is_real or (self.verdict == ACCEPTED and self.is_discrepancy)

    @property
    def is_rejected(self) -> bool:
        return self.verdict in (REJECTED, NOT_BUILDING)

    @property
    def was_looked_at(self) -> bool:
        return bool(self.verdict) and not self.in_bulk


def checksum_of(outline: QgsGeometry) -> int:
    """QGIS and OGR encode an empty outline differently."""
    return checksum(b"" if outline.isEmpty() else bytes(outline.asWkb()))


def entries_of(features: Iterable[QgsFeature], fields: QgsFields) -> dict[int, Entry]:
    names = (TEXTS, FLAGS, ("confidence", "area_m2"), (ID, CHECKSUM))
    texts, flags, sizes, marks = (itemgetter(*map(fields.lookupField, some)) for some in names)
    entries = {}
    with_footprints = has_known_footprints(fields.names())
    for feature in features:
        attributes = [*feature.attributes(), None]  # a missing field has the index -1
        geometry = feature.geometry()
        box = geometry.boundingBox()
        (number, measured) = marks(attributes)
        values: list[Any] = [str(value or "") for value in texts(attributes)]
        values += map(bool, flags(attributes))
        values += (value if isinstance(value, float) else None for value in sizes(attributes))
        values.append((box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()))
        values.append(measured == checksum_of(geometry))
        values.append(with_footprints and not flags(attributes)[-1] and not geometry.isEmpty())
        entries[feature.id()] = Entry(feature.id(), number or 0, *values)
    return entries


def tally_of(entries: Iterable[Entry]) -> Counter[str]:
    """The changes by verdict: accepted, rejected in either way, unsure, or "" for none."""
    tally = Counter([entry.verdict for entry in entries if entry.is_change])
    tally[REJECTED] += tally.pop(NOT_BUILDING, 0)
    return tally


def quality_of(at_random: Sequence[Entry], sweep: Sweep | None) -> Quality:
    """The sample is the start of the random order, up to the first change without an individual verdict."""
    detected = [entry for entry in at_random if entry.was_detected]
    sample = list(takewhile(lambda entry: entry.was_looked_at, detected))
    unsure = sum(entry.verdict == UNSURE for entry in sample)
    missed = [entry.centre for entry in at_random if entry.verdict and not entry.was_detected and entry.is_real]
    return Quality(
        changes=len(detected) - unsure,
        sampled=len(sample) - unsure,
        right=sum(entry.is_real for entry in sample),
        cells=len(sweep.cells) if sweep else 0,
        missed_by_cell=sweep.counts_in_sample(missed) if sweep else (),
        missed=len(missed),
    )
