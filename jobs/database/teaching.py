"""Footprints as examples for the network: those that the images bear out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
from shapely.geometry import Polygon

from ...engine.examples import Examples, Patch, polygon_mask, rasterise
from ...engine.image import Image
from ...engine.network.unet import with_change, with_roofs
from ...engine.verification import outline_fit, support
from ...geodata.grid import Window
from ..model import shipped_network
from ..monitor import Monitor
from ..scene import Scene
from .footprints import Footprints, parts_of

PLAUSIBLE = 0.25  # the least support at which a footprint may teach; phantoms must not
STILL_THERE, GONE = 0.15, 0.5  # mean probabilities of change. A footprint between them does not teach the later date
SURROUNDINGS, LEAST_WING = 8, 40  # pixels. The old outline of an extended house would teach that its wing is ground
SURE_ROOF, NO_ROOF = 0.8, 0.25
COMPLETE = 0.7  # of the sure roof, that footprints must cover before the ground between them is taught as such


def _under(polygon: Polygon, values: np.ndarray) -> np.ndarray:
    part, inside = rasterise(polygon, values.shape)
    return values[part][inside]


def plausible(polygons: Sequence[Polygon], image: Image, drawn: Examples) -> list[bool]:
    """Whether the image's roof map and edges bear each footprint out. Drawn background overrules them."""
    roof = image.roof_map * ~polygon_mask(drawn.background, image.shape)
    seen = ((polygon, _under(polygon, roof)) for polygon in polygons)
    return [len(under) > 0 and support(under, outline_fit([one], image.gradient)) > PLAUSIBLE for one, under in seen]


def _on_earlier(image: Image, drawn: Examples, polygons: Sequence[Polygon], stood: Sequence[bool]) -> Examples:
    sure = image.roof_map > SURE_ROOF
    return replace(
        drawn,
        buildings=[*drawn.buildings, *compress(polygons, stood)],
        unsure=[polygon for polygon, did in zip(polygons, stood) if not did],
        is_survey=bool((sure & polygon_mask(polygons, image.shape)).sum() > COMPLETE * sure.sum()),
    )


def _on_later(image: Image, change: np.ndarray, drawn: Examples, polygons: Sequence[Polygon]) -> Examples:
    """Buildings that are plainly gone are background. Otherwise the tuned network would see roofs in their rubble."""
    buildings, background = list(drawn.buildings), list(drawn.background)
    for polygon, is_plausible in zip(polygons, plausible(polygons, image, drawn)):
        changed = _under(polygon, change).mean()
        is_altered = (_under(polygon.convex_hull.buffer(SURROUNDINGS), change) > GONE).sum() > LEAST_WING
        if is_plausible and changed < STILL_THERE and not is_altered:
            buildings.append(polygon)
        elif changed > GONE and _under(polygon, image.roof_map).mean() < NO_ROOF:
            background.append(polygon)
    return replace(drawn, buildings=buildings, background=background)


def with_footprints(patch: Patch, scene: Scene, footprints: Footprints, monitor: Monitor) -> Patch:
    """The patch with the footprints among the examples of its first image, and of the second where their fate is plain.

    The two patches share their list of images.
    """
    network = shipped_network()
    images = [i if i.roof is not None else with_roofs(i, network, monitor.checkpoint) for i in patch.images]
    first, last = images[0], with_change(images, network)[-1]
    polygons = parts_of(footprints.on_roofs(first, Window(*patch.corner, *first.shape[::-1]), scene.usual_shift))
    stood = plausible(polygons, first, patch.examples[0])
    examples = [_on_earlier(first, patch.examples[0], polygons, stood), *patch.examples[1:]]
    if last.change is not None:
        examples[-1] = _on_later(last, last.change, examples[-1], list(compress(polygons, stood)))
    return replace(patch, examples=examples)
