"""A result's buildings as small records, and their totals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from ...engine.buildings.status import CHANGES
from .dating import Span
from .kind import Kind
from .quality import Quality, random_order_key
from .remaining import Remaining, remaining_changes
from .sweep import Sweep
from .verdicts import (
    ACCEPTED,
    BY_HAND,
    CORRECTION,
    DISPUTE,
    DRAWN,
    FOOTPRINTS,
    FRESH,
    ID,
    IN_BULK,
    JOINT,
    NOT_BUILDING,
    NOTE,
    NOTE_AUTHOR,
    ORIGIN,
    OUTLINE_AUTHOR,
    PLACE_FIELDS,
    REJECTED,
    REVIEWER,
    TIME,
    UNSURE,
    VERDICT,
    is_discrepancy,
)

Bounds = tuple[float, float, float, float]
# These are in the order of Entry's fields.
TEXTS = ("status", CORRECTION, VERDICT, NOTE, ORIGIN, REVIEWER, TIME, NOTE_AUTHOR, OUTLINE_AUTHOR, *PLACE_FIELDS)
FLAGS = (IN_BULK, FRESH, FOOTPRINTS, DISPUTE)
SIZES = ("confidence", "area_m2", "height_change_m")


def key_text(value: Any) -> str:
    """A key as people write it. A table may hold 12 as 12.0."""
    return (
        "" if value is None else str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    )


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
    note_author: str
    outline_author: str
    parcel: str
    label: str
    permit: str
    in_bulk: bool
    is_fresh: bool
    is_footprint: bool
    is_disputed: bool
    confidence: float | None
    area: float | None
    height_change: float | None
    bounds: Bounds
    key: str  # in the register
    span: Span
    is_unregistered: bool  # the run had a register, which lacks it
    is_measured: bool = True  # its size fields match its current outline

    @classmethod
    def of(cls, feature_id: int, values: Mapping[str, Any], bounds: Bounds | None, kind: Kind, key_field: str) -> Entry:
        """`bounds` are None for a row without an outline."""
        given: list[Any] = [str(values.get(name) or "") for name in TEXTS]
        given += (bool(values.get(name)) for name in FLAGS)
        given += (size if isinstance(size, float) else None for size in map(values.get, SIZES))
        given += (bounds or (0.0, 0.0, 0.0, 0.0), key_text(values.get(key_field)))
        given.append(Span.of(values) if kind.is_history else Span())
        given.append(kind.finds_register_errors and bool(bounds) and not values.get(FOOTPRINTS))
        return cls(feature_id, values.get(ID) or 0, *given)

    def __post_init__(self) -> None:
        """Computed once, because they are read for every entry after every verdict."""
        # One that was corrected to unchanged or reshaped counts too, so that it stays in the list and in the tally.
        self.is_change = self.detected in CHANGES or self.correction in CHANGES or self.origin in BY_HAND
        self.is_discrepancy = is_discrepancy(self.status, self.is_unregistered)
        self.is_change |= self.is_disputed or (self.is_discrepancy and bool(self.verdict))
        self.settled_verdict = "" if self.is_disputed else self.verdict
        self.was_detected = self.detected in CHANGES and self.origin != DRAWN

    @property
    def status(self) -> str:
        return self.correction or self.detected

    @property
    def centre(self) -> tuple[float, float]:
        return (self.bounds[0] + self.bounds[2]) / 2, (self.bounds[1] + self.bounds[3]) / 2

    @property
    def is_real(self) -> bool:
        return self.settled_verdict == ACCEPTED and self.status in CHANGES

    @property
    def corrects_register(self) -> bool:
        """Nothing changed between the images, but the register is wrong here."""
        return self.settled_verdict == ACCEPTED and self.is_discrepancy

    @property
    def authors(self) -> set[str]:
        """Of its verdict, its note and its outline."""
        return {self.reviewer, self.outline_author, *self.note_author.split(JOINT)} - {""}

    @property
    def is_rejected(self) -> bool:
        return self.verdict in (REJECTED, NOT_BUILDING)

    @property
    def was_looked_at(self) -> bool:
        return bool(self.settled_verdict) and not self.in_bulk


def tally_of(entries: Iterable[Entry]) -> Counter[str]:
    """The changes by verdict: accepted, rejected in either way, unsure, or "" for none."""
    tally = Counter([entry.settled_verdict for entry in entries if entry.is_change])
    tally[REJECTED] += tally.pop(NOT_BUILDING, 0)
    return tally


def at_random(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: random_order_key(entry.number))


def remaining_of(entries: Iterable[Entry]) -> Remaining:
    """Of the detected changes. A verdict in bulk counts as given, and one of unsure as neither given nor open."""
    listed = [(entry, entry.confidence) for entry in entries if entry.was_detected and entry.confidence is not None]
    return remaining_changes(
        [confidence for entry, confidence in listed if entry.is_real],
        [confidence for entry, confidence in listed if entry.settled_verdict not in ("", UNSURE) and not entry.is_real],
        [confidence for entry, confidence in listed if not entry.settled_verdict],
    )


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
