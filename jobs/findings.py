"""What a tile job finds, and how that becomes the rows of a result layer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from shapely import wkb
from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry

from ..engine.buildings.status import DEMOLISHED, NEW, PART_KINDS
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
HEIGHT_FIELDS: Fields = dict.fromkeys(
    ("height_before_m", "height_after_m", "height_change_m", "volume_change_m3"), float
)
REGISTERED = "registered"  # with known footprints: 1 for one of those, and 0 for a building that they lack
SPAN_FIELDS: Fields = dict.fromkeys(("first_image", "last_image", "prev_image", "next_image"), int)  # counted from 1
PART_FIELDS: Fields = {"building": int, "kind": str, "area_m2": float}
SEGMENT_FIELDS: Fields = {"building": int, "date_flag": str, "energy": float, **TERM_FIELDS, **SHAPE_FIELDS}


@dataclass
class Finding:
    """A shape in the grid's pixels with the values of its fields, its segments, and the parts that changed."""

    outline: BaseGeometry
    values: dict[str, Any]
    segments: list[Finding] = field(default_factory=list)
    parts: list[Finding] = field(default_factory=list)

    def to_plain(self) -> list[Any]:
        return [
            self.outline.wkb_hex,
            self.values,
            *([one.to_plain() for one in some] for some in (self.segments, self.parts)),
        ]

    @classmethod
    def from_plain(cls, plain: list[Any]) -> Finding:
        return cls(wkb.loads(plain[0], hex=True), plain[1], *(list(map(cls.from_plain, some)) for some in plain[2:]))


def rounded(value: float, digits: int = 3) -> float | None:
    """A number rounded for a field; None for NaN or infinity."""
    return round(float(value), digits) if np.isfinite(value) else None


def area_changes(status: str | None, area: float, parts: Iterable[Finding], grid: Grid) -> dict[str, float | None]:
    """The fields of the square metres gained and lost, from an area in pixels or else from the changed parts."""
    if status is None:
        return dict.fromkeys(AREA_CHANGE_FIELDS)
    sizes = [(part.values["kind"], part.outline.area) for part in parts]
    altered = [sum(size for kind, size in sizes if kind == wanted) for wanted in PART_KINDS]
    pixels = {NEW: [area, 0], DEMOLISHED: [0, area]}.get(status, altered)
    return {name: round(size * grid.metres(1) ** 2, 1) for name, size in zip(AREA_CHANGE_FIELDS, pixels)}


def shape_values(outline: BaseGeometry, grid: Grid) -> dict[str, float]:
    _, _, length, width, angle = enclosing_box(outline)
    return {
        "area_m2": round(outline.area * grid.metres(1) ** 2, 1),
        "azimuth": round(grid.azimuth(angle) % 180, 1),
        "length_m": round(grid.metres(float(length)), 1),
        "width_m": round(grid.metres(float(width)), 1),
    }


def row_of(finding: Finding, scene: Scene, number: int) -> Row:
    shape: Polygon = largest_polygon(valid_area(scene.grid.to_map(finding.outline, scene.crs)))
    return Row(shape, {"building": number, **shape_values(finding.outline, scene.grid), **finding.values})


def building_rows(findings: Iterable[Finding], scene: Scene) -> Iterator[Row]:
    return (row_of(finding, scene, number) for number, finding in enumerate(findings, 1))
