"""The paper's point process on one window of one date or two."""

from __future__ import annotations

from collections.abc import Callable

from numpy.random import Generator

from ..errors import never_cancel
from ..features.building_energy import BuildingEnergy
from ..geometry.rectangles import Rectangles
from ..numerics.arrays import CELL
from ..regions.maps import Maps
from ..settings import Settings
from .births import Births, DateBirths
from .change import LearnedChange
from .constants import CHILDREN, COOLING, ENERGY_MARGIN, MAX_BIRTHS_PER_PIXEL, MAX_STEPS, MIN_STEPS
from .energy import Potential
from .further_evidence import paper_change
from .population import Population
from .search import Schedule, optimise


class RectangleProcess:
    def __init__(self, maps: Maps, settings: Settings) -> None:
        self.settings = settings
        self.shape = maps.shape
        self.dates = [BuildingEnergy(*date, settings.scales) for date in zip(maps.images, settings.appearances)]
        self.change = paper_change(maps, settings) or (LearnedChange(maps.steps[0].change) if maps.steps else None)
        self.potential = Potential([date.energy for date in self.dates], self.change)

    def births(self) -> Births:
        """The birth maps of all dates, on cells."""
        return Births(
            [DateBirths.of(date) for date in self.dates], self.change.probability_map() if self.change else None
        )

    def score(self, rectangles: Rectangles) -> Population:
        """As `potential`, but leaves out rectangles of a size that is not allowed, or centred off the image."""
        shortest, longest = self.settings.thresholds.sides
        rows, columns = self.shape
        allowed = (rectangles.width >= shortest) & (rectangles.length <= longest)
        allowed &= (rectangles.x >= 0) & (rectangles.x < columns) & (rectangles.y >= 0) & (rectangles.y < rows)
        return self.potential(rectangles[allowed])

    def schedule(self, births: Births) -> Schedule:
        """The first step has one birth for each cell that the birth maps point to, up to the paper's number."""
        count = int(min(births.mass, MAX_BIRTHS_PER_PIXEL * births.density.size * CELL**2))
        return Schedule(
            count, COOLING, min_steps=MIN_STEPS, max_steps=MAX_STEPS, children=CHILDREN, energy_margin=ENERGY_MARGIN
        )

    def segments(self, rng: Generator, known: Rectangles, checkpoint: Callable[[], None] = never_cancel) -> Population:
        """The survivors. `known` rectangles are in the first population, and can die like any other."""
        births = self.births()
        priors = self.settings.priors
        return optimise(
            self.score, births.draw, self.schedule(births), priors, rng, checkpoint, start=self.score(known)
        )
