"""Checks database footprints against a map of building confidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..alignment.registration import shift_votes
from ..buildings.status import DEMOLISHED, MODIFIED, UNCHANGED
from ..features.gradient import alignment
from ..features.roof import roof_body
from ..geometry.rasterise import polygon_mask
from ..geometry.rectangles import values_at
from ..image import Image
from ..numerics.arrays import blur, dilate, logistic, logit
from ..outlines.roof_parts import roof_parts
from .constants import (
    CHECK_SLIVER_RADIUS,
    CLEAR_BODY,
    CLEAR_BODY_WITH_HEIGHTS,
    CLEAR_GROUND,
    CLEAR_GROUND_WITH_HEIGHTS,
    HISTOGRAM_WEIGHT,
    HISTOGRAM_WEIGHT_WITH_HEIGHTS,
    KNOWN_ROOF_SHARE,
    MAX_OPEN_GREENNESS,
    MIN_ALTERED_FOOTPRINT_SHARE,
    MIN_OPEN_BRIGHTNESS,
    OUTLINE_FIT_RANGE,
    OUTLINE_FIT_WEIGHT,
    OUTLINE_POINTS,
    USUAL_OUTLINE_FIT,
)

NUDGES = np.array([complex(x, y) for x in range(-2, 3) for y in range(-2, 3)])  # shifts in pixels that are tried


@dataclass(frozen=True)
class FootprintCheck:
    """The result of checking one footprint against one image."""

    status: str
    score: float  # from 0 to 1: how well the imagery supports the footprint
    confidence: float  # in the status


@dataclass(frozen=True)
class Surroundings:
    """The (rows, columns) maps of the part of a window around one footprint."""

    inside: np.ndarray  # mask of this footprint
    database: np.ndarray  # mask of all footprints
    confidence: np.ndarray  # NaN where it is unknown
    alteration: np.ndarray  # as `alteration_map` gives it


def database_votes(footprints: Sequence[Polygon], image: Image, reach: float) -> np.ndarray:
    """How well the footprints fit the image's edges at shifts of up to `reach` pixels, as from `shift_votes`."""
    drawn = polygon_mask(footprints, image.shape).astype(np.float32)
    return shift_votes(Image(np.dstack([drawn] * 3), image.valid), image, reach)


def joined_confidence(roof: np.ndarray | None, histogram: np.ndarray, with_heights: bool) -> np.ndarray:
    """The network's roof probability, with the histogram's odds as further evidence. All are (rows, columns)."""
    if roof is None:
        return histogram
    odds = blur(np.nan_to_num(logit(histogram, 0.01)), 2)
    return logistic(logit(roof) + (HISTOGRAM_WEIGHT_WITH_HEIGHTS if with_heights else HISTOGRAM_WEIGHT) * odds)


def outline_fit(polygons: Sequence[Polygon], gradient: np.ndarray) -> float:
    """How closely the image's edges follow an outline in pixels, from 0 to 1, at the best small shift.

    `gradient` is (rows, columns), as x + iy.
    """
    rings = [np.array(polygon.exterior.coords) @ np.array([1, 1j]) for polygon in polygons]
    starts, sides = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([np.diff(ring) for ring in rings])
    reached = np.cumsum(np.abs(sides))
    along = (np.arange(OUTLINE_POINTS) + 0.5) / OUTLINE_POINTS * reached[-1]
    side = np.searchsorted(reached, along)
    direction = sides[side] / np.abs(sides[side])
    points = starts[side] + sides[side] - (reached[side] - along) * direction + NUDGES[:, None]
    seen = values_at(gradient, points.real, points.imag)
    return float(alignment((seen / direction).imag, seen).mean(axis=1).max())


def support(confidences: np.ndarray, fit: float) -> float:
    """From 0 to 1, how well the confidences under a footprint (any shape) and its `outline_fit` support it."""
    from_outline = OUTLINE_FIT_WEIGHT * (np.clip(fit, *OUTLINE_FIT_RANGE) - USUAL_OUTLINE_FIT)
    return float(logistic((logit(confidences).mean() + from_outline) / 2))


