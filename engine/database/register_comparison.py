"""Joins a register's buildings with those that the point process finds in one window of two dates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from shapely.geometry import JOIN_STYLE, Point, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..buildings.constants import MIN_ALTERED_SHARE
from ..buildings.status import ABSENT, DEMOLISHED, MODIFIED, NEW, UNCHANGED, Building
from ..change.evidence import LearnedChange
from ..detection import Process
from ..errors import never_cancel
from ..examples import boxes_of
from ..geometry.polygon_overlap import overlapping
from ..numerics.arrays import logistic, logit
from ..point_process.population import FLAG_BOTH, Population
from .constants import (
    COVERED_FOOTPRINT_SHARE,
    EAVES_WIDTH,
    MAX_COMPLETENESS,
    MIN_NEIGHBOUR_SHARE,
    MIN_UNREGISTERED_CONFIDENCE,
    REGISTER_SLIVER_RADIUS,
    REGISTERED_BUILDING_SHARE,
    SURE_CONFIDENCE,
)
from .known_buildings import ChangeCheck, change_checks, measure


@dataclass(frozen=True)
class Comparison:
    """The result of `compare` for one window."""

    change_checks: dict[int, ChangeCheck]  # by footprint; only those that both dates show
    segments: dict[int, Population]  # of the process, on each footprint that has some
    unregistered: list[Building]


def thick_pieces(shape: BaseGeometry, without: BaseGeometry, min_area: float) -> list[Polygon]:
    """The pieces of `shape` outside `without` that are not slivers, and have at least `min_area` pixels."""
    square = {"join_style": JOIN_STYLE.mitre}
    rest = shape.difference(without.buffer(EAVES_WIDTH, **square)).buffer(-REGISTER_SLIVER_RADIUS, **square)
    rest = rest.buffer(REGISTER_SLIVER_RADIUS + EAVES_WIDTH, **square).intersection(shape).difference(without)
    return [one for one in getattr(rest, "geoms", [rest]) if isinstance(one, Polygon) and one.area >= min_area]


def _owners(buildings: Sequence[Building], shapes: Mapping[int, BaseGeometry]) -> Iterator[list[int]]:
    """For each building, the footprints that it matches, with the largest overlap first."""
    numbers = list(shapes)
    common: dict[int, dict[int, float]] = defaultdict(dict)
    for index, other, area in overlapping([building.outline for building in buildings], list(shapes.values())):
        common[index][numbers[other]] = area
    for index, building in enumerate(buildings):
        areas = common[index]
        is_known = sum(areas.values()) >= REGISTERED_BUILDING_SHARE * building.outline.area or any(
            area >= COVERED_FOOTPRINT_SHARE * shapes[number].area for number, area in areas.items()
        )
        yield sorted(areas, key=areas.__getitem__, reverse=True) if is_known else []


def _most_changed(building: Building, shapes: Mapping[int, BaseGeometry]) -> int:
    """The footprint that is nearest to the building's largest segment of one date."""
    boxes = building.segments.rectangles
    largest = np.argmax(boxes.area * (building.segments.flag != FLAG_BOTH))
    place = Point(boxes.x[largest], boxes.y[largest])
    return min(shapes, key=lambda number: shapes[number].distance(place))


def _altered(check: ChangeCheck, footprint: BaseGeometry, building: Building, min_area: float) -> ChangeCheck:
    """The check of a footprint on which the process found a new or a modified building."""
    gained, lost = building.alteration
    if building.status == NEW:
        gained, lost = building.outline.difference(footprint).area, footprint.difference(building.outline).area
    is_slight = max(gained, lost) < max(MIN_ALTERED_SHARE * footprint.area, min_area) and not check.looks_changed
    if check.status == NEW or (check.status == UNCHANGED and is_slight):
        return check
    confidence = building.confidence if check.status == UNCHANGED else check.confidence
    return replace(check, status=MODIFIED, confidence=confidence, alteration=(gained, lost))


def _revised(
    known: Mapping[int, ChangeCheck], shapes: Mapping[int, BaseGeometry], building: Building, min_area: float
) -> dict[int, ChangeCheck]:
    """The checks that a detected building revises, among the footprints that it matches.

    The process sees beyond a footprint's outline, and so finds extensions.
    """
    if building.status == DEMOLISHED:
        return {
            number: replace(check, status=DEMOLISHED, confidence=building.confidence)
            for number in shapes
            if (check := known.get(number)) and check.status == UNCHANGED and check.looks_changed
        }
    if building.status == UNCHANGED or (number := _most_changed(building, shapes)) not in known:
        return {}
    return {number: _altered(known[number], shapes[number], building, min_area)}


def unregistered_confidence(confidence: float, known: Sequence[bool], leniency: float) -> tuple[float, bool]:
    """The lowered confidence of an old building that the register lacks, and whether it is enough to list it.

    A nearly complete register lacks few real buildings, so what it lacks is more likely a false detection. `known`
    says, for each sure old building, whether the register has it. `leniency` is in log odds.
    """
    completeness = min(sum(known) / (len(known) + 1), MAX_COMPLETENESS)
    log_odds = logit(np.array(confidence)) + np.log(1 - completeness)
    return float(logistic(log_odds)), bool(logistic(log_odds + leniency) >= MIN_UNREGISTERED_CONFIDENCE)


def _credible(buildings: Sequence[Building], known: Sequence[bool], leniency: float) -> Iterator[Building]:
    """The unregistered buildings to list. All but the new ones get a lowered confidence."""
    for building in buildings:
        confidence, is_enough = unregistered_confidence(building.confidence, known, leniency)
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
    """Checks each footprint against two dates, and finds the buildings that the register lacks.

    `footprints` holds each one's parts, in pixels and already moved onto its roof. `lead` is as for
    `Process.buildings`.
    """
    min_area = max(process.settings.min_area, 1)
    is_learned = isinstance(process.change, LearnedChange)
    checked = zip(
        footprints, change_checks(measure(process, list(footprints.values())), is_learned) if footprints else []
    )
    known = {number: check for number, check in checked if check}
    real = [number for number in footprints if number not in known or known[number].status != ABSENT]
    shapes = {number: unary_union(footprints[number]) for number in real}
    start = boxes_of([part for number in real for part in footprints[number]])
    buildings = process.buildings(process.segments(np.random.default_rng(seed), checkpoint, start), lead)
    owners = list(_owners(buildings, shapes))
    min_neighbour_area = max(MIN_NEIGHBOUR_SHARE * np.median([0, *(shape.area for shape in shapes.values())]), min_area)
    segments: dict[int, list[Population]] = defaultdict(list)
    unregistered = []
    for building, numbers in zip(buildings, owners):
        if not numbers:
            unregistered.append(building)
            continue
        under = {number: shapes[number] for number in numbers}
        segments[numbers[0]].append(building.segments)
        known |= _revised(known, under, building, min_area)
        if building.status in (UNCHANGED, DEMOLISHED):  # a row of attached houses is detected as one building
            pieces = thick_pieces(building.outline, unary_union(list(under.values())), min_neighbour_area)
            unregistered += [replace(building, outline=one, segments=Population.join([])) for one in pieces]
    sure = [
        bool(some) for one, some in zip(buildings, owners) if one.confidence > SURE_CONFIDENCE and one.status != NEW
    ]
    return Comparison(
        known,
        {number: Population.join(some) for number, some in segments.items()},
        list(_credible(unregistered, sure, process.settings.change_leniency)),
    )
