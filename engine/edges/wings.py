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

GAP = 2.0  # pixels
SEAM, BEYOND = ring_stencil(12, [0.0, 1.0, GAP]), ring_stencil(12, [GAP + 1] * 3)
LEAST_CONTACT = 0.12  # of the smaller rectangle's outline
SEAM_ROOF = 0.8  # of the weaker rectangle's roof evidence, that the seam must have
SEAM_SHADE = 0.15  # a seam that is darker than both by this share is a gap between neighbours
MITRE = 2


def _continuous(small: Rectangles, large: Rectangles, cues: Cues) -> np.ndarray:
    """Whether the roof runs on from each rectangle into its partner."""
    # A side that merely runs along the partner's own outline is no seam, so contact is judged further out.
    x, y = small.points(BEYOND)
    local = (x - large.x[:, None] + 1j * (y - large.y[:, None])) * np.exp(-1j * large.angle)[:, None]
    outside = np.maximum(np.abs(local.real) - large.length[:, None] / 2, np.abs(local.imag) - large.width[:, None] / 2)
    contact = outside < 0

    def seam_and_lesser(layer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        seam = (small.sample(layer, SEAM) * contact).sum(axis=1) / np.maximum(contact.sum(axis=1), 1)
        return seam, np.minimum(*(one.sample(layer, INSIDE).mean(axis=1) for one in (small, large)))

    (seam_roof, roof), (seam_light, light) = seam_and_lesser(cues.roof), seam_and_lesser(cues.brightness)
    return (contact.mean(axis=1) > LEAST_CONTACT) & (seam_roof > SEAM_ROOF * roof) & (seam_light > light - SEAM_SHADE)


def joined_wings(rectangles: Rectangles, cues: Cues) -> Iterator[tuple[Polygon, np.ndarray]]:
    """Each building's outline, and the indices of its rectangles."""
    if not len(rectangles):
        return
    i, j = near_pairs(rectangles, GAP)
    small, large = np.where(rectangles.area[i] < rectangles.area[j], (i, j), (j, i))
    joined = _continuous(rectangles[small], rectangles[large], cues)
    links = sparse.csr_matrix((np.ones(joined.sum()), (i[joined], j[joined])), shape=(len(rectangles),) * 2)
    count, building = csgraph.connected_components(links, directed=False)
    corners = rectangles.corners().astype(float)
    for number in range(count):
        wings = np.flatnonzero(building == number)
        outline = Polygon(corners[wings[0]])
        if len(wings) > 1:
            grown = unary_union([Polygon(points).buffer(GAP, join_style=MITRE) for points in corners[wings]])
            outline = largest_polygon(grown.buffer(-GAP, join_style=MITRE).simplify(1.0))
        if not outline.is_empty:
            yield outline, wings
