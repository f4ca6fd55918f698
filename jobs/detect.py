"""Finds the buildings of a scene, tile by tile: in one image, a pair or a series, with or without footprints."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import reduce

import numpy as np
from shapely import affinity
from shapely.geometry import Polygon, box

from ..engine.buildings.status import DEMOLISHED, LOST, UNCHANGED, Building
from ..engine.detection import find_buildings
from ..engine.errors import never_cancel
from ..engine.geometry.polygons import largest_polygon
from ..engine.geometry.rectangles import Rectangles
from ..engine.image import Image, roof_body
from ..engine.regions.constants import MIN_SEEN_SHARE
from ..engine.regions.objects import NO_FOOTPRINT
from ..engine.regions.spans import NO_IMAGE
from ..engine.settings import Settings
from ..geodata.grid import Window
from .database.footprints import Footprints
from .database.own_rows import part_check
from .findings import HEIGHT_FIELDS, SPAN_FIELDS, TERM_FIELDS, Finding, area_changes, rounded
from .model import Model
from .model_file import to_json
from .monitor import SILENT, Monitor
from .scene import Scene
from .tiles.executors import ALL_CORES, Execution
from .tiles.tiling import Findings, find_in_tiles
from .view import View

DATE_FLAGS = {1: "1", 2: "2", 3: "*"}  # as the paper writes those of a pair


def _terms(marks: np.ndarray, date_count: int) -> dict[str, float | None]:
    """The mean over objects, by area, of the evidence on the first and the last date, and of change."""
    terms = np.average(np.column_stack([1 - 2 * marks["roofs"], marks["change"]]), 0, marks["area"])
    return dict(zip(TERM_FIELDS, map(rounded, terms if date_count > 1 else (np.nan, terms[1], np.nan))))


def _every_roof(images: Sequence[Image]) -> Image:
    """An image of all the roofs that stand on any date, on which footprints of any date can be aligned."""
    body = reduce(np.maximum, (roof_body(image.roof_map.astype(np.float32), image.edge_map) for image in images))
    valid = reduce(np.logical_or, (image.valid for image in images))
    return Image(np.broadcast_to(body[..., None], (*body.shape, 3)), valid, roof=body)


@dataclass(frozen=True)
class PointProcessFinder:
    """Gives a finding for each building of a window, and a check for each part of a footprint."""

    scene: Scene
    model: Model
    seed: int = 0
    footprints: Footprints | None = None

    @property
    def settings(self) -> Settings:
        return self.model.settings(self.scene.grid, len(self.scene.dates))

    @property
    def lead(self) -> int:
        """The date of a pair on whose image unchanged buildings are placed: that of the footprints or the examples."""
        if len(self.scene.dates) != 2:
            return -1
        if self.footprints is None:
            return self.model.lead
        to_earlier = self.footprints.usual_shift
        return -1 if abs(to_earlier + self.scene.usual_shift) < abs(to_earlier) - 1 else 0

    def _finding(self, building: Building, count: int, offsets: Sequence[complex], frame: Polygon) -> Finding:
        """A shape lies on an image that shows it: the earlier if it is gone, the lead one if it is unchanged.

        `offsets` take it from the window onto the first and the last of `count` images, and `frame` clips it.
        """

        def clipped(shape: Polygon) -> Polygon:
            return shape if frame.contains(shape) else largest_polygon(shape.intersection(frame))

        def placed(shape: Polygon, offset: complex) -> Polygon:
            return clipped(affinity.translate(shape, offset.real, offset.imag))

        is_earlier = building.status == DEMOLISHED or (building.status == UNCHANGED and self.lead == 0)
        offset = offsets[not is_earlier]
        outline = building.outline and placed(building.outline, offset)
        parts = [Finding(placed(shape, offsets[kind != LOST]), {"kind": kind}) for kind, shape in building.parts]
        segments = [
            Finding(
                clipped(Polygon(np.add(corners, (offset.real, offset.imag)))),
                {"date_flag": DATE_FLAGS[one["flag"]] if count == 2 else None, "energy": rounded(-one["merit"])}
                | _terms(np.array([one]), count),
            )
            for one, corners in zip(building.segments, Rectangles(building.segments["box"]).corners())
        ]
        status = building.status if count > 1 or self.footprints else None
        values = {"status": status, "confidence": rounded(building.confidence), **_terms(building.segments, count)}
        values |= area_changes(status, outline.area, parts, self.scene.grid)
        values |= {name: rounded(value, 1) for name, value in zip(HEIGHT_FIELDS, building.heights or ())}
        values["score"] = rounded(float(building.main["building"]))
        values |= {name: None if index == NO_IMAGE else index + 1 for name, index in zip(SPAN_FIELDS, building.span)}
        return Finding(outline, values, *([one for one in some if one.outline.area] for some in (segments, parts)))

    def _footprint_parts(self, view: View) -> dict[tuple[int, int], Polygon]:
        """By row and part, on their roofs. The register of a pair belongs to its earlier date."""
        if self.footprints is None:
            return {}
        image = view.images[0] if len(view.images) <= 2 else _every_roof(view.images)
        if view.is_relief:  # nothing leans in a surface model, so no footprint is moved on its own
            image = image.with_maps(roof=None)
        placed = self.footprints.on_roofs(image, view.window, self.scene.usual_shift)
        return {(number, index): part for number, parts in placed.items() for index, part in enumerate(parts)}

    def in_view(
        self, view: View, checkpoint: Callable[[], None] = never_cancel, settings: Settings | None = None
    ) -> list[Finding]:
        """For a view that already has its roof maps. A preview keeps the view and calls this again."""
        if not view.has_data:
            return []
        settings = settings or self.settings
        known = list(self._footprint_parts(view).items())
        maps = view.maps(self.scene.grid, self.lead)
        seed = [self.seed, abs(view.window.column), abs(view.window.row)]
        shapes = [part for _, part in known] if self.footprints else None
        frame = affinity.translate(box(*self.scene.grid.window.bounds), -view.window.column, -view.window.row)
        visible = box(*view.window.clipped(self.scene.grid.window).bounds)
        buildings = find_buildings(maps, settings, shapes, seed, checkpoint)
        x, y = np.reshape([one.main["box"][:2] for one in buildings], (-1, 2)).T
        offsets = (complex(view.window.column, view.window.row) + shift.at(x, y) for shift in view.shifts)
        findings = []
        for building, *own in zip(buildings, *offsets):
            finding = self._finding(building, len(view.images), own, visible)
            if self.footprints and building.main["footprint"] != NO_FOOTPRINT:
                (number, index), part = known[building.main["footprint"]]
                if part.intersection(frame).area > MIN_SEEN_SHARE * part.area:
                    is_sized = part.area >= settings.min_area
                    findings.append(part_check(finding, self.footprints, number, index, self.scene.grid, is_sized))
            elif finding.outline.area >= settings.min_area:
                findings.append(finding)
        return sorted(findings, key=lambda finding: finding.outline.bounds[1::-1])

    def __call__(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        return self.in_view(self.scene.view(window, self.model.weights, checkpoint), checkpoint)


def detect(
    scene: Scene, model: Model, seed: int = 0, execution: Execution = ALL_CORES, monitor: Monitor = SILENT
) -> AbstractContextManager[Findings]:
    """Use as `with detect(...) as findings:`, and write the findings out inside the block."""
    fingerprint = f"{to_json(model)}{seed}"
    return find_in_tiles(scene, PointProcessFinder(scene, model, seed), fingerprint, execution, monitor)
