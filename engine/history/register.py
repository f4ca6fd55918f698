"""Dates the footprints of a register, and lists the detected buildings that it lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..change.constants import MIN_KNOWN_SHARE
from ..database.constants import (
    COVERED_FOOTPRINT_SHARE,
    MIN_NEIGHBOUR_SHARE,
    REGISTERED_BUILDING_SHARE,
    SURE_CONFIDENCE,
)
from ..database.register_comparison import thick_pieces, unregistered_confidence
from ..errors import never_cancel
from ..examples import boxes_of
from ..features.roof import roof_body
from ..geometry.polygon_overlap import overlapping
from ..geometry.rasterise import rasterise
from ..image import Image
from ..numerics.arrays import dilate
from .buildings import DatedBuilding, Span, dated_buildings, span_of
from .constants import DATING_RING_WIDTH, FIT_TOLERANCE, MIN_FOOTPRINT_ROOF, SAME_OUTLINE_IOU
from .process import SpanProcess
from .spans import best_spans, images_of


@dataclass(frozen=True)
class Dating:
    """When the building of one footprint stood, and the confidence in that, from 0 to 1."""

    span: Span | None  # None if no image shows a building there
    confidence: float


def every_roof(images: Sequence[Image]) -> Image:
    """An image of all the roofs that stand on any date, on which footprints of any date can be aligned."""
    body = np.zeros(images[0].shape, np.float32)
    valid = np.zeros(images[0].shape, bool)
    for image in images:
        body = np.maximum(body, roof_body(image.roof_map.astype(np.float32), image.edge_map))
        valid = valid | image.valid
    return Image(np.broadcast_to(body[..., None], (*body.shape, 3)), valid, roof=body)


def _pixels(parts: Sequence[Polygon], shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices inside a footprint, and in a ring around it."""
    found: tuple[list[np.ndarray], list[np.ndarray]] = [], []
    for (rows, columns), inside in (rasterise(part, shape, DATING_RING_WIDTH) for part in parts):
        for indices, mask in zip(found, (inside, dilate(inside, DATING_RING_WIDTH) & ~inside)):
            y, x = np.nonzero(mask)
            indices.append((y + rows.start) * shape[1] + x + columns.start)
    return np.concatenate(found[0]), np.concatenate(found[1])


def _best_fit(candidates: Sequence[tuple[float, Span, float]]) -> Dating:
    """The latest of the candidates that fit best. Each is a fit, a span and a confidence."""
    min_fit = max(fit for fit, _, _ in candidates) - FIT_TOLERANCE
    _, span, confidence = max((one for one in candidates if one[0] >= min_fit), key=lambda one: one[1].last)
    return Dating(span, confidence)


def _under_outline(process: SpanProcess, parts: Sequence[Polygon]) -> Dating | None:
    """None if fewer than two images show the footprint, or if much of it lies beyond them."""
    inside, ring = _pixels(parts, process.images[0].shape)
    if len(inside) <= MIN_KNOWN_SHARE * sum(part.area for part in parts) or not len(ring):
        return None
    change, seen = process.under(inside[None])
    if seen.sum() < 2:
        return None
    roof, around = (
        np.array([np.take(one.image.roof_map, pixels).mean(dtype=float) for one in process.building_energies])
        for pixels in (inside, ring)
    )
    clearest = float(roof[seen[:, 0]].max())
    if clearest < MIN_FOOTPRINT_ROOF:
        return Dating(None, 1 - clearest / MIN_FOOTPRINT_ROOF / 2)
    # The register says that a building stood here, so each image's roof is measured relative to the clearest.
    spans = best_spans((1 - 2 * roof / clearest)[:, None], change, seen)
    candidates = []
    for stands, (_, inner, at_end) in zip(images_of(spans.flag, len(roof)).T, spans.terms):
        if span := span_of(np.flatnonzero(seen), stands):
            shown = stands & seen[:, 0]
            confidence = (1 + roof[shown].mean()) / 2 * np.fmin(1 - inner, at_end)
            candidates.append((float((roof - around)[shown].mean()), span, float(confidence)))
    return _best_fit(candidates)


def _stand_together(one: Span, other: Span | None) -> bool:
    return other is not None and max(one.first, other.first) <= min(one.last, other.last)


def _unregistered(building: DatedBuilding, shapes: Sequence[BaseGeometry], min_area: float) -> list[DatedBuilding]:
    """The pieces of a detected building outside the footprints of its time: all, none, or attached houses."""
    areas = [building.outline.intersection(shape).area for shape in shapes]
    is_held = any(area >= COVERED_FOOTPRINT_SHARE * shape.area for area, shape in zip(areas, shapes))
    if sum(areas) < REGISTERED_BUILDING_SHARE * building.outline.area and not is_held:
        return [building]
    return [replace(building, outline=piece) for piece in thick_pieces(building.outline, unary_union(shapes), min_area)]


def _credible(
    found: Sequence[DatedBuilding], remainders: Sequence[list[DatedBuilding]], leniency: float
) -> Iterator[DatedBuilding]:
    """The unregistered `remainders` of the detected buildings that are credible enough to list.

    A building that stood throughout should be in a register of any date, so its confidence is lowered.
    """

    def is_lasting(building: DatedBuilding) -> bool:
        return building.span.previous is None and building.span.following is None

    sure = [
        remainder != [one]
        for one, remainder in zip(found, remainders)
        if one.confidence > SURE_CONFIDENCE and is_lasting(one)
    ]
    for building in (one for remainder in remainders for one in remainder):
        confidence, is_enough = unregistered_confidence(building.confidence, sure, leniency)
        if not is_lasting(building):
            yield building
        elif is_enough:
            yield replace(building, confidence=confidence)


def date_register(
    process: SpanProcess,
    footprints: Mapping[int, Sequence[Polygon]],
    rng: Generator,
    checkpoint: Callable[[], None] = never_cancel,
) -> tuple[dict[int, Dating], list[DatedBuilding]]:
    """The dating of each footprint that two images show, and the other buildings. Shapes are in pixels.

    A footprint takes the span of the found building that has its outline. Without one, as under trees or in a row of
    attached houses, it is dated under its own outline.
    """
    start = boxes_of([part for parts in footprints.values() for part in parts])
    found = dated_buildings(process.segments(rng, checkpoint, start), process.images, process.settings)
    numbers = list(footprints)
    shapes = [unary_union(parts) for parts in footprints.values()]
    matches: list[list[tuple[float, Span, float]]] = [[] for _ in shapes]
    under: list[list[int]] = [[] for _ in found]
    for i, j, common in overlapping([one.outline for one in found], shapes):
        under[i].append(j)
        if (fit := common / (found[i].outline.area + shapes[j].area - common)) >= SAME_OUTLINE_IOU:
            matches[j].append((fit, found[i].span, found[i].confidence))
    datings = [_best_fit(some) if some else _under_outline(process, footprints[n]) for n, some in zip(numbers, matches)]
    spans = [dating.span if dating else None for dating in datings]
    min_neighbour_area = max(
        MIN_NEIGHBOUR_SHARE * float(np.median([0, *(shape.area for shape in shapes)])), process.settings.min_area, 1
    )
    remainders = [
        _unregistered(one, [shapes[j] for j in near if _stand_together(one.span, spans[j])], min_neighbour_area)
        for one, near in zip(found, under)
    ]
    known = {number: dating for number, dating in zip(numbers, datings) if dating}
    return known, list(_credible(found, remainders, process.settings.change_leniency))
