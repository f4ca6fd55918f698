"""The changes between two images of a place whose earlier buildings are largely known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from shapely.geometry import box
from shapely.geometry.base import BaseGeometry

from ...engine.change.evidence import MIN_KNOWN_SHARE
from ...engine.database.known_buildings import ChangeCheck
from ...engine.database.register_comparison import compare
from ...engine.detection import Process
from ...geodata.grid import Window
from ...geodata.vectors import polygons_in
from ..detect import area_changes, finding_of, segment_findings
from ..findings import TERM_FIELDS, Finding, rounded
from ..model import Model
from ..scene import Scene
from ..view import View
from .footprints import Footprints
from .own_rows import footprint_check


@dataclass(frozen=True)
class FootprintFinder:
    """Checks each footprint in a window, and finds the buildings that have no footprint."""

    scene: Scene
    model: Model
    footprints: Footprints
    seed: int

    def __call__(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        return self.in_view(self.scene.read(window).with_roofs(self.model.weights, checkpoint), checkpoint)

    def _is_mostly_on_grid(self, number: int) -> bool:
        """A footprint cannot be checked from only a corner that reaches into the images."""
        shape = self.footprints.shapes[number]
        return bool(shape.intersection(box(*self.scene.grid.window.bounds)).area > MIN_KNOWN_SHARE * shape.area)

    def _values(self, check: ChangeCheck, shape: BaseGeometry, min_area: float) -> dict[str, Any]:
        """Like the database check, it gives no status to what is too small to be seen well."""
        values: dict[str, Any] = dict(zip(TERM_FIELDS, map(rounded, check.terms)))
        if shape.area >= min_area:
            values |= {"status": check.status, "confidence": rounded(check.confidence)}
            values |= area_changes(check.status, shape.area, check.alteration, self.scene.grid)
        return values

    @property
    def lead(self) -> int:
        """The date on whose image unchanged buildings are placed, to line up with the footprints. Usually 0."""
        to_earlier = self.footprints.usual_shift
        return -1 if abs(to_earlier + self.scene.usual_shift) < abs(to_earlier) - 1 else 0

    def in_view(self, view: View, checkpoint: Callable[[], None]) -> list[Finding]:
        if not all(image.valid.any() for image in view.images):
            return []
        grid = self.scene.grid
        window = view.window
        lead = self.lead
        settings = self.model.settings(grid, 2)
        corner = complex(window.column, window.row)
        shapes = self.footprints.on_roofs(view.images[0], window, self.scene.usual_shift)
        parts = {number: list(polygons_in(shape)) for number, shape in shapes.items()}
        process = Process.of(view.images, settings)
        found = compare(process, parts, [self.seed, window.column, window.row], lead, checkpoint)
        checks = [
            footprint_check(
                self.footprints,
                number,
                grid,
                self._values(check, shapes[number], settings.min_area),
                segment_findings(found.segments[number], corner) if number in found.segments else [],
            )
            for number, check in found.change_checks.items()
            if self._is_mostly_on_grid(number)
        ]
        others = (finding_of(building, view, lead, grid) for building in found.unregistered)
        return checks + [finding for finding in others if finding.outline.area >= max(settings.min_area, 1)]
