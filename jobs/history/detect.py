"""The buildings of a series of images, each with the span of images that show it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from shapely import affinity
from shapely.geometry import box

from ...engine.buildings.status import ABSENT, DEMOLISHED, NEW, UNCHANGED
from ...engine.geometry.polygons import largest_polygon
from ...engine.history.buildings import DatedBuilding, Span, dated_buildings
from ...engine.history.process import SpanProcess
from ...engine.history.register import date_register, every_roof
from ...engine.history.series import Epoch, Source, read_series
from ...engine.settings import Settings
from ...geodata.grid import Window
from ...geodata.vectors import polygons_in
from ..database.footprints import Footprints
from ..database.own_rows import footprint_check
from ..findings import Finding, rounded
from ..model import Model, shipped_network
from ..model_file import to_json
from ..monitor import SILENT, Monitor
from ..tiles.executors import ALL_CORES, Execution
from ..tiles.tiling import Findings, find_in_tiles
from .archive import Archive

SPAN_FIELDS = ("first_image", "last_image", "prev_image", "next_image")


def _values(span: Span | None, confidence: float) -> dict[str, Any]:
    """Images are counted from 1."""
    if span is None:
        return {"status": ABSENT, "confidence": rounded(confidence)}
    status = DEMOLISHED if span.following is not None else UNCHANGED if span.previous is None else NEW
    images = {name: None if index is None else index + 1 for name, index in zip(SPAN_FIELDS, span)}
    return {"status": status, **images, "confidence": rounded(confidence)}


def _finding(building: DatedBuilding, window: Window) -> Finding:
    outline = affinity.translate(building.outline, window.column, window.row)
    frame = box(*window.bounds)
    outline = outline if frame.contains(outline) else largest_polygon(outline.intersection(frame))
    return Finding(outline, _values(building.span, building.confidence))


@dataclass(frozen=True)
class HistoryFinder:
    archive: Archive
    model: Model
    seed: int
    footprints: Footprints | None = None

    @property
    def settings(self) -> Settings:
        """A model of two dates gives its earlier half to the first image, and its later half to the rest."""
        pair = self.model.settings(self.archive.grid, 2)
        return replace(pair, appearances=(pair.appearances[0], *[pair.appearances[1]] * (len(self.archive.dates) - 1)))

    def _latest_first(self, window: Window) -> Iterator[Source]:
        dates = self.archive.dates
        lifts = self.model.roof_lifts
        for index in reversed(range(len(dates))):
            yield Source(dates[index].read(window), self.archive.shifts[index], lifts[min(index, len(lifts) - 1)])

    def epochs(self, window: Window, checkpoint: Callable[[], None]) -> list[Epoch]:
        weights = self.model.network or shipped_network()
        leniency = self.settings.change_leniency
        return read_series(self._latest_first(window), weights, self.archive.reach, leniency, checkpoint)

    def in_epochs(self, epochs: list[Epoch], window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        if sum(epoch.image.valid.any() for epoch in epochs) < 2:
            return []
        process = SpanProcess.of_series(epochs, self.settings)
        rng = np.random.default_rng([self.seed, window.column, window.row])
        checks = []
        if self.footprints is None:
            buildings = dated_buildings(process.segments(rng, checkpoint), process.images, process.settings)
        else:
            shapes = self.footprints.on_roofs(every_roof(process.images), window)
            parts = {number: list(polygons_in(shape)) for number, shape in shapes.items()}
            datings, buildings = date_register(process, parts, rng, checkpoint)
            checks = [
                footprint_check(self.footprints, number, self.archive.grid, _values(dating.span, dating.confidence))
                for number, dating in datings.items()
                if shapes[number].area >= process.settings.min_area
            ]
        findings = (_finding(building, window) for building in buildings)
        return checks + [one for one in findings if one.outline.area >= max(process.settings.min_area, 1)]

    def __call__(self, window: Window, checkpoint: Callable[[], None]) -> list[Finding]:
        return self.in_epochs(self.epochs(window, checkpoint), window, checkpoint)


def detect_history(
    archive: Archive,
    model: Model,
    seed: int = 0,
    execution: Execution = ALL_CORES,
    monitor: Monitor = SILENT,
    footprints: Footprints | None = None,
) -> AbstractContextManager[Findings]:
    """Use as `with detect_history(...) as findings:`, and write the findings out inside the block."""
    fingerprint = f"history{to_json(model)}{model.roof_lifts}{seed}{footprints and footprints.fingerprint()}"
    return find_in_tiles(archive, HistoryFinder(archive, model, seed, footprints), fingerprint, execution, monitor)
