"""From one window of a series of images to its buildings. A pair is a series of two, and one image of one."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from shapely.geometry import Polygon

from .buildings.assembly import assemble
from .buildings.status import ABSENT, Building
from .errors import never_cancel
from .heights.energy import EnergyWithHeights
from .rectangles.adapter import RectangleSearch, needs_rectangles
from .rectangles.further_evidence import with_further_evidence
from .regions.candidates import Layer, roof_layers
from .regions.energy import Energy, FittedEnergy
from .regions.maps import Maps
from .regions.process import RegionProcess
from .settings import Settings


def buildings_of(process: RegionProcess, min_area: float, checkpoint: Callable[[], None]) -> list[Building]:
    """The survivors as buildings, and then the footprints on which none stands. `min_area` is in pixels."""
    known = process.known()
    buildings = assemble(process.search(known, checkpoint), process, min_area)
    absent = known.marks[known.marks["building"] < process.thresholds.support]
    return buildings + [Building(Polygon(), ABSENT, 1 - one["building"], one, np.array([one])) for one in absent]


def find_buildings(
    maps: Maps,
    settings: Settings,
    footprints: Sequence[Polygon] | None = None,
    seed: Sequence[int] = (0,),
    checkpoint: Callable[[], None] = never_cancel,
) -> list[Building]:
    """The buildings that aligned images show. Shapes are in the pixels of `maps`.

    `footprints` are the parts of known buildings, already moved onto their roofs; None means that there is no
    register. Each that enough images show comes back once. Only the search for rectangles uses `seed`.
    """
    known = None if footprints is None else Layer.of_polygons(footprints, maps.shape)
    of_heights = FittedEnergy(settings.height_energy)
    energy: Energy
    if maps.is_relief:
        energy = of_heights
    elif needs_rectangles(maps, settings):
        rectangles = RectangleSearch(maps, settings, footprints or [], np.random.default_rng(seed), checkpoint)
        return rectangles.with_segments(buildings_of(rectangles.as_regions(known), settings.min_area, checkpoint))
    else:
        maps, of_images = with_further_evidence(maps, settings)
        energy = EnergyWithHeights(of_images, of_heights)
    process = RegionProcess(maps, roof_layers(maps, known), known, energy, settings.thresholds)
    return buildings_of(process, settings.min_area, checkpoint)
