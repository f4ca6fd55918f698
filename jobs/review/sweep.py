"""The area in cells that the analyst ticks off while looking for what was missed, and their stored form."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from shapely import wkt
from shapely.errors import ShapelyError
from shapely.geometry import Point
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.errors import InputError
from ...engine.geometry.polygon_overlap import overlapping
from ...i18n import tr, trn
from .quality import random_order_key
from .verdicts import JOINT

FORMAT = "building-change-sweep"
VERSION = 2  # adds who swept each cell
COVERED = 0.99  # share of a new cell that earlier swept cells must cover, for it to count as swept


@dataclass
class Cell:
    name: str  # its column and row, which give its place in the random order
    outline: str  # WKT, which is parsed only for the cells that are looked at
    evidence_m2: float  # of the largest sign of change that the result does not report
    spot: Sequence[float] | None  # where that is
    is_swept: bool = False
    swept_by: str = ""

    @property
    def shape(self) -> BaseGeometry:
        return wkt.loads(self.outline)


@dataclass
class Sweep:
    crs: str
    result: str  # the name of the run that the evidence was compared with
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

    def inherit_swept_cells(self, earlier: Sequence[Cell]) -> None:
        """Marks the cells that earlier swept ones cover, so that nobody need look at them again."""
        shapes = [cell.shape for cell in self.cells]
        swept = [cell for cell in earlier if cell.is_swept]
        pieces = [cell.shape for cell in swept]
        covering: dict[int, list[int]] = defaultdict(list)
        for index, piece, _ in overlapping(shapes, pieces):
            covering[index].append(piece)
        for index, (cell, shape) in enumerate(zip(self.cells, shapes)):
            covered = unary_union([pieces[piece] for piece in covering[index]]).intersection(shape)
            cell.is_swept = covered.area >= COVERED * shape.area
            inside = [swept[k] for k in covering[index] if pieces[k].representative_point().intersects(shape)]
            authors = {
                name for one in inside or [swept[k] for k in covering[index]] for name in one.swept_by.split(JOINT)
            }
            cell.swept_by = JOINT.join(sorted(authors - {""})) * cell.is_swept

    def to_json(self) -> str:
        cells = [vars(cell) for cell in self.cells]
        return json.dumps({"format": FORMAT, "version": VERSION, **vars(self), "cells": cells})


def joined_sweep(sweeps: Sequence[Sweep]) -> Sweep:
    """The cells of all, which are in one CRS, with the ticks of all. A package may hold only a piece of a cell."""
    cells: dict[str, Cell] = {}
    for cell in (cell for sweep in sweeps for cell in sweep.cells):
        known = cells.setdefault(cell.name, replace(cell))
        if known.outline != cell.outline and cell.shape.difference(known.shape).area > (1 - COVERED) * cell.shape.area:
            known.outline = known.shape.union(cell.shape).wkt
    joined = replace(sweeps[0], cells=list(cells.values()))
    joined.inherit_swept_cells([cell for sweep in sweeps for cell in sweep.cells])
    return joined


def _cell(stored: dict) -> Cell:
    spot = stored["spot"] and (float(stored["spot"][0]), float(stored["spot"][1]))
    cell = Cell(str(stored["name"]), stored["outline"], float(stored["evidence_m2"]), spot, bool(stored["is_swept"]))
    cell.swept_by = str(stored.get("swept_by", ""))
    if not cell.shape.area:
        raise ValueError(cell.outline)
    return cell


def read_sweep(text: str | Path, name: str) -> Sweep:
    """From its JSON, or from the file of its own that the first format had. `name` is for messages."""
    try:
        stored = json.loads(text.read_text(encoding="utf-8") if isinstance(text, Path) else text)
        if stored["version"] > VERSION:
            message = tr("{name} comes from a later version of Building Change. Update the plugin.")
            raise InputError(message.format(name=name))
        return Sweep(str(stored["crs"]), str(stored["result"]), [_cell(cell) for cell in stored["cells"]])
    except (OSError, ValueError, LookupError, TypeError, AttributeError, ShapelyError) as error:
        message = tr("{name} is missing or damaged. Restore it from a copy, or start the sweep again.")
        raise InputError(message.format(name=name)) from error
