"""Windows of imagery with the analyst's examples on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from shapely.geometry import Polygon

from .geometry.polygons import enclosing_box
from .geometry.rectangles import Rectangles
from .image import Image


@dataclass
class Examples:
    """Polygons on one image, in its pixels."""

    buildings: list[Polygon] = field(default_factory=list)
    background: list[Polygon] = field(default_factory=list)


@dataclass
class Patch:
    """One window: the aligned image of each date, and the examples on each."""

    images: list[Image]
    examples: list[Examples]
    pixel_m: float = 0.5  # the side of a pixel, in metres
    corner: tuple[int, int] = (0, 0)  # the column and the row of its first pixel, in the scene
    footprints: Sequence[Polygon] = ()  # the parts of the known ones, aligned to the first image
    is_survey: bool = False  # whether those are nearly all the buildings that the image shows


def boxes_of(polygons: Sequence[Polygon]) -> Rectangles:
    """The smallest rectangle around each polygon, in the same units."""
    return Rectangles(np.array([enclosing_box(polygon) for polygon in polygons], np.float32).reshape(-1, 5))
