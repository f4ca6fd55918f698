"""Checks database footprints against a map of building confidence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from .arrays import blur, grow, logistic, logit
from .buildings import DEMOLISHED, MODIFIED, UNCHANGED
from .examples import polygon_mask
from .image import Image
from .registration import shift_votes

V = dict(wc=0.3, wh=1.0, lean=2, miss=0.35, low=0.1, add=0.35, slack=3, sure=0.9)
Footprint = Sequence[Polygon]  # the parts of one database feature


@dataclass(frozen=True)
class Verdict:
    status: str
    score: float  # the mean confidence under the footprint
    confidence: float  # in the status


def database_votes(footprints: Sequence[Polygon], image: Image, reach: float) -> np.ndarray:
    """Block by block, how well the database's outlines fit the image's edges at each shift."""
    drawn = polygon_mask(footprints, image.shape).astype(np.float32)
    return shift_votes(Image(np.dstack([drawn] * 3), image.valid), image, reach)


def joined_confidence(roof: np.ndarray | None, histogram: np.ndarray, with_heights: bool) -> np.ndarray:
    """The network's probability, with the histogram's odds as further evidence. With colour alone they count for less."""
    if roof is None:
        return histogram
    odds = blur(np.nan_to_num(logit(histogram, 0.01)), 2)
    return logistic(logit(roof) + (V["wh"] if with_heights else V["wc"]) * odds)


def _thick_part(mask: np.ndarray) -> np.ndarray:
    """Without the slivers that a footprint's being a metre or two off leaves."""
    return grow(~grow(~mask, V["slack"]), V["slack"])


def _added_area(inside: np.ndarray, sure: np.ndarray, database: np.ndarray) -> int:
    """The largest piece of roof that adjoins a footprint, and that the database lacks."""
    pieces, _ = ndimage.label(_thick_part(sure & ~database))
    joined = grow(inside, 2) & ~inside
    contacts = np.bincount(pieces[joined], minlength=pieces.max() + 1)
    return int(np.bincount(pieces.ravel())[1:][contacts[1:] > 8 * V["slack"]].max(initial=0))


def check_footprint(
    inside: np.ndarray,
    confidence: np.ndarray,
    body: np.ndarray,
    database: np.ndarray,
    threshold: float,
    least_area: float,
) -> Verdict | None:
    """The arrays cover the footprint's surroundings; `database` is all footprints. None if too little is known."""
    known = confidence[inside & np.isfinite(confidence)]
    if len(known) < max(inside.sum() / 2, 1):
        return None
    score = float(known.mean())
    if score < threshold:
        return Verdict(DEMOLISHED, score, 1 - score / threshold / 2)
    lost = _thick_part(inside & (confidence < V["low"])).sum() / V["miss"]
    added = _added_area(inside, body > V["sure"], database) / V["add"]
    altered = max(lost, added) / max(inside.sum(), 3 * least_area)
    if altered >= 1:
        return Verdict(MODIFIED, score, float(0.5 - 0.25 / altered))
    return Verdict(UNCHANGED, score, (0.5 + (score - threshold) / (1 - threshold + 1e-9) / 2) * float(1 - altered / 2))


def discrepancy(confidence: np.ndarray, database: np.ndarray) -> np.ndarray:
    """(4, rows, columns) bytes. Green is a building in both, red in the image alone, blue in the database alone."""
    built = np.nan_to_num(confidence)
    colours = np.array([built * ~database, built * database, (1 - built) * database, np.isfinite(confidence)])
    return np.rint(colours * 255).astype(np.uint8)
