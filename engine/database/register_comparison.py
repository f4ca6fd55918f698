"""Joins a register's buildings with those that the point process finds in one window of two dates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import JOIN_STYLE, Point, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..buildings.status import ABSENT, DEMOLISHED, LEAST_ALTERATION, MODIFIED, NEW, UNCHANGED, Building
from ..change.evidence import LearnedChange
from ..detection import Process
from ..errors import never_cancel
from ..examples import boxes_of
from ..geometry.polygon_overlap import overlapping
from ..numerics.arrays import logistic, logit
from ..point_process.population import FLAG_BOTH, Population
from .known_buildings import Fate, fates, measure

KNOWN_SHARE = 0.25  # of a found building, that footprints must cover for it to be theirs
HELD_SHARE = 0.5  # or of a footprint, that the building must cover
EAVES = 2  # pixels by which a roof may reach beyond its footprint
SLIVER = 4  # half the width in pixels of what a misplaced or a leaning roof leaves over
LEAST_NEIGHBOUR = 0.6  # of the usual footprint, for roof that adjoins a known building to be another
SURE = 0.7  # the confidence of the findings that tell how complete the register is
MOST_COMPLETE = 0.9
LEAST_CONFIDENCE = 0.15  # of a building that stood when the register was made, and that it lacks


@dataclass(frozen=True)
class Comparison:
    fates: dict[int, Fate]  # by footprint; only those that both dates show
    segments: dict[int, Population]  # of the process, on each footprint that has some
    unregistered: list[Building]


def thick_pieces(shape: BaseGeometry, without: BaseGeometry, least_area: float) -> list[Polygon]:
    square = {"join_style": JOIN_STYLE.mitre}
    rest = shape.difference(without.buffer(EAVES, **square)).buffer(-SLIVER, **square)
    rest = rest.buffer(SLIVER + EAVES, **square).intersection(shape).difference(without)
    return [one for one in getattr(rest, "geoms", [rest]) if isinstance(one, Polygon) and one.area >= least_area]


def _owners(buildings: Sequence[Building], shapes: Mapping[int, BaseGeometry]) -> Iterator[list[int]]:
    """For each building, the footprints that it stands for, the one that it covers most first."""
    numbers = list(shapes)
    common: dict[int, dict[int, float]] = defaultdict(dict)
    for index, other, area in overlapping([building.outline for building in buildings], list(shapes.values())):
        common[index][numbers[other]] = area
    for index, building in enumerate(buildings):
        areas = common[index]
        is_known = sum(areas.values()) >= KNOWN_SHARE * building.outline.area or any(
            area >= HELD_SHARE * shapes[number].area for number, area in areas.items()
        )
        yield sorted(areas, key=areas.__getitem__, reverse=True) if is_known else []


def _most_changed(building: Building, shapes: Mapping[int, BaseGeometry]) -> int:
    """The footprint that is nearest to the building's largest segment of one date."""
    boxes = building.segments.rectangles
    largest = np.argmax(boxes.area * (building.segments.flag != FLAG_BOTH))
    place = Point(boxes.x[largest], boxes.y[largest])
    return min(shapes, key=lambda number: shapes[number].distance(place))


def _altered(fate: Fate, footprint: BaseGeometry, building: Building, least_area: float) -> Fate:
    """The fate of a footprint on which the process found a new or a modified building."""
    gained, lost = building.alteration
    if building.status == NEW:
        gained, lost = building.outline.difference(footprint).area, footprint.difference(building.outline).area
    is_slight = max(gained, lost) < max(LEAST_ALTERATION * footprint.area, least_area) and not fate.looks_changed
    if fate.status == NEW or (fate.status == UNCHANGED and is_slight):
        return fate
    confidence = building.confidence if fate.status == UNCHANGED else fate.confidence
    return replace(fate, status=MODIFIED, confidence=confidence, alteration=(gained, lost))


def _revised(
    known: Mapping[int, Fate], shapes: Mapping[int, BaseGeometry], building: Building, least_area: float
) -> dict[int, Fate]:
    """The fates that a found building changes, of the footprints that it stands for.

    The process sees beyond a footprint's outline, and so finds extensions.
    """
    if building.status == DEMOLISHED:
        return {
            number: replace(fate, status=DEMOLISHED, confidence=building.confidence)
            for number in shapes
            if (fate := known.get(number)) and fate.status == UNCHANGED and fate.looks_changed
        }
    if building.status == UNCHANGED or (number := _most_changed(building, shapes)) not in known:
        return {}
    return {number: _altered(known[number], shapes[number], building, least_area)}


def doubted(confidence: float, known: Sequence[bool], leniency: float) -> tuple[float, bool]:
    """The confidence of an old building that the register lacks, and whether that is enough to list it.

    A complete register lacks few real buildings, but every false one. `known` says which sure old buildings it has.
    """
    completeness = min(sum(known) / (len(known) + 1), MOST_COMPLETE)
    log_odds = logit(np.array(confidence)) + np.log(1 - completeness)
    return float(logistic(log_odds)), bool(logistic(log_odds + leniency) >= LEAST_CONFIDENCE)


def _doubted(buildings: Sequence[Building], known: Sequence[bool], leniency: float) -> Iterator[Building]:
    for building in buildings:
        confidence, is_enough = doubted(building.confidence, known, leniency)
        if building.status == NEW:
            yield building
        elif is_enough or building.status == DEMOLISHED:
            yield replace(building, confidence=confidence)


def compare(
    process: Process,
    footprints: Mapping[int, Sequence[Polygon]],
    seed: Sequence[int],
    lead: int,
    checkpoint: Callable[[], None] = never_cancel,
) -> Comparison:
    """`footprints` holds each one's parts, in pixels and on its roof. `lead` is as for `Process.buildings`."""
    least_area, is_learned = max(process.settings.least_area, 1), isinstance(process.change, LearnedChange)
    judged = zip(footprints, fates(measure(process, list(footprints.values())), is_learned) if footprints else [])
    known = {number: fate for number, fate in judged if fate}
    real = [number for number in footprints if number not in known or known[number].status != ABSENT]
    shapes = {number: unary_union(footprints[number]) for number in real}
    start = boxes_of([part for number in real for part in footprints[number]])
    buildings = process.buildings(process.segments(np.random.default_rng(seed), checkpoint, start), lead)
    owners = list(_owners(buildings, shapes))
    least_neighbour = max(LEAST_NEIGHBOUR * np.median([0, *(shape.area for shape in shapes.values())]), least_area)
    segments: dict[int, list[Population]] = defaultdict(list)
    unregistered = []
    for building, numbers in zip(buildings, owners):
        if not numbers:
            unregistered.append(building)
            continue
        under = {number: shapes[number] for number in numbers}
        segments[numbers[0]].append(building.segments)
        known |= _revised(known, under, building, least_area)
        if building.status in (UNCHANGED, DEMOLISHED):  # in a terrace, the roofs of several houses are one building
            pieces = thick_pieces(building.outline, unary_union(list(under.values())), least_neighbour)
            unregistered += [replace(building, outline=one, segments=Population.join([])) for one in pieces]
    sure = [bool(some) for one, some in zip(buildings, owners) if one.confidence > SURE and one.status != NEW]
    return Comparison(
        known,
        {number: Population.join(some) for number, some in segments.items()},
        list(_doubted(unregistered, sure, process.settings.change_leniency)),
    )
