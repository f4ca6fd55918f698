"""The pixels that each building covers on one date, from the segments and the roof maps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon

from ..features.roof import roof_body
from ..geometry.rectangles import Rectangles
from ..image import Image
from ..numerics.arrays import dilate, with_margin
from ..point_process.population import FLAG_BEFORE, FLAG_BOTH, Population
from .constants import (
    BORDER_WIDTH,
    LEAD_IMAGE_WEIGHT,
    MAX_WING_SHARE,
    MIN_SEGMENT_COVER,
    MIN_SHARE_OFF_BORDER,
    RIM_WIDTH,
    ROOF_COMPLETION,
    ROOF_LEVEL,
    SEGMENT_REACH,
    USUAL_RIM_EDGE,
)
from .polygonisation import square_outline
from .roof_parts import joined_parts, roof_parts
from .terraces import joined_terraces


@dataclass
class RoofRegion:
    """One building on one date."""

    part: tuple[slice, slice]
    cover: np.ndarray  # over `part`: above a half where the building is
    own: np.ndarray  # over `part`: where it belongs to segments of this date alone
    holders: np.ndarray  # over `part`: the index in the population of the segment that holds each pixel, or -1
    roof: float  # the mean roof probability; NaN without roof maps
    rim: float  # the mean edge probability on its outline; NaN likewise

    @cached_property
    def inside(self) -> np.ndarray:
        return self.cover > 0.5

    @cached_property
    def area(self) -> int:
        return int(self.inside.sum())

    @cached_property
    def _held(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.holders[self.holders >= 0], return_counts=True)

    @property
    def segments(self) -> np.ndarray:
        """Indices into the population."""
        return self._held[0]

    @property
    def areas(self) -> np.ndarray:
        """The pixels that each of its segments holds."""
        return self._held[1]

    def outline(self, image: Image) -> Polygon:
        """In the pixels of an image that shows the building. A region of rectangles already has their direction."""
        grey = image.rgb[self.part].mean(axis=2) if np.isfinite(self.roof) else None
        return affinity.translate(square_outline(self.cover, grey), self.part[1].start, self.part[0].start)


def nearest_segments(
    population: Population, members: np.ndarray, shape: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Two maps of `shape`: the index of the nearest segment among `members`, or -1, and its distance in pixels.

    The distance is negative inside a rectangle.
    """
    owner = np.full(shape, -1, np.int32)
    distance = np.full(shape, SEGMENT_REACH, np.float32)
    for index in members.tolist():
        part, to_this = population.rectangles.distance_map(index, shape, SEGMENT_REACH)
        np.copyto(owner[part], index, where=to_this < distance[part])
        np.minimum(distance[part], to_this, out=distance[part])
    return owner, distance


def _roof_maps(own: Image, lead: Image, other: Image, unchanged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Roof and edge on the date `own`. Where a building is unchanged the dates are blended, with more of the lead."""
    where = np.flatnonzero(unchanged)

    def blended(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return LEAD_IMAGE_WEIGHT * np.take(first, where) + (1 - LEAD_IMAGE_WEIGHT) * np.take(second, where)

    roof, edge = own.roof_map.copy(), own.edge_map.copy()
    np.put(roof, where, blended(lead.roof_map, other.roof_map))
    np.put(edge, where, blended(lead.edge_map, other.edge_map))
    return roof, edge


def _joined_rectangles(rectangles: Rectangles, distance: np.ndarray) -> np.ndarray:
    """Labels rectangles that overlap. One of the size of a wing joins what it touches, too; two houses do not."""
    wings = rectangles[rectangles.area < MAX_WING_SHARE * np.median(rectangles.area)] if len(rectangles) else rectangles
    labels = ndimage.label((distance < -0.75) | (wings.mask(distance.shape, 3) & (distance < 1)))[0]
    return np.where(labels > 0, labels, dilate(labels) * (distance < 0))


def _is_border_sliver(mask: np.ndarray, part: tuple[slice, slice], shape: tuple[int, ...]) -> bool:
    """Whether a mask over `part` lies along the image's edges, where half of a road looks like a roof."""
    rows, columns = (
        slice(max(BORDER_WIDTH - side.start, 0), max(size - BORDER_WIDTH - side.start, 0))
        for side, size in zip(part, shape)
    )
    return bool(mask[rows, columns].sum() < MIN_SHARE_OFF_BORDER * mask.sum())


def _quality(inside: np.ndarray, roof: np.ndarray, edge: np.ndarray) -> tuple[float, float]:
    rim = edge[inside & dilate(~inside)]
    # The roof maps of other tools have no edge map.
    return float(roof[inside].mean()), float(rim.mean()) if rim.any() else USUAL_RIM_EDGE


def roof_regions(
    population: Population,
    images: Sequence[Image],
    date: int,
    lead: int,
    use_roofs: bool,
    spans: np.ndarray | None = None,
) -> Iterator[RoofRegion]:
    """The buildings that stand on `date`, a date flag. Without roof maps they are the rectangles themselves.

    For the earlier date, only those with a segment of that date alone are given, since the later date gives the
    rest. `lead` is the index of the image that has more weight where a building is unchanged. A series gives
    the (n,) `spans` of the segments, which tell their ages in place of the date flags.
    """
    if date == FLAG_BEFORE and not (population.flag == FLAG_BEFORE).any():
        return
    owner, distance = nearest_segments(population, np.flatnonzero(population.flag & date), images[0].shape)
    flag = np.append(population.flag, 0)
    if use_roofs:
        own = images[0 if date == FLAG_BEFORE else -1]
        unchanged = np.take(flag == FLAG_BOTH, owner)
        # Beside a wing that only this date has, the other date's outer wall would cut it off.
        unchanged &= ~population.rectangles[population.flag == date].mask(own.shape, 2 * RIM_WIDTH)
        roof, edge = _roof_maps(own, images[lead], images[-1 - lead], unchanged)
        level = np.minimum(roof + np.float32(ROOF_COMPLETION) * (distance < -1), 1)
        labels = joined_parts(roof_parts(level, edge), roof_body(roof, edge), np.where(distance < 1, owner, -1))
        labels = joined_terraces(labels, roof, np.take(flag if spans is None else np.append(spans, 0), owner))
    else:
        labels = _joined_rectangles(population.rectangles[population.flag & date > 0], distance)
        level = np.maximum(np.clip(ROOF_LEVEL - distance, 0, 1), ~dilate(labels == 0))
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box is None:
            continue
        part = with_margin(box, 2)
        mine = labels[part] == label
        if use_roofs and _is_border_sliver(mine, part, labels.shape):
            continue
        holders = np.where(mine, owner[part], -1)
        own_pixels = flag[holders] == date
        if date == FLAG_BEFORE and not own_pixels.any():
            continue
        if (distance[part][mine] < 0).mean() < MIN_SEGMENT_COVER:
            continue
        # The cover fades over one pixel around the building, so that walls can be placed between pixels.
        fading = np.clip(0.5 + (level[part] - ROOF_LEVEL) * 1.5, 0, 1)
        cover = np.where(
            mine, np.maximum(fading, 0.51), np.minimum(fading, 0.49) * (dilate(mine) & (labels[part] == 0))
        )
        quality = _quality(mine, roof[part], edge[part]) if use_roofs else (np.nan, np.nan)
        yield RoofRegion(part, cover, own_pixels, holders, *quality)
