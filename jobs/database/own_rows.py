"""Carries what a tile says of a footprint back to the user's own row."""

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


def verdict_on(
    footprints: Footprints, number: int, grid: Grid, values: dict[str, Any], segments: Sequence[Finding] = ()
) -> Finding:
    """A verdict is a point, so that tiling neither merges overlapping polygons nor regrows large ones."""
    centre = footprints.shapes[number].representative_point().coords[0]
    place = Point(np.clip(centre, 0.5, (grid.width - 0.5, grid.height - 0.5)))
    return Finding(place, {ROW: number, **values}, list(segments))


def is_verdict(finding: Finding) -> bool:
    return ROW in finding.values


def verdicts_by_row(findings: Iterable[Finding]) -> dict[int, Finding]:
    """Two tiles may judge a footprint on their seam. The first counts."""
    verdicts: dict[int, Finding] = {}
    for finding in filter(is_verdict, findings):
        verdicts.setdefault(finding.values[ROW], finding)
    return verdicts


def own_rows(
    layer: Layer, footprints: Footprints, scene: Scene, fields: Fields, verdicts: Mapping[int, Finding]
) -> Iterator[Row]:
    """Every row in its order, with its own shape in the scene's CRS, its own values, its size and its verdict."""
    for number, row in enumerate(layer.rows):
        names, on_grid = inherited_names(list(row.values), fields), footprints.shapes.get(number)
        values = {names[name]: value for name, value in row.values.items()} | dict.fromkeys(fields)
        if verdict := verdicts.get(number):
            values |= {name: value for name, value in verdict.values.items() if name != ROW}
        values |= shape_values(on_grid, scene.grid) if on_grid else {}
        yield moved_row(replace(row, values=values), layer.crs, scene.crs)
