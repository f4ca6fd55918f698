"""The regions that can be born: the parts of roof maps at several levels, and the parts of footprints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from shapely.geometry import Polygon

from ..geometry.rasterise import rasterise
from ..image import roof_body
from ..numerics.arrays import dilate
from .constants import EAVES_M, GROWTH_M, LEVELS, MIN_REGION_M2, RIM_LEVEL
from .maps import Maps


class Layer(NamedTuple):
    """Regions as lists of pixels."""

    pixels: np.ndarray  # (m,) flat indices
    regions: np.ndarray  # (m,): the region of each, from 0
    size: int  # the number of regions

    @classmethod
    def of_labels(cls, labels: np.ndarray, min_area: float = 1) -> Layer:
        """From (rows, columns) labels, with 0 for none. Regions under `min_area` pixels are left out."""
        pixels = np.flatnonzero(labels > 0).astype(np.int32)
        owners = np.take(labels, pixels)
        is_kept = np.bincount(owners) >= max(min_area, 1)
        inside = is_kept[owners]
        return cls(pixels[inside], (np.cumsum(is_kept, dtype=np.int32) - 1)[owners[inside]], int(is_kept.sum()))

    @classmethod
    def of_polygons(cls, polygons: Sequence[Polygon], shape: tuple[int, int]) -> Layer:
        """One region for each polygon in pixels, even if it is off the window. They may overlap."""
        found = [np.zeros(0, int)]
        for (rows, columns), inside in (rasterise(polygon, shape) for polygon in polygons):
            y, x = np.nonzero(inside)
            found.append((y + rows.start) * shape[1] + x + columns.start)
        regions = np.repeat(np.arange(len(polygons)), [len(one) for one in found[1:]])
        return cls(np.concatenate(found), regions, len(polygons))

    def mask(self, shape: tuple[int, int]) -> np.ndarray:
        covered = np.zeros(shape, bool)
        np.put(covered, self.pixels, True)
        return covered


def grown_cores(cores: np.ndarray, extent: np.ndarray, steps: int) -> np.ndarray:
    """Labels of the connected parts of the mask `cores`, each grown by up to `steps` pixels inside the mask `extent`.

    All arrays are (rows, columns).
    """
    labels = ndimage.label(np.pad(cores, 1))[0]
    flat = labels.ravel()
    width = labels.shape[1]
    pending = np.flatnonzero(np.pad(extent & ~cores, 1))
    for _ in range(steps):
        nearest = np.maximum.reduce([np.take(flat, pending + offset) for offset in (-width, -1, 1, width)])
        flat[pending] = nearest
        pending = pending[nearest == 0]
    return labels[1:-1, 1:-1]


def _sources(maps: Maps) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Roof and edge maps: of what stands through each step, and of what each of its two dates has alone."""
    if not maps.steps:
        yield maps.images[0].roof_map, maps.images[0].edge_map
    for earlier, later, step in zip(maps.images, maps.images[1:], maps.steps):
        first, second, change = (np.asarray(one, np.float32) for one in (earlier.roof, later.roof, step.change))
        edges = [np.asarray(one.edge_map, np.float32) for one in (earlier, later)]
        blend = (first + second) / 2 * (earlier.valid & later.valid)
        yield blend * (1 - change), (edges[0] + edges[1]) / 2
        yield first * np.maximum(change, 1 - second), edges[0]
        yield second * np.maximum(change, 1 - first), edges[1]


def _at_levels(roof: np.ndarray, edge: np.ndarray, maps: Maps) -> Iterator[Layer]:
    min_area = MIN_REGION_M2 / maps.pixel_m**2
    body = roof_body(roof, edge)
    for level in LEVELS:
        labels = grown_cores(body > level, roof > min(level, RIM_LEVEL), maps.pixels(GROWTH_M))
        yield Layer.of_labels(labels, min_area)
    yield Layer.of_labels(ndimage.label(roof > RIM_LEVEL)[0], min_area)  # ridges cut a hall's body, but not its roof


def roof_layers(maps: Maps, footprints: Layer | None = None) -> Iterator[Layer]:
    """A higher level splits the regions of a lower one. What one date has alone gives the wings.

    With `footprints`, the roof that they leave uncovered is proposed too.
    """
    covered = footprints.mask(maps.shape) if footprints else np.zeros((1, 1), bool)
    eaves = dilate(covered, maps.pixels(EAVES_M))
    for roof, edge in chain(_sources(maps), _sources(maps.relief) if maps.relief and maps.steps else ()):
        yield from _at_levels(roof, edge, maps)
        if covered.any():
            yield from _at_levels(roof * ~covered, np.maximum(edge, eaves), maps)
