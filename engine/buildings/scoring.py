"""Scores found buildings against true ones, as the papers do."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from shapely.geometry import LineString, Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..errors import never_cancel
from ..geometry.polygon_overlap import overlapping
from ..geometry.polygons import enclosing_box
from ..geometry.rectangles import Rectangles
from .status import CHANGES

Labelled = tuple[BaseGeometry, "str | None"]  # a shape and its status
CORRECT_EDGE_SHARE = 0.75  # of a true side, that must lie within the tolerance for the side to count as found
CHANGED = (*CHANGES, "changed")


def match(found: Sequence[BaseGeometry], true: Sequence[BaseGeometry], min_iou: float) -> dict[int, int]:
    """Matches shapes one to one, highest IoU first. Maps indices in `found` to indices in `true`."""
    ranked = sorted(
        ((common / (found[i].area + true[j].area - common), i, j) for i, j, common in overlapping(found, true)),
        reverse=True,
    )
    pairs: dict[int, int] = {}
    taken = set()
    for iou, i, j in ranked:
        if iou >= min_iou and i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    return pairs


def correct_edges(found: BaseGeometry, true: BaseGeometry, tolerance: float) -> int:
    """How many sides of the true building's enclosing rectangle lie within `tolerance` of the found one's.

    `tolerance` is in the units of the shapes.
    """
    origin = np.array(true.centroid.coords[0])

    def corners(shape: BaseGeometry) -> np.ndarray:
        x, y, *rest = enclosing_box(shape)
        return Rectangles.of(x - origin[0], y - origin[1], *rest).corners()[0]

    band = Polygon(corners(found)).exterior.buffer(tolerance)
    wanted = corners(true)
    sides = [LineString([wanted[k - 1], wanted[k]]) for k in range(4)]
    return sum(side.intersection(band).length >= CORRECT_EDGE_SHARE * side.length for side in sides)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else 0.0


def score(
    found: Sequence[Labelled],
    true: Sequence[Labelled],
    min_iou: float,
    edge_tolerance: float,
    checkpoint: Callable[[], None] = never_cancel,
) -> dict[str, float]:
    """Counts, ratios and percentages by name. The shapes and `edge_tolerance` have the same units.

    A change is detected if the buildings match and the statuses agree. A true "changed" agrees with any change.
    """
    found_shapes, true_shapes = [shape for shape, _ in found], [shape for shape, _ in true]
    pairs = match(found_shapes, true_shapes, min_iou)
    statuses = [(found[i][1], true[j][1]) for i, j in pairs.items()]
    detected = sum(mine in CHANGED and theirs in (mine, "changed") for mine, theirs in statuses)
    found_area, true_area = unary_union(found_shapes), unary_union(true_shapes)
    common = found_area.intersection(true_area).area
    edges = 0
    for i, j in pairs.items():
        checkpoint()
        edges += correct_edges(found_shapes[i], true_shapes[j], edge_tolerance)
    return {
        "missed_objects": len(true) - len(pairs),
        "false_objects": len(found) - len(pairs),
        "missed_changes": sum(status in CHANGED for _, status in true) - detected,
        "false_changes": sum(status in CHANGED for _, status in found) - detected,
        "object_f1": _ratio(2 * len(pairs), len(found) + len(true)),
        "pixel_precision": _ratio(common, found_area.area),
        "pixel_recall": _ratio(common, true_area.area),
        "pixel_f1": _ratio(2 * common, found_area.area + true_area.area),
        "detection_percentage": 100 * _ratio(len(pairs), len(true)),
        "branch_factor": 100 * _ratio(len(found) - len(pairs), len(found)),
        "correct_edge_percentage": 100 * _ratio(edges, 4 * len(pairs)),
    }
