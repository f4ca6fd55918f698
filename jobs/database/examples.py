"""Footprints as examples for the network: only those that the images confirm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon

from ...engine.database.footprint_check import outline_fit, support
from ...engine.examples import Examples, Patch
from ...engine.geometry.rasterise import polygon_mask, rasterise
from ...engine.image import Image
from ...engine.network.constants import SURE_GROUND
from ...engine.network.unet import with_change, with_roofs
from ...engine.numerics.arrays import blur
from ...engine.outlines.polygonisation import trace
from ...geodata.grid import Window
from ..model import shipped_network
from ..monitor import Monitor
from ..scene import Scene
from .footprints import Footprints

MIN_SUPPORT = 0.25  # from 0 to 1; a footprint with less may have no building, and must not become an example
# Mean probabilities of change. A footprint between the two is not an example for the later date.
STILL_THERE = 0.15
GONE = 0.5
# An extended house is not an example, because its old footprint would label the new wing as ground.
SURROUNDINGS = 8  # pixels around a footprint in which a new wing is looked for
MIN_WING_AREA = 40  # changed pixels that count as a new wing
NO_ROOF = 0.25  # mean roof probability; a changed footprint with less is an example of ground


def _under(polygon: Polygon, values: np.ndarray) -> np.ndarray:
    part, inside = rasterise(polygon, values.shape)
    return values[part][inside]


def plausible(polygons: Sequence[Polygon], image: Image, drawn: Examples) -> list[bool]:
    """Whether the image's roof map and edges confirm each footprint. Drawn background has priority."""
    roof = image.roof_map * ~polygon_mask(drawn.background, image.shape)
    seen = ((polygon, _under(polygon, roof)) for polygon in polygons)
    return [len(under) > 0 and support(under, outline_fit([one], image.gradient)) > MIN_SUPPORT for one, under in seen]


def _possible_roofs(image: Image) -> list[Polygon]:
    labels = ndimage.label(blur(image.roof_map, 2) > SURE_GROUND)[0]
    return [
        affinity.translate(trace(labels[rows, columns] == label), columns.start, rows.start)
        for label, (rows, columns) in enumerate(ndimage.find_objects(labels), 1)
    ]


def _survey(
    image: Image, drawn: Examples, polygons: list[Polygon], buildings: list[Polygon], background: list[Polygon]
) -> Examples:
    """Any building may lack a footprint, so only what the network classifies as ground is labelled as ground.

    These labels are fixed. So many roof examples make the network over-confident, and it would relabel roads as roofs.
    """
    unsure = [*polygons, *_possible_roofs(image)]
    return Examples(drawn.buildings + buildings, drawn.background + background, is_survey=True, unsure=unsure)


def _standing_and_gone(
    image: Image, change: np.ndarray, drawn: Examples, polygons: Sequence[Polygon]
) -> tuple[list[Polygon], list[Polygon]]:
    """The footprints that clearly still stand, and those that are clearly gone. Rubble must not be learned as roof."""
    standing, gone = [], []
    for polygon, is_plausible in zip(polygons, plausible(polygons, image, drawn)):
        changed = _under(polygon, change).mean()
        is_altered = (_under(polygon.convex_hull.buffer(SURROUNDINGS), change) > GONE).sum() > MIN_WING_AREA
        if is_plausible and changed < STILL_THERE and not is_altered:
            standing.append(polygon)
        elif changed > GONE and _under(polygon, image.roof_map).mean() < NO_ROOF:
            gone.append(polygon)
    return standing, gone


def with_footprints(patch: Patch, scene: Scene, footprints: Footprints, monitor: Monitor) -> Patch:
    """Adds the footprints as examples of the first image, and of the second where their status is clear.

    The returned patch shares its list of images with `patch`.
    """
    network = shipped_network()
    images = [i if i.roof is not None else with_roofs(i, network, monitor.checkpoint) for i in patch.images]
    first, last = images[0], with_change(images, network)[-1]
    placed = footprints.on_roofs(first, Window(*patch.corner, *first.shape[::-1]), scene.usual_shift)
    polygons = [part for parts in placed.values() for part in parts]
    stood = list(compress(polygons, plausible(polygons, first, patch.examples[0])))
    examples = [_survey(first, patch.examples[0], polygons, stood, []), *patch.examples[1:]]
    if last.change is not None:
        examples[-1] = _survey(
            last, examples[-1], polygons, *_standing_and_gone(last, last.change, examples[-1], stood)
        )
    return replace(patch, examples=examples)
