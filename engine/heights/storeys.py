"""The heights of one building, and the parts of its roof that rose or fell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..buildings.status import BuildingHeights
from ..numerics.arrays import dilate
from ..regions.constants import EAVES_M
from ..regions.maps import Maps
from .constants import MIN_STOREY_M, MIN_STOREY_SHARE, SLIVER_M, SURE_STOREY_M2


class Storeys(NamedTuple):
    heights: BuildingHeights
    risen: np.ndarray  # this and the next are masks
    fallen: np.ndarray
    confidence: float  # that those are roof on both dates
    roof_share: float  # of the site, that is


def _median(values: np.ndarray, where: np.ndarray) -> float:
    known = values[where & np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def storeys_of(relief: Maps, part: tuple[slice, slice], site: np.ndarray, min_area: float) -> Storeys:
    """For the mask `site` on a `part` of the window, between the first and the last date that have heights.

    The heights are medians over the part that rose or fell, if there is one. `min_area` is in pixels.
    """
    surveyed = [index for index, image in enumerate(relief.images) if image.height is not None]
    dates = (surveyed[0], surveyed[-1]) if len(surveyed) > 1 else (0, surveyed[0] or -1)
    images = [relief.images[index] for index in dates]
    before, after = (np.where(one.valid[part], 0 if one.height is None else one.height[part], np.nan) for one in images)
    rise = after - before
    roof = np.minimum(*(np.zeros(site.shape) if one.roof is None else one.roof[part] for one in images))
    radius = relief.pixels(SLIVER_M)
    enough = max(min(MIN_STOREY_SHARE * site.sum(), SURE_STOREY_M2 / relief.pixel_m**2), min(min_area, site.sum() / 2))
    moved = (site & (roof > 0.5) & (sign * rise > MIN_STOREY_M) for sign in (1, -1))
    opened = (dilate(~dilate(~one, radius), radius) if one.sum() >= enough else one for one in moved)
    risen, fallen = (one & (one.sum() >= enough) for one in opened)
    measured = max(risen, fallen, key=np.sum) if (risen | fallen).any() else site
    inner = ~dilate(~measured, relief.pixels(EAVES_M))  # a wall is blurred, and may lie a pixel off
    inner = inner if inner.any() else measured
    volume = float(np.nanmean(rise[site]) * site.sum() * relief.pixel_m**2) if np.isfinite(rise[site]).any() else np.nan
    heights = BuildingHeights(_median(before, inner), _median(after, inner), _median(rise, inner), volume)
    return Storeys(heights, risen, fallen, float(roof[inner].mean()), float((roof[site] > 0.5).mean()))
