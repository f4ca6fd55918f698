"""What a tile job finds, and how that becomes the rows of a result layer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from shapely import wkb
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..engine.geometry.polygons import enclosing_box, largest_polygon
from ..geodata.grid import Grid
from ..geodata.vectors import Fields, Row, valid_area
from .scene import Scene

SHAPE_FIELDS: Fields = {"area_m2": float, "azimuth": float, "length_m": float, "width_m": float}
TERM_FIELDS: Fields = {"e_before": float, "e_after": float, "change": float}
AREA_CHANGE_FIELDS: Fields = {"gained_m2": float, "lost_m2": float}
BUILDING_FIELDS: Fields = {
    "building": int,
    "status": str,
    "confidence": float,
    **SHAPE_FIELDS,
    **TERM_FIELDS,
    **AREA_CHANGE_FIELDS,
}
REGISTERED = "registered"  # with known footprints: 1 for one of those, and 0 for a building that they lack
SEGMENT_FIELDS: Fields = {"building": int, "date_flag": str, "energy": float, **TERM_FIELDS, **SHAPE_FIELDS}


@dataclass
class Finding:
    """A shape in the grid's pixels with the values of its fields, and the segments that it is made of."""

    outline: BaseGeometry
    values: dict[str, Any]
    segments: list[Finding] = field(default_factory=list)

    def to_plain(self) -> list[Any]:
        return [self.outline.wkb_hex, self.values, [segment.to_plain() for segment in self.segments]]

    @classmethod
    def from_plain(cls, plain: list[Any]) -> Finding:
        return cls(wkb.loads(plain[0], hex=True), plain[1], [cls.from_plain(segment) for segment in plain[2]])


def rounded(value: float) -> float | None:
    """A number rounded for a field; None for NaN or infinity."""
    return round(float(value), 3) if np.isfinite(value) else None


def shape_values(outline: BaseGeometry, grid: Grid) -> dict[str, float]:
    _, _, length, width, angle = enclosing_box(outline)
    return {
        "area_m2": round(outline.area * grid.metres(1) ** 2, 1),
        "azimuth": round(grid.azimuth(angle) % 180, 1),
        "length_m": round(grid.metres(float(length)), 1),
        "width_m": round(grid.metres(float(width)), 1),
    }


def _row(finding: Finding, scene: Scene, number: int) -> Row:
    shape: Polygon = largest_polygon(valid_area(scene.grid.to_map(finding.outline, scene.crs)))
    return Row(shape, {"building": number, **shape_values(finding.outline, scene.grid), **finding.values})


def building_rows(findings: Iterable[Finding], scene: Scene, first: int = 1) -> Iterator[Row]:
    return (_row(finding, scene, number) for number, finding in enumerate(findings, first))


def rows_of_segments(finding: Finding, scene: Scene, number: int) -> Iterator[Row]:
    return (_row(segment, scene, number) for segment in finding.segments)


def segment_rows(findings: Iterable[Finding], scene: Scene, first: int = 1) -> Iterator[Row]:
    return (row for number, one in enumerate(findings, first) for row in rows_of_segments(one, scene, number))
