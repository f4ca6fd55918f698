"""The area and the sides of an outline that lies in any coordinate system."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from shapely import wkt
from shapely.geometry.base import BaseGeometry

from ...engine.buildings.status import DEMOLISHED, MODIFIED, NEW
from ...geodata import crs as systems
from ...geodata.grid import Grid, map_points
from ..findings import AREA_CHANGE_FIELDS, SHAPE_FIELDS, shape_values
from .verdicts import CORRECTION, FOOTPRINTS

METRE_GRID = Grid("", 0, 0, 1, 1, 0, 0)
Sizes = dict[str, "float | None"]


def measures(shape: BaseGeometry, crs: str, unit_m: float = 1.0) -> Sizes:
    """The size fields of a result, in true metres. `unit_m` is the length of a unit where there is no `crs`."""
    if shape.is_empty:
        return dict.fromkeys(SHAPE_FIELDS)
    corner = np.array(shape.bounds[:2])
    side = shape.area**0.5
    east_north = systems.steps_in_metres(crs, corner, np.eye(2) * side) / side * (1.0 if crs else unit_m)
    on_grid = map_points(shape, lambda points: (points - corner) @ east_north * (1, -1))
    return dict(shape_values(on_grid, METRE_GRID))


def _area_changes(status: str | None, area: float | None, measured: tuple[Any, Any]) -> Sizes:
    by_status = {NEW: (area, 0.0), DEMOLISHED: (0.0, area)}
    sizes = by_status.get(status or "", measured) if area is not None else (None, None)
    return dict(zip(AREA_CHANGE_FIELDS, sizes))


def remeasured(
    shape: BaseGeometry, former: Mapping[str, Any], crs: str, unit_m: float = 1.0, is_piece: bool = False
) -> Sizes:
    """The sizes of a row that gets another outline, with the areas gained and lost under its detected status.

    What stood earlier is its footprint, or else what was detected. A piece of a split row takes its share.
    """
    sizes = measures(shape, crs, unit_m)
    area, former_area = sizes["area_m2"], former.get("area_m2")
    gained, lost = (former.get(name) for name in AREA_CHANGE_FIELDS)
    footprints = [wkt.loads(text) for text in str(former.get(FOOTPRINTS) or "").splitlines()]
    if not (area and former_area and isinstance(gained, float) and isinstance(lost, float)):
        measured: tuple[Any, Any] = None, None
    elif is_piece:
        measured = round(gained * area / former_area, 1), round(lost * area / former_area, 1)
    else:
        earlier = sum(one.area for one in footprints) * area / shape.area or former_area - gained + lost
        moved = min(gained, lost)
        measured = round(moved + max(area - earlier, 0), 1), round(moved + max(earlier - area, 0), 1)
    return sizes | _area_changes(former.get("status"), area, measured)


def corrected_area_changes(values: Mapping[str, Any]) -> Sizes:
    """The areas gained and lost under the analyst's status. They are unknown for a change that has no outline."""
    status = values.get(CORRECTION) or values.get("status")
    measured = values.get("gained_m2"), values.get("lost_m2")
    if status != MODIFIED:
        measured = (0.0, 0.0) if status else (None, None)
    elif values.get("status") in (NEW, DEMOLISHED):  # what was detected is the part that changed
        status = values["status"]
    elif not any(measured):
        measured = None, None
    return _area_changes(status, values.get("area_m2"), measured)
