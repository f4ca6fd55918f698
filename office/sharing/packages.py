"""Splits a review into packages. Each is a review of its own, in one file, with its part of the sweep."""

from __future__ import annotations

import re
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from shapely.geometry import box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from ...engine.errors import InputError
from ...engine.geometry.polygon_overlap import overlapping
from ...geodata.databases import query
from ...geodata.staging import check_writable, staged, writing
from ...geodata.tables import free_name
from ...geodata.vectors import Layer, Row, check_has_areas, reprojected, valid_area
from ...i18n import tr
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.dividing import equal_shares
from ...jobs.review.entries import key_text
from ...jobs.review.merging import package_of
from ..parcels.keys import field_named
from ..review.copies import Reading
from ..review.file import replace_rows, store_compared
from ..review.header import store_sweep
from ..stamps import first_layer, opened

MAX_PACKAGES = 200
Areas = dict[str, BaseGeometry]  # by name


def _frame(review: Reading) -> BaseGeometry:
    """A box well around all that the review holds."""
    shapes = [row.shape for row in review.layer.rows + (review.compared or Layer("", "", [])).rows]
    shapes += [cell.shape for cell in review.sweep.cells] if review.sweep else []
    corners = np.array([shape.bounds for shape in shapes if not shape.is_empty] or [(0, 0, 1, 1)]).reshape(-1, 2)
    margin = np.ptp(corners, axis=0).max()
    return box(*corners.min(axis=0) - margin, *corners.max(axis=0) + margin)


def _by_count(review: Reading, count: int) -> Areas:
    """The changes that still need a verdict are shared out, or all if those are too few."""
    changes = [entry for entry in review.entries.values() if entry.is_change and any(entry.bounds)]
    waiting = [entry for entry in changes if not entry.settled_verdict]
    most = min(len(changes) or 1, MAX_PACKAGES)
    if not 1 <= count <= most:
        message = tr("The review has {changes} changes. Ask for 1 to {most} packages.")
        raise InputError(message.format(changes=len(changes), most=most))
    places = np.array([entry.centre for entry in (waiting if len(waiting) >= count else changes)])
    return {str(number): area for number, area in enumerate(equal_shares(places, count, _frame(review).bounds), 1)}


def _by_area(review: Reading, districts: Layer, name_field: str) -> Areas:
    """Polygons with the same name make one package, and what lies in none makes the last."""
    check_has_areas(districts)
    name_field = name_field and field_named(districts, name_field)
    shapes: dict[str, list[BaseGeometry]] = {}
    for number, row in enumerate(districts.rows, 1):
        name = key_text(row.values.get(name_field)) or str(number)
        shapes.setdefault(name, []).append(reprojected(row.shape, districts.crs, review.layer.crs))
    if len(shapes) > MAX_PACKAGES:
        message = tr("{name} has more than {most} areas. Choose larger ones, or split by count.")
        raise InputError(message.format(name=districts.name, most=MAX_PACKAGES))
    rest = _frame(review)
    areas = {}
    for name, some in shapes.items():
        areas[name] = valid_area(unary_union(some).intersection(rest))
        rest = valid_area(rest.difference(areas[name]))
    return {name: area for name, area in (areas | {free_name(tr("rest"), areas): rest}).items() if not area.is_empty}


def _owners(shapes: Sequence[BaseGeometry], areas: Areas) -> list[str]:
    """For each shape, the area that holds most of it. One without an outline goes to the first."""
    names = list(areas)
    drawn = [index for index, shape in enumerate(shapes) if not shape.is_empty]
    owners = [names[0]] * len(shapes)
    found = overlapping([shapes[index] for index in drawn], list(areas.values()))
    for index, area, _ in sorted(found, key=lambda one: one[2]):
        owners[drawn[index]] = names[area]
    return owners


def _write(review: Reading, target: Path, name: str, rows: Sequence[Row], area: BaseGeometry, cells: list) -> None:
    package = package_of(rows, review.last_id)
    compared = review.compared
    with staged(target) as scratch:
        shutil.copyfile(review.path, scratch)
        with first_layer(scratch, update=True) as layer:
            replace_rows(layer, package.rows, review.header.kind)
            replace(review.header, package=name, known=package.known).write(layer, package.last_id)
        store_sweep(scratch, review.sweep and replace(review.sweep, cells=cells))
        covered = compared and valid_area(compared.rows[0].shape.intersection(area))
        store_compared(scratch, [Layer("", review.layer.crs, [Row(covered if compared else area, {})])])
        with writing(target), opened(scratch, update=True) as database:
            query(database, "VACUUM")


def split_review(
    review: Reading,
    folder: Path,
    count: int = 2,
    districts: Layer | None = None,
    name_field: str = "",
    monitor: Monitor = SILENT,
) -> list[Path]:
    """By the `districts`, or else into `count` rectangles. No file is replaced, as it may hold someone's work."""
    areas = _by_count(review, count) if districts is None else _by_area(review, districts, name_field)
    rows, cells = review.layer.rows, review.sweep.cells if review.sweep else []
    row_owners, cell_owners = (_owners([one.shape for one in some], areas) for some in (rows, cells))
    targets: dict[str, Path] = {}
    owners = {*row_owners, *cell_owners}
    for name in (name for name in areas if name in owners):
        stem = f"{Path(review.name).stem}_" + re.sub(r"[^\w-]+", "_", name)
        targets[name] = folder / (free_name(stem, [path.stem for path in targets.values()], 100) + ".gpkg")
        if targets[name].exists():
            raise InputError(
                tr("{path} exists, and may hold someone's work. Choose another folder.").format(path=targets[name])
            )
        check_writable(targets[name])
    for done, (name, target) in enumerate(targets.items()):
        monitor.progress(done / len(targets))
        own_rows = [row for row, owner in zip(rows, row_owners) if owner == name]
        _write(
            review, target, name, own_rows, areas[name], [c for c, owner in zip(cells, cell_owners) if owner == name]
        )
    return list(targets.values())
