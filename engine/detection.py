"""From one window of one or two dates to its buildings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .buildings.status import Building, group_buildings
from .change.evidence import CORRELATION, LEARNED_CHANGE, Change, LearnedChange
from .change.joint_roofs import head_threshold, joint_roofs, with_change_level, with_hall_changes
from .errors import never_cancel
from .features.base import BirthMap
from .features.building_energy import BuildingEnergy
from .features.roof import Roof, body_births, core_boxes, hall_births
from .geometry.rectangles import Rectangles
from .image import Image
from .network.roof_level import lifted
from .numerics.arrays import CELL
from .point_process.births import Births, DateBirths
from .point_process.constants import (
    BLIND_BIRTHS,
    BLIND_CHILDREN,
    BLIND_COOLING,
    BLIND_ENERGY_MARGIN,
    BLIND_MAX_STEPS,
    BLIND_MIN_STEPS,
    GUIDED_BIRTHS,
    GUIDED_CHILDREN,
    GUIDED_COOLING,
    GUIDED_MAX_STEPS,
    GUIDED_MIN_STEPS,
    MAX_BIRTHS_PER_PIXEL,
)
from .point_process.energy import Potential, with_clear_roofs_kept
from .point_process.optimiser import Schedule, optimise
from .point_process.population import Population
from .settings import Settings


def _with_change(before: Image, after: Image, settings: Settings) -> tuple[list[Image], Change | LearnedChange]:
    """The images that the features read, and the change term. Without a change map, correlation is used."""
    method = settings.change_method
    threshold = settings.change_threshold
    if method == LEARNED_CHANGE:
        threshold = threshold or head_threshold(before, after)
        after = with_change_level(with_hall_changes(before, after), threshold, settings.change_leniency)
        if after.change is not None:
            return joint_roofs(before, after), LearnedChange(after.change, before.valid & after.valid)
        method = CORRELATION
        threshold = None
    return [before, after], Change(before, after, method, threshold, settings.scales[0].window)


@dataclass
class Process:
    """The marked point process of one window. With two images, the earlier is already aligned to the later."""

    images: Sequence[Image]
    settings: Settings
    building_energies: list[BuildingEnergy]
    change: Change | LearnedChange | None

    @classmethod
    def of(cls, images: Sequence[Image], settings: Settings) -> Process:
        """From one or two images of the same shape, the earlier first."""
        images = [lifted(image, appearance.roof_lift) for image, appearance in zip(images, settings.appearances)]
        scored, change = _with_change(images[0], images[1], settings) if len(images) == 2 else (images, None)
        building_energies = [
            BuildingEnergy(image, appearance, settings.scales)
            for image, appearance in zip(scored, settings.appearances)
        ]
        return cls(images, settings, building_energies, change)

    @property
    def uses_roofs(self) -> bool:
        return all(Roof.name in building_energy.features for building_energy in self.building_energies)

    @property
    def _roofs(self) -> list[Roof]:
        return [
            feature for one in self.building_energies for feature in one.features.values() if isinstance(feature, Roof)
        ]

    def births(self) -> Births:
        """The birth maps of all dates, on cells."""
        change = self.change.probability_map() if self.change else None
        further: list[list[BirthMap]] = [[] for _ in self.building_energies]
        roofs = self._roofs
        if len(roofs) == 2:  # a wing on one date only is a separate blob in the difference of the two maps
            further = [[body_births(own.body * (1 - other.roof))] for own, other in (roofs, roofs[::-1])]
        for maps, roof in zip(further, roofs):  # ridges cut the body of a hall into strips, but not its roof map
            maps.append(hall_births(roof.roof))
        return Births([DateBirths.of(*each) for each in zip(self.building_energies, further)], change)

    def score(self, rectangles: Rectangles) -> Population:
        """As `potential`, but leaves out rectangles of a size that is not allowed, or centred off the image."""
        shortest, longest = self.settings.sides
        rows, columns = self.images[0].shape
        allowed = (rectangles.width >= shortest) & (rectangles.length <= longest)
        allowed &= (rectangles.x >= 0) & (rectangles.x < columns) & (rectangles.y >= 0) & (rectangles.y < rows)
        return self.potential(rectangles[allowed])

    def potential(self, rectangles: Rectangles) -> Population:
        """The rectangles as segments, each with its best date flag and its energy."""
        segments = Potential([one.energy for one in self.building_energies], self.change)(rectangles)
        return with_clear_roofs_kept(segments) if isinstance(self.change, LearnedChange) else segments

    def schedule(self, births: Births) -> Schedule:
        """The annealing schedule. It is shorter with roof maps, whose births are close to the truth."""
        max_births = MAX_BIRTHS_PER_PIXEL * births.density.size * CELL**2
        if self.uses_roofs:
            return Schedule(
                int(min(GUIDED_BIRTHS * births.mass, max_births)),
                cooling=GUIDED_COOLING,
                min_steps=GUIDED_MIN_STEPS,
                max_steps=GUIDED_MAX_STEPS,
                children=GUIDED_CHILDREN,
            )
        return Schedule(
            int(min(BLIND_BIRTHS * births.mass, max_births)),
            cooling=BLIND_COOLING,
            min_steps=BLIND_MIN_STEPS,
            max_steps=BLIND_MAX_STEPS,
            children=BLIND_CHILDREN,
            energy_margin=BLIND_ENERGY_MARGIN,
        )

    def segments(
        self, rng: Generator, checkpoint: Callable[[], None] = never_cancel, known: Rectangles | None = None
    ) -> Population:
        """Runs the optimiser, and returns the segments that survive.

        `known` rectangles are in the first population, and can die like any other. So are the boxes of the blobs and
        cores of a roof map: where two birth maps peak in one place, random births could miss one of them.
        """
        births = self.births()
        priors = self.settings.priors
        first = [known] if known else []
        if self.uses_roofs:
            first += [births.templates(), *(core_boxes(roof.body) for roof in self._roofs)]
        start = self.score(Rectangles.join(first)) if first else None
        return optimise(self.score, births.draw, self.schedule(births), priors, rng, checkpoint, start=start)

    def buildings(self, population: Population, lead: int = -1) -> list[Building]:
        """`lead` is the index of the image that has more weight in the outline of an unchanged building."""
        return group_buildings(population, self.images, self.settings, lead % len(self.images), self.uses_roofs)


def find_buildings(
    images: Sequence[Image],
    settings: Settings,
    seed: Sequence[int],
    lead: int = -1,
    checkpoint: Callable[[], None] = never_cancel,
) -> list[Building]:
    """The buildings in one image, or in two aligned images of the same shape with the earlier first.

    Outlines are in pixels. `lead` is as for `Process.buildings`.
    """
    process = Process.of(images, settings)
    return process.buildings(process.segments(np.random.default_rng(seed), checkpoint), lead)
