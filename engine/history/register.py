"""Dates the buildings that a register knows, and tells which of those that the process found it lacks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..change.evidence import LEAST_KNOWN
from ..database.register_comparison import HELD_SHARE, KNOWN_SHARE, LEAST_NEIGHBOUR, SURE, doubted, thick_pieces
from ..errors import never_cancel
from ..examples import boxes_of
from ..features.roof import roof_body
from ..geometry.polygon_overlap import overlapping
from ..geometry.rasterise import rasterise
from ..image import Image
from ..numerics.arrays import dilate
from .buildings import DatedBuilding, Span, dated_buildings, span_of
from .process import SpanProcess
from .spans import best_spans, images_of

FAINTEST_ROOF = 0.2  # that some image must show under a footprint, or it is absent
SAME_OUTLINE = 0.5  # the intersection over the union at which a found building is a footprint's own
TIE = 0.1  # within which two buildings fit a footprint alike. The later is then the registered one
RING = 3  # pixels


@dataclass(frozen=True)
class Dating:
    span: Span | None  # None if no image shows a building there
    confidence: float


def every_roof(images: Sequence[Image]) -> Image:
    """A picture of all the roofs that ever stood, on which footprints of any date can be aligned."""
    body, valid = np.zeros(images[0].shape, np.float32), np.zeros(images[0].shape, bool)
    for image in images:
        body, valid = (
            np.maximum(body, roof_body(image.roof_map.astype(np.float32), image.edge_map)),
            valid | image.valid,
        )
    return Image(np.broadcast_to(body[..., None], (*body.shape, 3)), valid, roof=body)


def _pixels(parts: Sequence[Polygon], shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices inside a footprint, and in a ring round it."""
    found: tuple[list[np.ndarray], list[np.ndarray]] = [], []
    for (rows, columns), inside in (rasterise(part, shape, RING) for part in parts):
        for indices, mask in zip(found, (inside, dilate(inside, RING) & ~inside)):
            y, x = np.nonzero(mask)
            indices.append((y + rows.start) * shape[1] + x + columns.start)
    return np.concatenate(found[0]), np.concatenate(found[1])


def _best_fit(candidates: Sequence[tuple[float, Span, float]]) -> Dating:
    """Each is a fit, a span and a confidence."""
    least = max(fit for fit, _, _ in candidates) - TIE
    _, span, confidence = max((one for one in candidates if one[0] >= least), key=lambda one: one[1].last)
    return Dating(span, confidence)


def _under_outline(process: SpanProcess, parts: Sequence[Polygon]) -> Dating | None:
    """None if fewer than two images show the footprint, or if much of it lies beyond them."""
    inside, ring = _pixels(parts, process.images[0].shape)
    if len(inside) <= LEAST_KNOWN * sum(part.area for part in parts) or not len(ring):
        return None
    change, seen = process.under(inside[None])
    if seen.sum() < 2:
        return None
    roof, around = (
        np.array([np.take(one.image.roof_map, pixels).mean(dtype=float) for one in process.building_energies])
        for pixels in (inside, ring)
    )
    clearest = float(roof[seen[:, 0]].max())
    if clearest < FAINTEST_ROOF:
        return Dating(None, 1 - clearest / FAINTEST_ROOF / 2)
    # The register vouches for a building, so each image is held against the clearest and not against a sure roof.
    spans, candidates = best_spans((1 - 2 * roof / clearest)[:, None], change, seen), []
    for stands, (_, inner, at_end) in zip(images_of(spans.flag, len(roof)).T, spans.terms):
        if span := span_of(np.flatnonzero(seen), stands):
            shown = stands & seen[:, 0]
            confidence = (1 + roof[shown].mean()) / 2 * np.fmin(1 - inner, at_end)
            candidates.append((float((roof - around)[shown].mean()), span, float(confidence)))
    return _best_fit(candidates)


def _stand_together(one: Span, other: Span | None) -> bool:
    return other is not None and max(one.first, other.first) <= min(one.last, other.last)


def _unregistered(building: DatedBuilding, shapes: Sequence[BaseGeometry], least_area: float) -> list[DatedBuilding]:
    """What is left of a found building beside the footprints that stood with it: all, nothing, or part of a terrace."""
    areas = [building.outline.intersection(shape).area for shape in shapes]
    is_held = any(area >= HELD_SHARE * shape.area for area, shape in zip(areas, shapes))
    if sum(areas) < KNOWN_SHARE * building.outline.area and not is_held:
        return [building]
    return [
        replace(building, outline=piece) for piece in thick_pieces(building.outline, unary_union(shapes), least_area)
    ]


def _believed(
    found: Sequence[DatedBuilding], rests: Sequence[list[DatedBuilding]], leniency: float
) -> Iterator[DatedBuilding]:
    """Of the unregistered `rests` of each found building. What stood throughout belongs in a register of any date."""

    def is_lasting(building: DatedBuilding) -> bool:
        return building.span.previous is None and building.span.following is None

    sure = [rest != [one] for one, rest in zip(found, rests) if one.confidence > SURE and is_lasting(one)]
    for building in (one for rest in rests for one in rest):
        confidence, is_enough = doubted(building.confidence, sure, leniency)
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

    A footprint takes the span of the found building that has its outline. Without one, as in a terrace or under trees,
    it is dated under its own outline.
    """
    start = boxes_of([part for parts in footprints.values() for part in parts])
    found = dated_buildings(process.segments(rng, checkpoint, start), process.images, process.settings)
    numbers, shapes = list(footprints), [unary_union(parts) for parts in footprints.values()]
    twins: list[list[tuple[float, Span, float]]] = [[] for _ in shapes]
    under: list[list[int]] = [[] for _ in found]
    for i, j, common in overlapping([one.outline for one in found], shapes):
        under[i].append(j)
        if (fit := common / (found[i].outline.area + shapes[j].area - common)) >= SAME_OUTLINE:
            twins[j].append((fit, found[i].span, found[i].confidence))
    datings = [_best_fit(some) if some else _under_outline(process, footprints[n]) for n, some in zip(numbers, twins)]
    spans = [dating.span if dating else None for dating in datings]
    least = max(
        LEAST_NEIGHBOUR * float(np.median([0, *(shape.area for shape in shapes)])), process.settings.least_area, 1
    )
    rests = [
        _unregistered(one, [shapes[j] for j in near if _stand_together(one.span, spans[j])], least)
        for one, near in zip(found, under)
    ]
    known = {number: dating for number, dating in zip(numbers, datings) if dating}
    return known, list(_believed(found, rests, process.settings.change_leniency))
