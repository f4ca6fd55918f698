"""From one window to its buildings: regions, hypotheses, verified sides, and the best direction."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from shapely.geometry import Polygon

from ..errors import never_cancel
from ..fusion.cues import Cues, Norms
from ..geometry.polygon_overlap import overlapping
from ..geometry.polygons import largest_polygon
from ..geometry.rectangle_overlap import common_area, near_pairs
from ..geometry.rectangles import Rectangles
from ..image import Image
from ..rectangles.interactions import overlap
from .constants import (
    FULL_CONFIDENCE_MERIT,
    MAX_CROSSING_OVERLAP,
    MAX_HYPOTHESES,
    MAX_OVERLAP,
    MERIT_RANGE,
    MIN_BUILDING_MERIT,
    MIN_HYPOTHESIS_MERIT,
    MIN_REGION_MERIT,
    MIN_RELATIVE_WIDTH,
    SAME_REGION_IOU,
)
from .hypotheses import Hypotheses, hypothesis_sets
from .pair_classifier import PairClassifier
from .regions import candidate_regions
from .verification import verify
from .wings import joined_wings

Conflict = Callable[[Rectangles, Rectangles], np.ndarray]


def _suppress_non_maxima(rectangles: Rectangles, score: np.ndarray, conflict: Conflict) -> np.ndarray:
    """Non-maximum suppression: the indices left after each rectangle, best first, removes those in conflict with it."""
    order = np.argsort(-score, kind="stable")
    ranked = rectangles[order]
    pairs = np.sort(near_pairs(ranked), axis=0)
    pairs = pairs[:, conflict(ranked[pairs[0]], ranked[pairs[1]])]
    alive = np.ones(len(order), bool)
    for better, worse in sorted(pairs.T.tolist()):
        alive[worse] &= not alive[better]
    return order[alive]


def _same_region(first: Rectangles, second: Rectangles) -> np.ndarray:
    common = common_area(first, second)
    return common > SAME_REGION_IOU * (first.area + second.area - common)


def _same_roof(first: Rectangles, second: Rectangles) -> np.ndarray:
    crossing = np.abs(np.cos(first.angle - second.angle)) < 0.15
    return overlap(first, second) > np.where(crossing, MAX_CROSSING_OVERLAP, MAX_OVERLAP)


def _best_hypotheses(hypotheses: Hypotheses, cues: Cues, norms: Norms) -> Hypotheses:
    """Step 4: the few hypotheses of a building's size with the highest merit, best first."""
    rectangles = hypotheses.rectangles
    merit = np.where(rectangles.width >= MIN_RELATIVE_WIDTH * norms.width, cues.merit(rectangles), -1)
    order = np.argsort(-merit, kind="stable")[:MAX_HYPOTHESES]
    return hypotheses[order[merit[order] > max(MIN_HYPOTHESIS_MERIT, merit.max() - MERIT_RANGE)]]


def _hypotheses(image: Image, cues: Cues, norms: Norms, checkpoint: Callable[[], None]) -> Iterator[Hypotheses]:
    boxes = candidate_regions(image, cues, norms, checkpoint)
    merit = cues.merit(boxes)
    boxes = boxes[merit > MIN_REGION_MERIT]
    merit = merit[merit > MIN_REGION_MERIT]
    for box in boxes[_suppress_non_maxima(boxes, merit, _same_region)].marks.tolist():
        checkpoint()
        yield from filter(len, (_best_hypotheses(one, cues, norms) for one in hypothesis_sets(cues.lines, box)))


def _without_overlaps(outlines: list[Polygon]) -> list[Polygon]:
    """Removes overlaps. An area that two outlines share goes to the first in the list."""
    trimmed = list(outlines)
    for later, earlier, _ in overlapping(outlines, outlines):
        if later > earlier:
            trimmed[later] = largest_polygon(trimmed[later].difference(outlines[earlier]))
    return trimmed


def verified_buildings(
    image: Image,
    cues: Cues,
    norms: Norms,
    pair_classifier: PairClassifier,
    sensitivity: float = 0.5,
    checkpoint: Callable[[], None] = never_cancel,
) -> Iterator[tuple[Polygon, float]]:
    """Each building's outline in pixels, and its confidence from 0 to 1. `sensitivity` is from 0 to 1."""
    best_of_sets = verify(list(_hypotheses(image, cues, norms, checkpoint)), image, pair_classifier, checkpoint)
    rectangles = Rectangles.join([hypothesis.rectangles for hypothesis in best_of_sets])
    merit = cues.merit(rectangles)
    threshold = MIN_BUILDING_MERIT + 0.4 * (0.5 - sensitivity)
    rectangles = rectangles[merit > threshold]
    merit = merit[merit > threshold]
    # This chooses among a region's directions, and between a whole roof and its facets, whose edges are as good.
    kept = _suppress_non_maxima(rectangles, (merit - MIN_BUILDING_MERIT / 2) * rectangles.area**0.25, _same_roof)
    buildings = list(joined_wings(rectangles[kept], cues))
    for outline, (_, wings) in zip(_without_overlaps([outline for outline, _ in buildings]), buildings):
        mean_merit = np.average(merit[kept[wings]], weights=rectangles.area[kept[wings]])
        yield outline, float(np.interp(mean_merit, (MIN_HYPOTHESIS_MERIT, FULL_CONFIDENCE_MERIT), (0, 1)))
