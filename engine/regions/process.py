"""The marked point process of roof regions: which objects are born, and which die."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..errors import never_cancel
from ..numerics.arrays import logistic, logit
from ..optimiser import Pairs, Temperature, births_and_deaths
from .atoms import Atoms, Regions, random_keys
from .candidates import Layer
from .constants import FIT_POWER, MAX_OVERLAP, MIN_REGION_M2, STEPS
from .energy import Energy
from .maps import Maps
from .measurements import ROOF, Measurements, Measurer
from .objects import MARKS, NO_FOOTPRINT, Objects
from .spans import NO_IMAGE, Spans, spans_between


class Thresholds(NamedTuple):
    confidence: float  # from which an object may live
    support: float  # the probability of a building from which a footprint may
    sides: tuple[float, float] = (0, np.inf)  # the shortest and the longest that a region may have, in pixels


def _span_probability(changes: np.ndarray, spans: Spans, seen: np.ndarray) -> np.ndarray:
    """(spans,): the weakest link of a change at each end that has a neighbour, and of no change between."""
    own = changes[:, spans.region]
    each = np.arange(len(spans.region))
    is_inner = spans.holds(len(own)) & seen[:, spans.region] & (np.arange(len(own))[:, None] < spans.last)
    built = np.where(spans.previous == NO_IMAGE, 1, own[spans.previous, each])
    gone = np.where(spans.following == NO_IMAGE, 1, own[spans.last, each])
    return np.minimum.reduce([built, gone, 1 - (own * is_inner).max(axis=0)])


class RegionProcess:
    """One window. `footprints` has a region for each part of a known footprint, and is None without a register."""

    def __init__(
        self,
        maps: Maps,
        layers: Iterable[Layer],
        footprints: Layer | None,
        energy: Energy,
        thresholds: Thresholds,
        steps: int = STEPS,
    ) -> None:
        known = footprints or Layer.of_polygons([], maps.shape)
        self.maps = maps
        self.energy = energy
        self.thresholds = thresholds
        self.steps = steps
        self.atoms = Atoms([known, *layers], maps.shape)
        self.measure = Measurer(maps, self.atoms)
        self.footprints = self.atoms.regions[: known.size]
        self._has_register = footprints is not None
        self._use_register(self.footprints)
        self._keys = random_keys(self.atoms.count)
        self._tried = np.zeros(0)
        self.candidates = self._untried(self.atoms.regions[known.size :])

    def _use_register(self, footprints: Regions) -> None:
        if self._has_register:
            self.measure.use_register(footprints)

    def _untried(self, regions: Regions) -> Regions:
        keys, first = np.unique(regions @ self._keys, return_index=True)
        is_new = ~np.isin(keys, self._tried)
        self._tried = np.append(self._tried, keys[is_new])
        return regions[np.sort(first[is_new])]

    def _objects(self, regions: Regions, measured: Measurements) -> Objects:
        """Each region with the spans between its changes. Where a change is in doubt, both readings are given."""
        level = self.thresholds.confidence
        changes = self.energy.changes(measured)
        readings = [np.array(spans_between(changes > cut, measured.seen)) for cut in (level, 1 - level)]
        spans = Spans(*np.unique(np.hstack(readings), axis=1))
        judged = self.energy.judge(measured, spans)
        marks = np.zeros(len(spans.region), MARKS)
        for name in Spans._fields[1:]:
            marks[name] = getattr(spans, name)
        marks["flag"] = spans.flags(len(changes))
        marks["area"] = measured.areas[spans.region]
        marks["building"] = judged.building
        marks["altered"] = judged.altered
        marks["confidence"] = judged.building * _span_probability(changes, spans, measured.seen)
        # A change that reaches the threshold must also win against no change.
        decisive = logistic(logit(changes) - logit(np.array(level)))
        fit = np.where(measured.is_footprint[spans.region], 1, judged.fit)  # the register has settled its outline
        marks["merit"] = judged.building * _span_probability(decisive, spans, measured.seen) * fit**FIT_POWER
        marks["roofs"] = measured.dates[[0, -1]][:, spans.region, ROOF].T
        marks["change"] = changes.max(axis=0)[spans.region]
        marks["box"] = measured.boxes.marks[spans.region]
        marks["footprint"] = np.where(measured.is_footprint[spans.region], spans.region, NO_FOOTPRINT)
        return Objects(regions[spans.region], marks)

    def born(self, regions: Regions) -> Objects:
        """The objects on these regions that are likely enough, and of an allowed size."""
        objects = self._objects(regions, self.measure(regions))
        _, _, length, width, _ = objects.marks["box"].T
        shortest, longest = self.thresholds.sides
        is_likely = objects.marks["confidence"] >= self.thresholds.confidence
        return objects[is_likely & (width >= shortest) & (length <= longest)]

    def known(self) -> Objects:
        """The best object on each footprint part that the images show, however unlikely it is."""
        objects = self._objects(self.footprints, self.measure(self.footprints, True))
        order = np.argsort(-objects.marks["merit"], kind="stable")
        return objects[order[np.unique(objects.marks["footprint"][order], return_index=True)[1]]]

    def contacts(self, objects: Objects) -> sparse.coo_matrix:
        """(n, n): the length in pixels along which two objects touch."""
        borders = self.measure.borders.of(objects.regions)
        outward = borders.maximum(0) @ sparse.diags(self.measure.borders.lengths) @ (-borders).maximum(0).T
        return (outward + outward.T).tocoo()

    def merges(self, objects: Objects) -> Regions:
        """The unions of two objects that touch and have the same span, if they have not been tried."""
        free = objects[~objects.is_footprint]
        touching = sparse.triu(self.contacts(free), 1)
        is_alike = free.marks["flag"][touching.row] == free.marks["flag"][touching.col]
        return self._untried(free.regions[touching.row[is_alike]].maximum(free.regions[touching.col[is_alike]]))

    def wings(self, pool: Objects, alive: Objects) -> Regions:
        """What each change in the pool has beyond the survivors that stand on every date, if it has not been tried."""
        always = (1 << len(self.maps.images)) - 1
        is_free = np.ones(self.atoms.count, np.float32)
        is_free[alive.regions[alive.marks["flag"] == always].indices] = 0
        rest = pool.regions[(pool.marks["flag"] != always) & ~pool.is_footprint] @ sparse.diags(is_free)
        return self._untried(rest[rest @ self.atoms.areas * self.maps.pixel_m**2 >= MIN_REGION_M2])

    def interactions(self, objects: Objects) -> Pairs:
        """Rivals cost what the smaller would earn at the better merit, so that one of the two must die.

        Footprints are no rivals of each other, nor of what is built or removed on them while they stand.
        """
        marks = objects.marks
        overlaps = self.atoms.overlaps(objects.regions)
        worse, better = overlaps.row, overlaps.col
        smaller = np.minimum(marks["area"][worse], marks["area"][better])
        shared = marks["flag"][worse] & marks["flag"][better]
        is_within = (shared == marks["flag"][worse]) & (shared != marks["flag"][better])
        may_share = objects.is_footprint[better] & (objects.is_footprint[worse] | is_within)
        rivals = (overlaps.data > MAX_OVERLAP * smaller) & (shared > 0) & ~may_share
        return worse[rivals], better[rivals], np.nextafter(smaller * objects.worth[better], np.inf)[rivals]

    def search(self, known: Objects, checkpoint: Callable[[], None] = never_cancel) -> Objects:
        """The survivors, weakest first. Nothing is left to chance, so a building does not depend on its tile."""
        confirmed = known[known.marks["building"] >= self.thresholds.support]
        self._use_register(confirmed.regions)  # so that a house on an underground garage counts as unregistered
        pool = Objects.join([confirmed, self.born(self.candidates)])

        def with_births(_: int, alive: Objects) -> Objects:
            nonlocal pool
            pool = Objects.join([pool, self.born(sparse.vstack([self.merges(alive), self.wings(pool, alive)], "csr"))])
            return pool

        steps = [Temperature()] * self.steps
        *_, (alive, _) = births_and_deaths(
            pool[np.zeros(0, int)], with_births, self.interactions, steps, np.random.default_rng(0), 0, checkpoint
        )
        return alive
