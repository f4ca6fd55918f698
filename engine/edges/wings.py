"""Joins the rectangles that are wings of one building."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..fusion.cues import Cues
from ..geometry.polygons import largest_polygon
from ..geometry.rectangle_overlap import near_pairs
from ..geometry.rectangles import INSIDE, Rectangles, ring_stencil
from .constants import MAX_SEAM_DARKENING, MAX_WING_GAP, MIN_SEAM_ROOF_SHARE, MIN_WING_CONTACT

SEAM = ring_stencil(12, [0.0, 1.0, MAX_WING_GAP])
BEYOND = ring_stencil(12, [MAX_WING_GAP + 1] * 3)
MITRE = 2  # Shapely's join style that keeps corners sharp


def _continuous(small: Rectangles, large: Rectangles, cues: Cues) -> np.ndarray:
    """(pairs,) whether the roof continues from each small rectangle into the large one."""
    # A side that only runs along the other rectangle's outline is not a seam, so contact is tested further out.
    x, y = small.points(BEYOND)
    local = (x - large.x[:, None] + 1j * (y - large.y[:, None])) * np.exp(-1j * large.angle)[:, None]
    outside = np.maximum(np.abs(local.real) - large.length[:, None] / 2, np.abs(local.imag) - large.width[:, None] / 2)
    contact = outside < 0

    def seam_and_inside(layer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        seam = (small.sample(layer, SEAM) * contact).sum(axis=1) / np.maximum(contact.sum(axis=1), 1)
        return seam, np.minimum(*(one.sample(layer, INSIDE).mean(axis=1) for one in (small, large)))

    seam_roof, roof = seam_and_inside(cues.roof)
    seam_light, light = seam_and_inside(cues.brightness)
    return (
        (contact.mean(axis=1) > MIN_WING_CONTACT)
        & (seam_roof > MIN_SEAM_ROOF_SHARE * roof)
        & (seam_light > light - MAX_SEAM_DARKENING)
    )


def joined_wings(rectangles: Rectangles, cues: Cues) -> Iterator[tuple[Polygon, np.ndarray]]:
    """Each building's outline in pixels, and the (wings,) indices of its rectangles."""
    if not len(rectangles):
        return
    i, j = near_pairs(rectangles, MAX_WING_GAP)
    small, large = np.where(rectangles.area[i] < rectangles.area[j], (i, j), (j, i))
    joined = _continuous(rectangles[small], rectangles[large], cues)
    links = sparse.csr_matrix((np.ones(joined.sum()), (i[joined], j[joined])), shape=(len(rectangles),) * 2)
    count, building = csgraph.connected_components(links, directed=False)
    corners = rectangles.corners().astype(float)
    for number in range(count):
        wings = np.flatnonzero(building == number)
        outline = Polygon(corners[wings[0]])
        if len(wings) > 1:
            dilated = unary_union([Polygon(points).buffer(MAX_WING_GAP, join_style=MITRE) for points in corners[wings]])
            outline = largest_polygon(dilated.buffer(-MAX_WING_GAP, join_style=MITRE).simplify(1.0))
        if not outline.is_empty:
            yield outline, wings
