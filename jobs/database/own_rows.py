"""Joins the checks of a footprint's parts, which tiles have made, to the user's own row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry import Point

from ...engine.buildings.status import ABSENT, MODIFIED, PART_STATUSES, UNCHANGED
from ...geodata.grid import Grid
from ...geodata.tables import inherited_names
from ...geodata.vectors import Fields, Layer, Row, polygons_in
from ...geodata.vertex_heights import moved_row
from ..findings import REGISTERED, SPAN_FIELDS, Finding, area_changes, shape_values
from ..scene import Scene
from .footprints import Footprints

ROW, PART = "row", "part"


def part_check(
    finding: Finding, footprints: Footprints, number: int, index: int, grid: Grid, is_sized: bool
) -> Finding:
    """A check is stored as a point, so that tiling neither merges overlapping footprints nor repeats large ones.

    A part that is too small to be seen well gets no status.
    """
    centre = list(polygons_in(footprints.shapes[number]))[index].representative_point().coords[0]
    place = Point(np.clip(centre, 0.5, (grid.width - 0.5, grid.height - 0.5)))
    values = finding.values | {ROW: number, PART: index}
    values |= {} if is_sized else dict.fromkeys(["status", "confidence", *SPAN_FIELDS])
    return replace(finding, outline=place, values=values, parts=finding.parts if is_sized else [])


def is_check(finding: Finding) -> bool:
    return ROW in finding.values


def _row_check(checks: Sequence[Finding], grid: Grid) -> Finding:
    """From the checks of its parts, with their shapes. A row of which some parts came or went is modified."""
    checks = sorted(checks, key=lambda check: -check.outline.area)
    judged = [check for check in checks if check.values["status"] not in (None, ABSENT)]
    main = next((check for check in judged if check.values["status"] == UNCHANGED), (judged or checks)[0])
    changed = [check for check in judged if check.values["status"] != main.values["status"]]
    values = dict(main.values)
    parts = [part for check in checks for part in check.parts]
    if changed:
        kinds = {status: kind for kind, status in PART_STATUSES.items()}
        whole = (check for check in judged if check.values["status"] in kinds)
        parts += [Finding(check.outline, {"kind": kinds[check.values["status"]]}) for check in whole]
        values |= {"status": MODIFIED, "confidence": max(check.values["confidence"] for check in changed)}
    if volumes := [one for check in checks if (one := check.values.get("volume_change_m3")) is not None]:
        values["volume_change_m3"] = round(sum(volumes), 1)
    values |= area_changes(values["status"], sum(check.outline.area for check in judged), parts, grid)
    return Finding(main.outline, values, [segment for check in checks for segment in check.segments], parts)


def checks_by_row(findings: Iterable[Finding], footprints: Footprints, grid: Grid) -> dict[int, Finding]:
    """Two tiles may both check a part on their seam. The first check counts."""
    checks: dict[int, dict[int, Finding]] = defaultdict(dict)
    for finding in filter(is_check, findings):
        checks[finding.values[ROW]].setdefault(finding.values[PART], finding)

    def of_row(number: int) -> Finding:
        shapes = list(polygons_in(footprints.shapes[number]))
        return _row_check([replace(check, outline=shapes[index]) for index, check in checks[number].items()], grid)

    return {number: of_row(number) for number in sorted(checks)}


def own_rows(
    layer: Layer, footprints: Footprints, scene: Scene, fields: Fields, checks: Mapping[int, Finding]
) -> Iterator[Row]:
    """Every row in its order, with its own shape in the scene's CRS, its own values, its size and its check."""
    for number, row in enumerate(layer.rows):
        names = inherited_names(list(row.values), fields)
        on_grid = footprints.shapes.get(number)
        found = {"building": number + 1, REGISTERED: 1} | (checks[number].values if number in checks else {})
        found |= shape_values(on_grid, scene.grid) if on_grid else {}
        values = {names[name]: value for name, value in row.values.items()} | {one: found.get(one) for one in fields}
        yield moved_row(replace(row, values=values), layer.crs, scene.crs)
