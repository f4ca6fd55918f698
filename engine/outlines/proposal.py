"""The outline of one roof that the analyst points at, or that a database has wrong."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon

from ..features.roof import roof_body
from ..image import Image
from ..numerics.arrays import blur, dilate
from .polygonisation import square_outline

FEWEST_PIXELS = 24
FAINTEST_ROOF = 0.2  # below it the network has nothing to go by, and colour must do
PLAIN_ROOF = 0.8  # above it an outline is believed, whatever its shape
ROOF_LEVELS = (0.5, 0.7, 0.85)
RIM = 2  # pixels that a roof reaches beyond its body
COLOUR_TOLERANCES = np.geomspace(0.03, 0.3, 10)
LEAST_SOLIDITY = 0.75  # of its convex hull, that any other roof must fill


def _piece_at(mask: np.ndarray, row: int, column: int) -> np.ndarray:
    """The connected part of a mask at or beside a pixel, without its thin arms and its holes."""
    pieces, _ = ndimage.label(ndimage.binary_opening(mask, np.ones((3, 3))))
    near = pieces[max(row - RIM, 0) : row + RIM + 1, max(column - RIM, 0) : column + RIM + 1]
    label = pieces[row, column] or near.max()
    return ndimage.binary_fill_holes(pieces == label) if label else np.zeros_like(mask)


def _is_cut(mask: np.ndarray) -> bool:
    return bool(mask[[0, -1]].any() or mask[:, [0, -1]].any())


def _outline(mask: np.ndarray) -> Polygon:
    if mask.sum() < FEWEST_PIXELS:
        return Polygon()
    (part,) = ndimage.find_objects(dilate(mask, RIM).astype(int))
    return affinity.translate(square_outline(blur(mask[part].astype(np.float32))), part[1].start, part[0].start)


def _is_compact(outline: Polygon) -> bool:
    return bool(outline.area and outline.area >= LEAST_SOLIDITY * outline.convex_hull.area)


def _by_network(image: Image, free: np.ndarray, row: int, column: int) -> Polygon:
    """A roof was missed because it is faint, so it is cut at half its own strength, or higher if it then sprawls."""
    roof, body = image.roof_map * free, roof_body(image.roof_map, image.edge_map) * free
    strength = float(dilate(body, RIM)[row, column])
    for level in strength * np.array(ROOF_LEVELS) if strength > FAINTEST_ROOF else ():
        core = _piece_at(body > level, row, column)
        outline = _outline(core | (dilate(core, RIM) & (roof > level)))
        if _is_compact(outline) or (outline.area and strength > PLAIN_ROOF):
            return outline
    return Polygon()


def _by_colour(image: Image, free: np.ndarray, row: int, column: int) -> Polygon:
    """Of the regions of like colour, the compact one whose border has the strongest edges."""
    colours = np.dstack([blur(image.rgb[..., band]) for band in range(3)])
    distance, edges = np.linalg.norm(colours - colours[row, column], axis=2), np.abs(image.gradient)
    best, best_score = Polygon(), 0.0
    for tolerance in COLOUR_TOLERANCES:
        region = dilate(_piece_at((distance < tolerance) & free, row, column))
        if _is_cut(region):
            break
        if _is_compact(outline := _outline(region)):
            score = float(edges[region & dilate(~region)].mean()) * outline.area**0.25
            if score > best_score:
                best, best_score = outline, score
    return best


def roof_at(image: Image, known: np.ndarray, row: int, column: int) -> Polygon:
    """Outside a mask of `known` buildings. Empty if no roof can be made out."""
    free = image.valid & ~known
    outline = _by_network(image, free, row, column)
    return outline if outline.area else _by_colour(image, free, row, column)


def altered_footprint(image: Image, footprint: np.ndarray, neighbours: np.ndarray) -> Polygon:
    """The footprint, less what is plainly ground, and with the roof that adjoins it and is no neighbour's."""
    roof = image.roof_map
    bodies, _ = ndimage.label((roof_body(roof, image.edge_map) > 0.5) & ~neighbours)
    own = np.isin(bodies, bodies[dilate(footprint, RIM) & (bodies > 0)])
    mask = (footprint & (roof > 0.25)) | (dilate(own, RIM) & (roof > 0.5) & ~neighbours)
    return _outline(ndimage.binary_opening(ndimage.binary_closing(mask, np.ones((3, 3))), np.ones((3, 3))))
