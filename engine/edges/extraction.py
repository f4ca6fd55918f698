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
from ..point_process.interactions import overlap
from .hypotheses import Hypotheses, hypothesis_sets
from .pair_classifier import PairClassifier
from .regions import NARROWEST, candidate_regions
from .verification import verify
from .wings import joined_wings

# The merit that a region's rough box, a hypothesis and a building must have.
REGION_MERIT, HYPOTHESIS_MERIT, BUILDING_MERIT = 0.12, 0.35, 0.5
SURE_MERIT = 1.2
MOST_HYPOTHESES, MERIT_RANGE = 16, 0.15  # in a set, and how far they may fall below its best
SAME_REGION = 0.5  # intersection over union
MOST_OVERLAP = 0.4  # of the smaller of two rectangles
MOST_CROSSING = 0.7  # the same for two at a right angle, since the wings of a house share its corner
Clash = Callable[[Rectangles, Rectangles], np.ndarray]


def _best_first(rectangles: Rectangles, worth: np.ndarray, clash: Clash) -> np.ndarray:
    """The indices that are left when each rectangle in turn, the worthiest first, removes those that clash with it."""
    order = np.argsort(-worth, kind="stable")
    ranked = rectangles[order]
    pairs = np.sort(near_pairs(ranked), axis=0)
    pairs, alive = pairs[:, clash(ranked[pairs[0]], ranked[pairs[1]])], np.ones(len(order), bool)
    for better, worse in sorted(pairs.T.tolist()):
        alive[worse] &= not alive[better]
    return order[alive]


def _same_region(first: Rectangles, second: Rectangles) -> np.ndarray:
    common = common_area(first, second)
    return common > SAME_REGION * (first.area + second.area - common)


def _same_roof(first: Rectangles, second: Rectangles) -> np.ndarray:
    crossing = np.abs(np.cos(first.angle - second.angle)) < 0.15
    return overlap(first, second) > np.where(crossing, MOST_CROSSING, MOST_OVERLAP)


def _reasonable(hypotheses: Hypotheses, cues: Cues, norms: Norms) -> Hypotheses:
    """Step 4: the likeliest few of a building's size, best first. Shadow and plants lower their merit."""
    rectangles = hypotheses.rectangles
    merit = np.where(rectangles.width >= NARROWEST * norms.width, cues.merit(rectangles), -1)
    order = np.argsort(-merit, kind="stable")[:MOST_HYPOTHESES]
    return hypotheses[order[merit[order] > max(HYPOTHESIS_MERIT, merit.max() - MERIT_RANGE)]]


def _hypotheses(image: Image, cues: Cues, norms: Norms, checkpoint: Callable[[], None]) -> Iterator[Hypotheses]:
    boxes = candidate_regions(image, cues, norms, checkpoint)
    merit = cues.merit(boxes)
    boxes, merit = boxes[merit > REGION_MERIT], merit[merit > REGION_MERIT]
    for box in boxes[_best_first(boxes, merit, _same_region)].marks.tolist():
        checkpoint()
        yield from filter(len, (_reasonable(one, cues, norms) for one in hypothesis_sets(cues.lines, box)))


def _apart(outlines: list[Polygon]) -> list[Polygon]:
    """Ground that two neighbours claim goes to the earlier."""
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
    """Each building's outline and confidence."""
    best_of_sets = verify(list(_hypotheses(image, cues, norms, checkpoint)), image, pair_classifier, checkpoint)
    rectangles = Rectangles.join([hypothesis.rectangles for hypothesis in best_of_sets])
    merit, least = cues.merit(rectangles), BUILDING_MERIT + 0.4 * (0.5 - sensitivity)
    rectangles, merit = rectangles[merit > least], merit[merit > least]
    # This chooses among a region's directions, and between a whole roof and its facets, whose edges are as good.
    kept = _best_first(rectangles, (merit - BUILDING_MERIT / 2) * rectangles.area**0.25, _same_roof)
    buildings = list(joined_wings(rectangles[kept], cues))
    for outline, (_, wings) in zip(_apart([outline for outline, _ in buildings]), buildings):
        mean_merit = np.average(merit[kept[wings]], weights=rectangles.area[kept[wings]])
        yield outline, float(np.interp(mean_merit, (HYPOTHESIS_MERIT, SURE_MERIT), (0, 1)))
