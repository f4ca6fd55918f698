"""Detects in the tiles under the map view each time the model is tuned, and gives each building's energies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely import affinity
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ..engine.buildings.status import DEMOLISHED, UNCHANGED
from ..engine.examples import boxes_of
from ..engine.features.building_energy import BuildingEnergy
from ..geodata.grid import Window
from .calibration.adapt import adapted
from .detect import PointProcessFinder
from .findings import Finding
from .model import Model
from .monitor import SILENT, Monitor
from .scene import Scene
from .tiles.threads import single_threaded_blas
from .tiles.tiling import Findings, WholeBuildings, tiles_of
from .view import View

LARGEST_SIDE = 768  # pixels; of a larger view only the middle tile is shown, so that the preview stays fast
SMALLEST_SIDE = 32  # pixels; a smaller view is too small for a building, and gets no preview
ENERGIES = "energies"  # a key in a finding's values


@dataclass(frozen=True)
class Explained:
    outline: BaseGeometry  # in the scene's CRS
    values: dict[str, Any]  # those of a result layer's fields
    energies: tuple[dict[str, float], ...]  # per date and feature; below zero is evidence of a building


@dataclass(frozen=True)
class Preview:
    crs: str
    frame: BaseGeometry  # the part that was looked at
    is_whole: bool  # whether that is all the imagery that was asked for
    buildings: list[Explained]


def _energies(
    finding: Finding, view: View, lead: int, building_energies: list[BuildingEnergy]
) -> tuple[dict[str, float], ...]:
    status = finding.values["status"]
    shift = view.shifts[0 if status == DEMOLISHED or (status == UNCHANGED and lead == 0) else -1]
    corner = -view.window.column, -view.window.row
    outlines = [shift.to_frame(affinity.translate(part.outline, *corner)) for part in finding.segments]
    boxes = boxes_of(outlines)
    return tuple(
        {name: float(np.average(feature.energy(boxes), weights=boxes.area)) for name, feature in date.features.items()}
        for date in building_energies
    )


@dataclass
class _Tile:
    views: dict[Window, View]  # the tile with its halo, and the windows of the buildings that this cuts
    model: Model | None = None
    findings: list[Finding] | None = None


class Previewer:
    """Uses the same tiles as a run, since other windows would give slightly different outlines.

    It keeps the pixels and the roof maps of the tiles in view, which take most of the time.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._all_tiles = tiles_of(scene)
        self._tiles: dict[Window, _Tile] = {}
        self._weights: object = None

    def load(self, tile: Window) -> list[Finding] | None:
        """The same interface as `TileStore.load`, so that `Findings` can read from the preview."""
        return self._tiles[tile].findings

    def _job(self, kept: _Tile, model: Model) -> WholeBuildings:
        scene = self.scene
        former = kept.views
        kept.views = {}

        def find(window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
            view = kept.views[window] = former.get(window) or scene.view(window, model.weights, checkpoint)
            found = PointProcessFinder(scene, model).in_view(view, checkpoint)
            settings = model.settings(scene.grid, len(view.images))
            dates = zip(view.images, settings.appearances) if found else ()
            building_energies = [BuildingEnergy(image, appearance, settings.scales) for image, appearance in dates]
            return [
                Finding(f.outline, f.values | {ENERGIES: _energies(f, view, model.lead, building_energies)})
                for f in found
            ]

        return WholeBuildings(find, scene.grid)

    def _tiles_under(self, view: Window) -> list[Window]:
        touched = [tile for tile in self._all_tiles if not tile.clipped(view).is_empty]
        if max(view.shape) <= LARGEST_SIDE:
            return touched
        return sorted(touched, key=lambda tile: box(*tile.bounds).distance(box(*view.bounds).centroid))[:1]

    def __call__(self, corners: np.ndarray, crs: str, model: Model, monitor: Monitor = SILENT) -> Preview | None:
        """The buildings between (n, 2) corners, or in the middle of a large view. None if it is off the area."""
        scene = self.scene
        grid = self.scene.grid
        points = grid.points_to_pixels(corners, crs)
        if not np.isfinite(points).all():
            return None
        wanted = Window.around((*points.min(axis=0), *points.max(axis=0))).clipped(scene.extent)
        tiles = self._tiles_under(wanted)
        if min(wanted.shape) < SMALLEST_SIDE or not tiles:
            return None
        model = adapted(model, scene, monitor=monitor)
        known = self._tiles if model.weights is self._weights else {}
        self._weights = model.weights
        self._tiles = {tile: known.get(tile) or _Tile({}) for tile in tiles}
        with single_threaded_blas():
            for tile, kept in self._tiles.items():
                if kept.model != model:
                    job = self._job(kept, model)
                    kept.findings = job(tile, monitor.checkpoint)
                    kept.model = model
        in_view = box(*wanted.bounds)
        frame = unary_union([box(*tile.bounds) for tile in tiles])
        buildings = [
            Explained(grid.to_map(finding.outline, scene.crs), finding.values, finding.values[ENERGIES])
            for finding in Findings(scene, tiles, self._job(_Tile({}), model), self)  # type: ignore[arg-type]
            if finding.outline.intersects(in_view)
        ]
        return Preview(scene.crs, grid.to_map(frame, scene.crs), frame.covers(in_view), buildings)
