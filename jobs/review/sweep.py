"""The area in cells that the analyst ticks off while looking for what was missed, and the file that keeps them."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from shapely import wkt
from shapely.errors import ShapelyError
from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry

from ...engine.errors import InputError
from ...engine.geometry.polygon_overlap import overlapping
from ...geodata.staging import write_text
from ...i18n import tr, trn
from .quality import random_order_key

FORMAT = "building-change-sweep"
VERSION = 1
COVERED = 0.99  # share of a new cell that earlier swept cells must cover, for it to count as swept


@dataclass
class Cell:
    name: str  # its column and row, which give its place in the random order
    outline: str  # WKT, which is parsed only for the cells that are looked at
    evidence_m2: float  # of the largest sign of change that the result does not report
    spot: Sequence[float] | None  # where that is
    is_swept: bool = False

    @property
    def shape(self) -> BaseGeometry:
        return wkt.loads(self.outline)


@dataclass
class Sweep:
    crs: str
    result: str  # the name of the file that the evidence was compared with
    cells: list[Cell]

    @property
    def done(self) -> int:
        return sum(cell.is_swept for cell in self.cells)

    def progress_text(self) -> str:
        text = trn("{done} of {total} cells is swept", "{done} of {total} cells are swept", self.done)
        return text.format(done=self.done, total=len(self.cells))

    def by_evidence(self) -> list[Cell]:
        return sorted(self.cells, key=lambda cell: -cell.evidence_m2)

    def at_random(self) -> list[Cell]:
        return sorted(self.cells, key=lambda cell: random_order_key(cell.name))

    def sample(self) -> list[Cell]:
        """The swept cells at the start of the random order, up to the first that is not swept."""
        return list(takewhile(lambda cell: cell.is_swept, self.at_random()))

    def counts_in_sample(self, places: Sequence[tuple[float, float]]) -> list[int]:
        """How many of the places lie in each cell of the sample."""

        def count(shape: BaseGeometry) -> int:
            left, low, right, high = shape.bounds
            return sum(shape.intersects(Point(x, y)) for x, y in places if left <= x < right and low <= y < high)

        return [count(cell.shape) for cell in self.sample()]

    def inherit_swept_cells(self, earlier: Sweep) -> None:
        """Marks the cells that an earlier sweep covered, so that the analyst need not look at them again."""
        shapes = [cell.shape for cell in self.cells]
        covered = [0.0] * len(self.cells)
        for index, _, common in overlapping(shapes, [cell.shape for cell in earlier.cells if cell.is_swept]):
            covered[index] += common
        for cell, shape, area in zip(self.cells, shapes, covered):
            cell.is_swept = area >= COVERED * shape.area


def save_sweep(sweep: Sweep, path: Path | str) -> None:
    cells = [vars(cell) for cell in sweep.cells]
    write_text(path, json.dumps({"format": FORMAT, "version": VERSION, **vars(sweep), "cells": cells}))


def _cell(stored: dict) -> Cell:
    spot = stored["spot"] and (float(stored["spot"][0]), float(stored["spot"][1]))
    cell = Cell(str(stored["name"]), stored["outline"], float(stored["evidence_m2"]), spot, bool(stored["is_swept"]))
    if not cell.shape.area:
        raise ValueError(cell.outline)
    return cell


def load_sweep(path: Path | str) -> Sweep:
    name = Path(path).name
    try:
        stored = json.loads(Path(path).read_text(encoding="utf-8"))
        if stored["version"] > VERSION:
            message = tr("{name} comes from a later version of Building Change. Update the plugin.")
            raise InputError(message.format(name=name))
        return Sweep(str(stored["crs"]), str(stored["result"]), [_cell(cell) for cell in stored["cells"]])
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ShapelyError) as error:
        message = tr("{name} is missing or damaged. Restore it from a copy, or start the sweep again.")
        raise InputError(message.format(name=name)) from error
