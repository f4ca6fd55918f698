"""The area and the sides of an outline that lies in any coordinate system."""

from __future__ import annotations

import numpy as np
from shapely.geometry.base import BaseGeometry

from ...geodata import crs as systems
from ...geodata.grid import Grid, map_points
from ..findings import SHAPE_FIELDS, shape_values

ALTERATION_FIELDS = ("gained_m2", "lost_m2")  # of a modified building; they hold for the detected outline only
METRE_GRID = Grid("", 0, 0, 1, 1, 0, 0)


def measures(shape: BaseGeometry, crs: str, unit_m: float = 1.0) -> dict[str, float | None]:
    """The size fields of a result, in true metres. `unit_m` is the length of a unit where there is no `crs`."""
    if shape.is_empty:
        return dict.fromkeys((*SHAPE_FIELDS, *ALTERATION_FIELDS))
    corner = np.array(shape.bounds[:2])
    side = shape.area**0.5
    east_north = systems.steps_in_metres(crs, corner, np.eye(2) * side) / side * (1.0 if crs else unit_m)
    on_grid = map_points(shape, lambda points: (points - corner) @ east_north * (1, -1))
    return {**shape_values(on_grid, METRE_GRID), **dict.fromkeys(ALTERATION_FIELDS)}
