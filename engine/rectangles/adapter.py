"""Hands the paper's rectangles to the region process, which matches footprints and makes buildings for both."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage
from shapely.geometry import Polygon

from ..buildings.status import Building
from ..examples import boxes_of
from ..features import prototypes
from ..features.registry import FEATURES
from ..features.roof import Roof
from ..geometry.polygon_overlap import overlapping
from ..geometry.rectangles import Rectangles
from ..numerics.arrays import dilate, downsample, logistic
from ..regions.candidates import Layer
from ..regions.energy import Judgement
from ..regions.maps import Comparison, Maps
from ..regions.measurements import CHANGE, ROOF, Measurements
from ..regions.objects import MARKS
from ..regions.process import RegionProcess, Thresholds
from ..regions.spans import Spans
from ..settings import Settings
from .constants import ENERGY_LOG_ODDS, MAX_WING_SHARE
from .population import FLAG_AFTER, FLAG_BEFORE, FLAG_BOTH, Population
from .process import RectangleProcess


def needs_rectangles(maps: Maps, settings: Settings) -> bool:
    """Whether some prototype accepts a building without the roof map, from which the regions come."""
    asked = (names for one in settings.appearances for names in prototypes.parse(one.prototypes, FEATURES))
    is_mapped = all(image.roof is not None for image in maps.images)
    return len(maps.images) <= 2 and not (is_mapped and all(Roof.name in names for names in asked))


class _PaintedEnergy:
    """Reads back what the rectangles have decided."""

    def changes(self, measured: Measurements) -> np.ndarray:
        return np.array([*(step[:, CHANGE] for step in measured.steps), np.zeros(len(measured.areas))])

    def judge(self, measured: Measurements, spans: Spans) -> Judgement:
        roof = measured.dates[..., ROOF]
        building = np.maximum(roof[spans.first, spans.region], roof[spans.last, spans.region])
        return Judgement(building, np.ones_like(building), ~measured.is_footprint[spans.region])


def _nearest(segments: Population, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Two maps: the index of the segment that a pixel lies in or beside, or -1; and the distance from its outline."""
    owner = np.full(shape, -1, np.int32)
    distance = np.ones(shape, np.float32)
    for index in range(len(segments)):
        part, to_this = segments.rectangles.distance_map(index, shape, 2)
        np.copyto(owner[part], index, where=to_this < distance[part])
        np.minimum(distance[part], to_this, out=distance[part])
    return owner, distance


def _joined(rectangles: Rectangles, distance: np.ndarray) -> np.ndarray:
    """Labels rectangles that overlap. One of the size of a wing joins what it touches, too; two houses do not."""
    wings = rectangles[rectangles.area < MAX_WING_SHARE * np.median(rectangles.area)] if len(rectangles) else rectangles
    labels = ndimage.label((distance < -0.75) | (wings.mask(distance.shape, 3) & (distance < 1)))[0]
    return np.where(labels > 0, labels, dilate(labels) * (distance < 0))


def _probability(segments: Population) -> np.ndarray:
    """(n,), from the energy per date."""
    return logistic(-ENERGY_LOG_ODDS * segments.energy / (1 + (segments.flag == FLAG_BOTH)))


class RectangleSearch:
    """Runs the paper's process. The boxes of the `footprints`, which are in pixels, are its first population."""

    def __init__(
        self,
        maps: Maps,
        settings: Settings,
        footprints: Sequence[Polygon],
        rng: Generator,
        checkpoint: Callable[[], None],
    ) -> None:
        process = RectangleProcess(maps, settings)
        known = boxes_of(footprints)
        self._maps = maps
        self._support = settings.thresholds.support
        self._dates = (FLAG_BEFORE, FLAG_AFTER)[-len(maps.images) :]
        self._known = process.potential(known)
        self.segments = process.segments(rng, known, checkpoint)

    def _painted(self) -> tuple[Maps, list[Layer]]:
        """Maps that show the segments, over the boxes of the footprints; and a layer of regions for each date flag."""
        shape = self._maps.shape
        change = np.zeros(shape, np.float32)
        images, layers = [], []
        for date, image in zip(self._dates, self._maps.images):
            known, standing = (one[one.flag & date > 0] for one in (self._known, self.segments))
            under = _nearest(known, shape)[0]
            owner, distance = _nearest(standing, shape)
            labels = _joined(standing.rectangles, distance)
            owner = np.where(labels > 0, owner, np.where(under < 0, -1, under + len(standing)))
            painted = Population.join([standing, known])
            flags = np.append(painted.flag, 0)[owner]
            # A footprint's box counts by its features alone, since the register says that a building stood there.
            roofs = np.r_[_probability(standing), (1 - known.terms[:, date - 1]) / 2, 0].astype(np.float32)
            images.append(image.with_maps(roof=roofs[owner] * image.valid, edge=None))
            change[flags == date] = 1
            layers += [Layer.of_labels(labels * (flags == flag)) for flag in {date, date | FLAG_BEFORE}]
        steps = [Comparison(change, downsample(1 - change))] * (len(images) - 1)
        return replace(self._maps, images=images, steps=steps), layers

    def as_regions(self, footprints: Layer | None) -> RegionProcess:
        maps, layers = self._painted()
        return RegionProcess(maps, layers, footprints, _PaintedEnergy(), Thresholds(0.4, self._support), steps=1)

    def _marks(self) -> np.ndarray:
        marks = np.zeros(len(self.segments), MARKS)
        marks["flag"] = self.segments.flag >> (2 - len(self._dates))
        marks["box"] = self.segments.rectangles.marks
        marks["area"] = self.segments.rectangles.area
        marks["merit"] = -self.segments.energy
        marks["roofs"] = (1 - self.segments.terms[:, :2]) / 2
        marks["change"] = self.segments.terms[:, 2]
        return marks

    def with_segments(self, buildings: list[Building]) -> list[Building]:
        """Each rectangle goes to the building whose objects it overlaps most."""
        marks = self._marks()
        objects = np.concatenate([marks[:0], *(one.segments for one in buildings)])
        holders = np.repeat(np.arange(len(buildings)), [len(one.segments) for one in buildings])

        def shapes(some: np.ndarray) -> list[Polygon]:
            return list(map(Polygon, Rectangles(some["box"]).corners()))

        owners = np.full(len(marks), -1)
        for segment, other, _ in sorted(overlapping(shapes(marks), shapes(objects)), key=lambda found: found[2]):
            if marks["flag"][segment] & objects["flag"][other]:
                owners[segment] = holders[other]
        own = (marks[owners == index] for index in range(len(buildings)))
        return [replace(one, segments=some) if len(some) else one for one, some in zip(buildings, own)]
