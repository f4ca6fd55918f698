"""Joins the check of each footprint, made in a tile, to the user's own row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from shapely.geometry import Point

from ...geodata.grid import Grid
from ...geodata.tables import inherited_names
from ...geodata.vectors import Fields, Layer, Row
from ...geodata.vertex_heights import moved_row
from ..findings import Finding, shape_values
from ..scene import Scene
from .footprints import Footprints

ROW = "row"


def footprint_check(
    footprints: Footprints, number: int, grid: Grid, values: dict[str, Any], segments: Sequence[Finding] = ()
) -> Finding:
    """A check is stored as a point, so that tiling neither merges overlapping footprints nor repeats large ones."""
    centre = footprints.shapes[number].representative_point().coords[0]
    place = Point(np.clip(centre, 0.5, (grid.width - 0.5, grid.height - 0.5)))
    return Finding(place, {ROW: number, **values}, list(segments))


def is_check(finding: Finding) -> bool:
    return ROW in finding.values


def checks_by_row(findings: Iterable[Finding]) -> dict[int, Finding]:
    """Two tiles may both check a footprint on their seam. The first check counts."""
    checks: dict[int, Finding] = {}
    for finding in filter(is_check, findings):
        checks.setdefault(finding.values[ROW], finding)
    return checks


def own_rows(
    layer: Layer, footprints: Footprints, scene: Scene, fields: Fields, checks: Mapping[int, Finding]
) -> Iterator[Row]:
    """Every row in its order, with its own shape in the scene's CRS, its own values, its size and its check."""
    for number, row in enumerate(layer.rows):
        names = inherited_names(list(row.values), fields)
        on_grid = footprints.shapes.get(number)
        values = {names[name]: value for name, value in row.values.items()} | dict.fromkeys(fields)
        if check := checks.get(number):
            values |= {name: value for name, value in check.values.items() if name != ROW}
        values |= shape_values(on_grid, scene.grid) if on_grid else {}
        yield moved_row(replace(row, values=values), layer.crs, scene.crs)