def alteration_map(image: Image) -> np.ndarray:
    """A (rows, columns) map that is positive on clear roof and negative on clear ground.

    Its magnitude is 1 with heights, and 0.5 without. `image.roof` is the confidence.
    """
    roof = image.roof_map
    body = roof_body(roof, image.edge_map)
    if image.height is not None:
        return ((body > CLEAR_BODY_WITH_HEIGHTS) * 1.0 - (roof < CLEAR_GROUND_WITH_HEIGHTS)) * np.isfinite(image.height)
    # Trees and their shade hide roofs far more often than part of a building is demolished.
    in_the_open = (image.rgb[..., 1] - image.rgb[..., 0] < MAX_OPEN_GREENNESS) & (image.grey > MIN_OPEN_BRIGHTNESS)
    return 0.5 * (body > CLEAR_BODY) - 0.5 * ((roof < CLEAR_GROUND) & in_the_open & image.valid)


def _thick_part(mask: np.ndarray) -> np.ndarray:
    return dilate(~dilate(~mask, CHECK_SLIVER_RADIUS), CHECK_SLIVER_RADIUS)


def _altered_area(near: Surroundings) -> float:
    """Clear ground inside the footprint, and clear roof next to it that the database lacks, in weighted pixels."""
    pieces, count = ndimage.label(_thick_part((near.alteration > 0) & ~near.database))
    contacts = np.bincount(pieces[dilate(near.inside, 2) & ~near.inside], minlength=count + 1)
    added = np.append(False, contacts[1:] > 8 * CHECK_SLIVER_RADIUS)[pieces]
    return float(np.abs(near.alteration[added | _thick_part(near.inside & (near.alteration < 0))]).sum())


def check_footprint(near: Surroundings, fit: float | None, threshold: float, min_area: float) -> FootprintCheck | None:
    """The status of one footprint, or None if the confidence is unknown on more than half of it.

    It is demolished if its score is below `threshold`. Without an outline `fit`, the score is the mean confidence,
    as in Beumier and Idrissa's paper. `min_area` is in pixels.
    """
    known = near.confidence[near.inside & np.isfinite(near.confidence)]
    if len(known) < max(near.inside.sum() / 2, 1):
        return None
    score = float(known.mean()) if fit is None else support(known, fit)
    if score < threshold:
        return FootprintCheck(DEMOLISHED, score, 1 - score / threshold / 2)
    altered = _altered_area(near) / MIN_ALTERED_FOOTPRINT_SHARE / max(int(near.inside.sum()), 3 * min_area)
    if altered >= 1:
        return FootprintCheck(MODIFIED, score, 0.75 - 0.25 / altered)
    return FootprintCheck(UNCHANGED, score, 0.5 + (score - threshold) / (1 - threshold + 1e-9) * (1 - altered) / 2)


def without_known_roofs(image: Image, database: np.ndarray) -> Image:
    """The image with only those parts of its roof map that a mask of the database does not explain.

    A new house that touches a known one is then a building of its own. A wing without a seam goes with its house.
    """
    parts = roof_parts(image.roof_map, image.edge_map)
    is_known = np.bincount(parts.ravel(), database.ravel()) > KNOWN_ROOF_SHARE * np.bincount(parts.ravel())
    is_known[0] = False
    return image.with_maps(roof=image.roof_map * ~dilate(np.take(is_known, parts) | database))


def discrepancy(confidence: np.ndarray, database: np.ndarray) -> np.ndarray:
    """(4, rows, columns) RGBA bytes from a confidence map and a mask of the database.

    Green is a building in both, red in the image alone, and blue in the database alone.
    """
    built = np.nan_to_num(confidence)
    colours = np.array([built * ~database, built * database, (1 - built) * database, np.isfinite(confidence)])
    return np.rint(colours * 255).astype(np.uint8)
