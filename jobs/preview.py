"""Detection in one window, again and again as the model is tuned, with the reasons for each building."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely import affinity
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry

from ..engine.appearance import Appearance
from ..engine.buildings import DEMOLISHED, MODIFIED, NEW, UNCHANGED
from ..engine.examples import boxes_of
from ..engine.network.unet import Weights
from ..geodata.grid import Window
from ..i18n import tr
from .detect import detect_in_view
from .findings import Finding
from .model import Model
from .monitor import SILENT, Monitor
from .scene import Scene
from .threads import single_threaded_blas
from .view import View

LARGEST_SIDE, SMALLEST_SIDE, MARGIN = 1024, 32, 32  # pixels


@dataclass(frozen=True)
class Explained:
    outline: BaseGeometry  # in the scene's CRS
    values: dict[str, Any]  # those of a result layer's fields
    energies: tuple[dict[str, float], ...]  # for each date, each feature's: below zero speaks for a building


@dataclass(frozen=True)
class Preview:
    crs: str
    frame: BaseGeometry  # the part that was looked at
    is_whole: bool  # whether that is all the imagery that was asked for
    buildings: list[Explained]


def _energies(finding: Finding, view: View, lead: int, appearances: list[Appearance]) -> tuple[dict[str, float], ...]:
    outlines = [affinity.translate(part.outline, -view.window.column, -view.window.row) for part in finding.segments]
    status = finding.values["status"]
    if status == DEMOLISHED or (status == UNCHANGED and lead == 0):  # these were moved onto the earlier image
        outlines = [view.shift.to_later(outline) for outline in outlines]
    boxes = boxes_of(outlines)
    return tuple(
        {name: float(np.average(feature.energy(boxes), weights=boxes.area)) for name, feature in date.features.items()}
        for date in appearances
    )


class Previewer:
    """Keeps the pixels and the roof maps of the last window, which take most of the time."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._view: View | None = None
        self._weights: Weights | None = None

    def _view_of(self, window: Window, weights: Weights | None, monitor: Monitor) -> View:
        if self._view is None or weights is not self._weights or window.clipped(self._view.window) != window:
            wider = window.grown(MARGIN).clipped(self.scene.grid.window)
            self._view, self._weights = self.scene.read(wider).with_roofs(weights, monitor.checkpoint), weights
        return self._view

    def __call__(self, corners: np.ndarray, crs: str, model: Model, monitor: Monitor = SILENT) -> Preview | None:
        """The buildings between (n, 2) corners, or in the middle of a large area. None if it is off the imagery."""
        scene, grid = self.scene, self.scene.grid
        points = grid.points_to_pixels(corners, crs)
        if not np.isfinite(points).all():
            return None
        wanted = Window.around((*points.min(axis=0), *points.max(axis=0))).clipped(grid.window)
        if min(wanted.shape) < SMALLEST_SIDE:
            return None
        middle = box(*wanted.bounds).centroid
        window = Window.around(middle.bounds, LARGEST_SIDE / 2).clipped(wanted)
        with single_threaded_blas():
            view = self._view_of(window, model.weights, monitor)
            found, in_view = detect_in_view(scene, view, model, 0, monitor.checkpoint), box(*wanted.bounds)
            findings = [finding for finding in found if finding.outline.intersects(in_view)]
            settings = model.settings(grid, len(view.images))
            dates = zip(view.images, settings.looks) if findings else ()
            appearances = [Appearance(image, look, settings.scales) for image, look in dates]
            buildings = [
                Explained(grid.to_ground(f.outline, scene.crs), f.values, _energies(f, view, model.lead, appearances))
                for f in findings
            ]
        frame = grid.to_ground(box(*view.window.bounds), scene.crs)
        return Preview(scene.crs, frame, wanted.clipped(view.window) == wanted, buildings)


def strength(energy: float) -> str:
    """An energy in words."""
    if energy < 0:
        return tr("strong") if energy < -0.5 else tr("weak")
    return tr("none")


def status_reason(values: Mapping[str, Any]) -> str:
    """Why a building has its status, from the fields of a result layer; "" if they do not say."""
    status = values.get("status")
    before, after, change, score = (values.get(name) for name in ("e_before", "e_after", "change", "score"))
    if isinstance(before, float) and isinstance(after, float) and isinstance(change, float):
        reasons = {
            NEW: tr("It stands on the later image only."),
            DEMOLISHED: tr("It stands on the earlier image only."),
            MODIFIED: tr("Both images show a building, but part was added, lost or rebuilt."),
            UNCHANGED: tr("Both images show the same building."),
        }
        figures = tr("Roof evidence: {before} before, {after} after; {change:.0%} sign of change.")
        return f"{reasons.get(str(status), '')} " + figures.format(
            before=strength(before), after=strength(after), change=change
        )
    if not isinstance(score, float):
        return ""
    reasons = {
        NEW: tr("The image shows a building that the database lacks."),
        DEMOLISHED: tr("The image shows no building under this footprint."),
        MODIFIED: tr("The building in the image is larger or smaller than this footprint."),
        UNCHANGED: tr("The image shows a building under this footprint."),
    }
    return f"{reasons.get(str(status), '')} " + tr("Roof score: {score:.0%}.").format(score=score)
