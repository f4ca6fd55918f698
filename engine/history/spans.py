"""The unary potential (eq. 15) for any number of images, and the spans that minimise it.

A span is the run of images in which a building stands. Its energy is the building energy of each of its images, a
penalty for change at each step inside it, and a penalty for no change at each end beyond which an image shows the
site. With two images that is eq. 15.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

NOT_YET, STANDING, GONE = range(3)


class Spans(NamedTuple):
    """(spans,) arrays. A site has several spans if it was built on more than once."""

    site: np.ndarray
    flag: np.ndarray  # one bit per image; it extends to the series' end if no further image shows the site
    energy: np.ndarray
    terms: np.ndarray  # (spans, 3): the mean building energy, the mean change inside, the lowest at an end or NaN


def _steps(change: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The change on the way into each image, from the last one that showed the site; NaN if none did."""
    into = np.empty_like(change)
    last = np.full(change.shape[1], np.nan, change.dtype)
    for index in range(len(change)):
        into[index] = last
        last = np.where(seen[index], change[index], last)
    return into


def _best_path(building: np.ndarray, into: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Viterbi's algorithm. Two (images, sites) masks: where a building stands, and where a new one starts."""
    count = building.shape[1]
    sites = np.arange(count)
    never = np.full(count, np.inf)
    costs = np.array([np.zeros(count), never, never])
    choices = []
    for energy, change, is_seen in zip(building, into, seen):
        sameness = np.nan_to_num(1 - change)
        # The first three start a building, from each of the states. The last keeps the one that stands.
        ways = np.array([*(costs + sameness * [[1], [2], [1]]), costs[STANDING] + np.nan_to_num(change)])
        ends = np.array([costs[STANDING] + sameness, costs[GONE]])
        choices.append((ways.argmin(axis=0), STANDING + ends.argmin(axis=0)))
        costs = np.where(is_seen, [costs[NOT_YET], ways.min(axis=0) + energy, ends.min(axis=0)], costs)
    state = STANDING + costs[STANDING:].argmin(axis=0)  # each site gets a span, so that a weak one can still improve
    stands, starts = np.zeros((2, *building.shape), bool)
    for index in reversed(range(len(building))):
        way, end = choices[index]
        stands[index] = seen[index] & (state == STANDING)
        starts[index] = stands[index] & (way <= GONE)
        before = np.array([np.full(count, NOT_YET), np.where(way <= GONE, way, STANDING), end])[state, sites]
        state = np.where(seen[index], before, state)
    return stands, starts


def best_spans(building: np.ndarray, change: np.ndarray, seen: np.ndarray) -> Spans:
    """The spans of lowest energy of each site that any image shows. All three are (images, sites).

    `building` runs from -1, a sure roof, to 1. `change` is the probability of change between an image and the next one
    that shows the site. An image counts only for the sites that `seen` marks.
    """
    count = len(building)
    into = _steps(change, seen)
    stands, starts = _best_path(building, into, seen)
    site, first = np.nonzero(starts.T)
    order = np.cumsum(starts, axis=0)
    inside = stands[:, site] & (order[:, site] == order[first, site])
    last = count - 1 - inside[::-1].argmax(axis=0)
    images = inside.sum(axis=0)
    is_ended = (seen[:, site] & (np.arange(count)[:, None] > last)).any(axis=0)
    ends = np.array([into[first, site], np.where(is_ended, change[last, site], np.nan)])
    building_sum = (building[:, site] * inside).sum(axis=0)
    inner = (change[:, site] * inside).sum(axis=0) - change[last, site]
    lowest, highest = np.where(np.isnan(ends[0]), 0, first), np.where(is_ended, last, count - 1)
    return Spans(
        site,
        ((2 << highest) - (1 << lowest)).astype(np.int32),
        (building_sum + inner + np.nansum(1 - ends, axis=0)).astype(np.float32),
        np.column_stack([building_sum / images, inner / np.maximum(images - 1, 1), np.fmin(*ends)]).astype(np.float32),
    )


def images_of(flag: np.ndarray, count: int) -> np.ndarray:
    """(count, spans) mask of the images in each span, from the (spans,) flags of a series of `count` images."""
    return (flag >> np.arange(count)[:, None]) & 1 > 0
