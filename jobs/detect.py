"""Buildings, and with two dates their changes, by the marked point process."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from shapely import affinity
from shapely.geometry import Polygon, box

from ..engine.buildings.status import DEMOLISHED, NEW, UNCHANGED, Building
from ..engine.detection import find_buildings
from ..engine.errors import never_cancel
from ..engine.geometry.polygons import largest_polygon
from ..engine.point_process.population import FLAG_AFTER, FLAG_BEFORE, FLAG_BOTH, Population
from ..geodata.grid import Grid, Window
from .findings import AREA_CHANGE_FIELDS, TERM_FIELDS, Finding, rounded
from .model import Model
from .model_file import to_json
from .monitor import SILENT, Monitor
from .scene import Scene
from .tiles.executors import ALL_CORES, Execution
from .tiles.tiling import Findings, find_in_tiles
from .view import View

DATE_FLAGS = {FLAG_BEFORE: "1", FLAG_AFTER: "2", FLAG_BOTH: "*"}


def area_changes(status: str | None, area: float, alteration: tuple[float, float], grid: Grid) -> dict[str, Any]:
    """The fields of the square metres gained and lost, from areas in pixels. One image has neither."""
    if status is None:
        return dict.fromkeys(AREA_CHANGE_FIELDS)
    pixels = {NEW: (area, 0), DEMOLISHED: (0, area)}.get(status, alteration)
    return {name: round(size * grid.metres(1) ** 2, 1) for name, size in zip(AREA_CHANGE_FIELDS, pixels)}


def segment_findings(segments: Population, offset: complex, is_dated: bool = True) -> list[Finding]:
    """`offset` moves the segments from the pixels of their window to those of the grid."""
    return [
        Finding(
            Polygon(corners.astype(float) + (offset.real, offset.imag)),
            {
                "date_flag": DATE_FLAGS[flag] if is_dated else None,
                "energy": rounded(energy),
                **dict(zip(TERM_FIELDS, map(rounded, terms))),
            },
        )
        for corners, flag, energy, terms in zip(
            segments.rectangles.corners(), segments.flag.tolist(), segments.energy, segments.terms
        )
    ]


def finding_of(building: Building, view: View, lead: int, grid: Grid) -> Finding:
    """An outline lies on an image that shows it: the earlier if it is demolished, the lead one if unchanged."""
    on_earlier = building.status == DEMOLISHED or (building.status == UNCHANGED and lead == 0)
    offset = complex(view.window.column, view.window.row) + (view.shift.of(building.outline) if on_earlier else 0)
    outline = affinity.translate(building.outline, offset.real, offset.imag)
    frame = box(*view.window.bounds)
    outline = outline if frame.contains(outline) else largest_polygon(outline.intersection(frame))
    values = {"status": building.status, "confidence": rounded(building.confidence)}
    values |= zip(TERM_FIELDS, map(rounded, building.terms))
    values |= area_changes(building.status, outline.area, building.alteration, grid)
    return Finding(outline, values, segment_findings(building.segments, offset, building.status is not None))


def detect_in_view(
    scene: Scene, view: View, model: Model, seed: int = 0, checkpoint: Callable[[], None] = never_cancel
) -> list[Finding]:
    """The buildings of a view that already has its roof maps. A preview keeps the view and calls this again."""
    if not all(image.valid.any() for image in view.images):
        return []
    settings = model.settings(scene.grid, len(view.images))
    place = (view.window.column, view.window.row)
    buildings = find_buildings(view.images, settings, [seed, *place], model.lead, checkpoint)
    findings = (finding_of(building, view, model.lead, scene.grid) for building in buildings)
    return [finding for finding in findings if finding.outline.area >= max(settings.min_area, 1)]


@dataclass(frozen=True)
class PointProcessFinder:
    scene: Scene
    model: Model
    seed: int

    def __call__(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        view = self.scene.read(window).with_roofs(self.model.weights, checkpoint)
        return detect_in_view(self.scene, view, self.model, self.seed, checkpoint)


def detect(
    scene: Scene, model: Model, seed: int = 0, execution: Execution = ALL_CORES, monitor: Monitor = SILENT
) -> AbstractContextManager[Findings]:
    """Use as `with detect(...) as findings:`, and write the findings out inside the block."""
    return find_in_tiles(scene, PointProcessFinder(scene, model, seed), f"{to_json(model)}{seed}", execution, monitor)
