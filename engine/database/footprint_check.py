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

HISTOGRAM_WEIGHT, HISTOGRAM_WEIGHT_WITH_HEIGHTS = 0.3, 1.0
# Outline fits below and above the usual count against and for a building, within limits: a bare slab has one too.
USUAL_FIT, FIT_RANGE, FIT_WEIGHT = 0.25, (0.1, 0.32), 18.0
NUDGES = np.array([complex(x, y) for x in range(-2, 3) for y in range(-2, 3)])
SLIVER = 2  # half the width in pixels of what a slightly misplaced footprint leaves over
LEAST_ALTERATION = 0.18  # of a footprint, that must be added or lost


@dataclass(frozen=True)
class FootprintCheck:
    status: str
    score: float  # how far the imagery bears the footprint out
    confidence: float  # in the status


@dataclass(frozen=True)
class Surroundings:
    """The maps of the part of a window round one footprint."""

    inside: np.ndarray
    database: np.ndarray  # inside any footprint
    confidence: np.ndarray  # NaN where it is unknown
    alteration: np.ndarray  # as `alteration_map` gives it


def database_votes(footprints: Sequence[Polygon], image: Image, reach: float) -> np.ndarray:
    """Block by block, how well the database's outlines fit the image's edges at each shift."""
    drawn = polygon_mask(footprints, image.shape).astype(np.float32)
    return shift_votes(Image(np.dstack([drawn] * 3), image.valid), image, reach)


def joined_confidence(roof: np.ndarray | None, histogram: np.ndarray, with_heights: bool) -> np.ndarray:
    """The network's probability, with the histogram's odds as further evidence; less so from colour alone."""
    if roof is None:
        return histogram
    odds = blur(np.nan_to_num(logit(histogram, 0.01)), 2)
    return logistic(logit(roof) + (HISTOGRAM_WEIGHT_WITH_HEIGHTS if with_heights else HISTOGRAM_WEIGHT) * odds)


def outline_fit(polygons: Sequence[Polygon], gradient: np.ndarray) -> float:
    """How squarely the image's edges run along an outline, from 0 to 1, at the best small nudge."""
    rings = [np.array(polygon.exterior.coords) @ np.array([1, 1j]) for polygon in polygons]
    starts, sides = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([np.diff(ring) for ring in rings])
    reached = np.cumsum(np.abs(sides))
    along = (np.arange(96) + 0.5) / 96 * reached[-1]
    side = np.searchsorted(reached, along)
    direction = sides[side] / np.abs(sides[side])
    points = starts[side] + sides[side] - (reached[side] - along) * direction + NUDGES[:, None]
    seen = values_at(gradient, points.real, points.imag)
    return float(alignment((seen / direction).imag, seen).mean(axis=1).max())


def support(confidences: np.ndarray, fit: float) -> float:
    """From 0 to 1, how far the confidence under a footprint and the fit of its outline bear it out."""
    return float(logistic((logit(confidences).mean() + FIT_WEIGHT * (np.clip(fit, *FIT_RANGE) - USUAL_FIT)) / 2))


def alteration_map(image: Image) -> np.ndarray:
    """1 on plain roof and -1 on plain ground; heights make both surer. `image.roof` is the confidence."""
    roof = image.roof_map
    if image.height is not None:
        return ((roof_body(roof, image.edge_map) > 0.6) * 1.0 - (roof < 0.25)) * np.isfinite(image.height)
    # Trees and their shade hide roofs far more often than part of a building is pulled down.
    in_the_open = (image.rgb[..., 1] - image.rgb[..., 0] < 0.02) & (image.grey > 0.3)
    return 0.5 * (roof_body(roof, image.edge_map) > 0.8) - 0.5 * ((roof < 0.1) & in_the_open & image.valid)


def _thick_part(mask: np.ndarray) -> np.ndarray:
    return dilate(~dilate(~mask, SLIVER), SLIVER)


def _altered_area(near: Surroundings) -> float:
    """Plain ground inside the footprint, and plain roof that adjoins it and that the database lacks."""
    pieces, count = ndimage.label(_thick_part((near.alteration > 0) & ~near.database))
    contacts = np.bincount(pieces[dilate(near.inside, 2) & ~near.inside], minlength=count + 1)
    added = np.append(False, contacts[1:] > 8 * SLIVER)[pieces]
    return float(np.abs(near.alteration[added | _thick_part(near.inside & (near.alteration < 0))]).sum())


def check_footprint(
    near: Surroundings, fit: float | None, threshold: float, least_area: float
) -> FootprintCheck | None:
    """Without an outline `fit` the score is the paper's, the mean confidence. None if too little is known."""
    known = near.confidence[near.inside & np.isfinite(near.confidence)]
    if len(known) < max(near.inside.sum() / 2, 1):
        return None
    score = float(known.mean()) if fit is None else support(known, fit)
    if score < threshold:
        return FootprintCheck(DEMOLISHED, score, 1 - score / threshold / 2)
    altered = _altered_area(near) / LEAST_ALTERATION / max(int(near.inside.sum()), 3 * least_area)
    if altered >= 1:
        return FootprintCheck(MODIFIED, score, 0.75 - 0.25 / altered)
    return FootprintCheck(UNCHANGED, score, 0.5 + (score - threshold) / (1 - threshold + 1e-9) * (1 - altered) / 2)


def discrepancy(confidence: np.ndarray, database: np.ndarray) -> np.ndarray:
    """(4, rows, columns) bytes. Green is a building in both, red in the image alone, blue in the database alone."""
    built = np.nan_to_num(confidence)
    colours = np.array([built * ~database, built * database, (1 - built) * database, np.isfinite(confidence)])
    return np.rint(colours * 255).astype(np.uint8)
