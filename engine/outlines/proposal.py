"""The outline of one roof that the analyst points at, or that a database has wrong."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..image import Image, roof_body
from ..numerics.arrays import blur, dilate
from .constants import (
    COLOUR_TOLERANCES,
    MIN_PROPOSAL_AREA,
    MIN_PROPOSAL_SOLIDITY,
    MIN_PROPOSAL_STRENGTH,
    PROPOSAL_LEVELS,
    PROPOSAL_RIM,
    SURE_PROPOSAL_STRENGTH,
)
from .polygonisation import square_outline


def _piece_at(mask: np.ndarray, row: int, column: int) -> np.ndarray:
    """The connected part of a mask at or beside a pixel, without its thin arms and its holes."""
    pieces, _ = ndimage.label(ndimage.binary_opening(mask, np.ones((3, 3))))
    near = pieces[
        max(row - PROPOSAL_RIM, 0) : row + PROPOSAL_RIM + 1, max(column - PROPOSAL_RIM, 0) : column + PROPOSAL_RIM + 1
    ]
    label = pieces[row, column] or near.max()
    return ndimage.binary_fill_holes(pieces == label) if label else np.zeros_like(mask)


def _is_cut(mask: np.ndarray) -> bool:
    return bool(mask[[0, -1]].any() or mask[:, [0, -1]].any())


def _outline(mask: np.ndarray) -> Polygon:
    if mask.sum() < MIN_PROPOSAL_AREA:
        return Polygon()
    (part,) = ndimage.find_objects(dilate(mask, PROPOSAL_RIM).astype(int))
    return square_outline(blur(mask[part].astype(np.float32)), start=complex(part[1].start, part[0].start))


def _is_compact(outline: Polygon) -> bool:
    return bool(outline.area and outline.area >= MIN_PROPOSAL_SOLIDITY * outline.convex_hull.area)


def _by_network(image: Image, free: np.ndarray, row: int, column: int) -> Polygon:
    """A missed roof is faint, so it is thresholded at half its own strength, or higher until it is compact."""
    roof = image.roof_map * free
    body = roof_body(image.roof_map, image.edge_map) * free
    strength = float(dilate(body, PROPOSAL_RIM)[row, column])
    for level in strength * np.array(PROPOSAL_LEVELS) if strength > MIN_PROPOSAL_STRENGTH else ():
        core = _piece_at(body > level, row, column)
        outline = _outline(core | (dilate(core, PROPOSAL_RIM) & (roof > level)))
        if _is_compact(outline) or (outline.area and strength > SURE_PROPOSAL_STRENGTH):
            return outline
    return Polygon()


def _by_colour(image: Image, free: np.ndarray, row: int, column: int) -> Polygon:
    """Of the regions of similar colour, the compact one whose border has the strongest edges."""
    colours = np.dstack([blur(image.rgb[..., band]) for band in range(3)])
    distance = np.linalg.norm(colours - colours[row, column], axis=2)
    edges = np.abs(image.gradient)
    best = Polygon()
    best_score = 0.0
    for tolerance in COLOUR_TOLERANCES:
        region = dilate(_piece_at((distance < tolerance) & free, row, column))
        if _is_cut(region):
            break
        if _is_compact(outline := _outline(region)):
            score = float(edges[region & dilate(~region)].mean()) * outline.area**0.25
            if score > best_score:
                best = outline
                best_score = score
    return best


def roof_at(image: Image, known: np.ndarray, row: int, column: int) -> Polygon:
    """The outline in pixels of the roof at a pixel, outside the (rows, columns) mask of `known` buildings.

    It is empty if no roof is found.
    """
    free = image.valid & ~known
    outline = _by_network(image, free, row, column)
    return outline if outline.area else _by_colour(image, free, row, column)


def altered_footprint(image: Image, footprint: np.ndarray, neighbours: np.ndarray) -> Polygon:
    """A new outline in pixels for a modified footprint. `footprint` and `neighbours` are (rows, columns) masks.

    Clear ground is removed, and adjoining roof that belongs to no neighbour is added.
    """
    roof = image.roof_map
    bodies, _ = ndimage.label((roof_body(roof, image.edge_map) > 0.5) & ~neighbours)
    own = np.isin(bodies, bodies[dilate(footprint, PROPOSAL_RIM) & (bodies > 0)])
    mask = (footprint & (roof > 0.25)) | (dilate(own, PROPOSAL_RIM) & (roof > 0.5) & ~neighbours)
    return _outline(ndimage.binary_opening(ndimage.binary_closing(mask, np.ones((3, 3))), np.ones((3, 3))))
