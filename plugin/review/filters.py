"""Which entries the list shows, and in which order."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...jobs.review.entries import Bounds, Entry, at_random
from ...jobs.review.verdicts import MISSING, NOT_BUILDING, REJECTED
from ...office.parcels.keys import plain
from ..project.state import AT_RANDOM, BY_PLACE, LARGEST, MOST_CERTAIN

ANY = "any"
ANY_CHANGE = "changes"
WAITING = "waiting"
JUST_FOUND = "fresh"
UNREGISTERED = "unregistered"
UNCHECKED = "unchecked"
WITHOUT_PERMIT = "without permit"
DISPUTED = "disputed"
HILBERT_SIDE = 1 << 16


def along_hilbert_curve(places: np.ndarray) -> np.ndarray:
    """The order of (n, 2) places along a path that finishes each neighbourhood before it enters the next."""
    places = places - places.min(axis=0)
    x, y = (places / max(places.max(), 1e-12) * (HILBERT_SIDE - 1)).astype(np.int64).T
    distance = np.zeros(len(x), np.int64)
    side = HILBERT_SIDE // 2
    while side:
        right, up = (x & side) > 0, (y & side) > 0
        distance += side**2 * ((3 * right) ^ up)
        x, y = (np.where(right & ~up, HILBERT_SIDE - 1 - values, values) for values in (x, y))
        x, y = np.where(up, x, y), np.where(up, y, x)
        side //= 2
    return np.argsort(distance, kind="stable")


def in_order(entries: Sequence[Entry], order: str) -> list[Entry]:
    if order == BY_PLACE and entries:
        return [entries[index] for index in along_hilbert_curve(np.nan_to_num([e.centre for e in entries])).tolist()]
    if order == AT_RANDOM:
        return at_random(entries)
    if order == MOST_CERTAIN:
        return sorted(entries, key=lambda e: -(e.confidence or 0))
    if order == LARGEST:
        return sorted(entries, key=lambda e: -(e.area or 0))
    return sorted(entries, key=lambda e: 2 if e.confidence is None else e.confidence)


def _searchable(text: str) -> str:
    """People type an address without its accents."""
    if text.isascii():
        return text.lower()
    return "".join(letter for letter in unicodedata.normalize("NFKD", plain(text)) if not unicodedata.combining(letter))


@dataclass(frozen=True)
class Filters:
    status: str = ANY_CHANGE
    verdict: str = ANY
    within: Bounds | None = None
    author: str = ""
    words: str = ""  # each must be in the id, the key, the parcel, the label or the note

    def apply(self, kept: list[Entry]) -> list[Entry]:
        if self.status == UNREGISTERED:
            kept = [e for e in kept if e.is_unregistered]
        elif self.status == UNCHECKED:
            kept = [e for e in kept if not e.status]
        elif self.status == WITHOUT_PERMIT:
            kept = [e for e in kept if e.permit == MISSING and not e.is_rejected]
        elif self.status != ANY:
            kept = [e for e in kept if (e.is_change if self.status == ANY_CHANGE else e.status == self.status)]
        if self.verdict == JUST_FOUND:
            kept = [e for e in kept if e.is_fresh]
        elif self.verdict == DISPUTED:
            kept = [e for e in kept if e.is_disputed]
        elif self.verdict != ANY:
            wanted = {WAITING: ("",), REJECTED: (REJECTED, NOT_BUILDING)}.get(self.verdict, (self.verdict,))
            kept = [e for e in kept if e.settled_verdict in wanted]
        if self.author:
            kept = [e for e in kept if self.author in e.authors]
        if words := _searchable(self.words).split():
            texts = (_searchable(f"#{e.number} {e.key} {e.parcel} {e.label} {e.note}") for e in kept)
            kept = [e for e, text in zip(kept, texts) if all(word in text for word in words)]
        if self.within:
            left, low, right, high = self.within
            kept = [
                e
                for e in kept
                if e.bounds[2] >= left and e.bounds[0] <= right and e.bounds[3] >= low and e.bounds[1] <= high
            ]
        return kept
