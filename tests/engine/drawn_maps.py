"""Synthetic roof and change maps, and the buildings that the point process finds on them."""

import numpy as np
from shapely.geometry import box

from building_change.engine.detection import find_buildings
from building_change.engine.image import Image
from building_change.engine.numerics.arrays import blur, dilate, downsample
from building_change.engine.regions.maps import Comparison, Maps
from building_change.geodata.grid import Grid
from building_change.jobs.model import Model

SHAPE = (320, 480)
GRID = Grid("", 0, 0, 1, 0.5, *SHAPE[::-1])
HOUSE = (40, 40, 72, 64)


def drawn(boxes, level=1.0):
    values = np.zeros(SHAPE, np.float32)
    for left, top, right, bottom in boxes:
        values[top:bottom, left:right] = level
    return values


def date(boxes, level=0.97, change=None):
    """`change` is that since the date before."""
    mask = drawn(boxes) > 0
    noise = blur(np.random.default_rng(len(boxes)).normal(0, 0.06, SHAPE).astype(np.float32))
    ridges = drawn([(left, top, right, (top + bottom) // 2) for left, top, right, bottom in boxes], 0.1)
    return Image(
        np.dstack([blur(0.45 + 0.25 * drawn(boxes, level) - ridges) + noise] * 3),
        np.ones(SHAPE, bool),
        roof=blur(drawn(boxes, level), 2),
        edge=np.minimum(blur(np.float32(1.3) * (dilate(mask) & dilate(~mask)), 2), 0.9) * np.float32(level),
        change=None if change is None else blur(dilate(change), 6),
    )


def attached(houses, **maps):
    """With a wall between each two."""
    image = date(houses, **maps)
    for house in houses:
        image.edge = np.maximum(image.edge, date([house]).edge)
    image.roof *= 1 - image.edge / 2  # as in the network's maps
    return image


def comparison(change):
    change = drawn([]) if change is None else change
    return Comparison(change, 0.8 - 0.6 * downsample(change))


def maps_of(*images, skips=None):
    steps = [
        comparison(later.change * later.valid * earlier.valid if later.change is not None else None)
        for earlier, later in zip(images, images[1:])
    ]
    skips = skips or [np.maximum(one.change, other.change) for one, other in zip(steps, steps[1:])]
    return Maps(images, steps, GRID.pixel_size, [comparison(one) for one in skips])


def found(*images, footprints=None, skips=None, **settings):
    """From left to right in each row of houses. Footprints come first, in their order."""
    shapes = footprints and [box(*corners) for corners in footprints]
    buildings = find_buildings(maps_of(*images, skips=skips), Model(**settings).settings(GRID, len(images)), shapes)

    def place(building):
        if building.outline.is_empty:
            return -1, building.main["footprint"]
        return building.outline.bounds[1] // 20, building.outline.bounds[0], building.span

    return sorted(buildings, key=place)


def statuses(buildings):
    return [building.status for building in buildings]


def overlap(building, corners):
    return building.outline.intersection(box(*corners)).area / building.outline.union(box(*corners)).area
