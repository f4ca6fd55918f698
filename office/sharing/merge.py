"""Merges the files of packages and copies into one review."""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from ...engine.errors import InputError
from ...geodata import crs
from ...geodata.databases import has_content, tables_in
from ...geodata.overwriting import check_outputs
from ...geodata.staging import staged
from ...geodata.vectors import Fields, Layer, Row
from ...i18n import tr, trn
from ...jobs.monitor import SILENT, Monitor
from ...jobs.review.merging import Copy, merged
from ...jobs.review.sweep import Sweep, joined_sweep
from ...jobs.review.verdicts import ID, UID, is_touched
from ...jobs.review.work import dispute_of, state
from ..review.copies import Reading, reading
from ..review.file import replace_rows, store_compared
from ..review.header import store_sweep
from ..stamps import REVIEW, first_layer, stamped_version
from ..vocabulary import dispute_text
from .lock import check_not_open

CONFLICT_FIELDS: Fields = {ID: int, "about": str, "options": str}


@dataclass(frozen=True)
class Merge:
    arrived: int  # rows that differ from the first input's
    conflicts: Layer  # with `CONFLICT_FIELDS`: a row for each thing to decide

    def in_words(self) -> str:
        count = len({row.values[ID] for row in self.conflicts.rows})
        arrived = trn("{count} row was added or changed.", "{count} rows were added or changed.", self.arrived)
        disputed = trn(
            "Reviewers disagree on {count} building. It is not handed over until someone decides in the dock.",
            "Reviewers disagree on {count} buildings. They are not handed over until someone decides in the dock.",
            count,
        )
        return f"{arrived.format(count=self.arrived)} {disputed.format(count=count) * bool(count)}".strip()


def _check_related(first: Reading, other: Reading) -> None:
    """Reviews from an earlier release state no lineage, so their rows must agree."""
    shapes = {row.values[UID]: row.shape for row in first.layer.rows if not row.shape.is_empty}
    systems = first.layer.crs, other.layer.crs
    if systems[0] != systems[1] and not (all(systems) and crs.reference(systems[0]).IsSame(crs.reference(systems[1]))):
        message = tr("{name} is not in the CRS of {first}. Merge the file as it was reviewed, without reprojecting it.")
        raise InputError(message.format(name=other.name, first=first.name))
    agree = [row.shape.intersects(shapes[row.values[UID]]) for row in other.layer.rows if row.values[UID] in shapes]
    is_alike = (first.header.lineage, first.header.kind) == (other.header.lineage, other.header.kind)
    if not is_alike or 2 * sum(agree) < len(agree):
        message = tr("{name} and {first} do not come from the same review. Merge only its packages and copies.")
        raise InputError(message.format(name=other.name, first=first.name))


def _check_target(target: Path, sources: Sequence[Path | str]) -> None:
    if target.suffix.lower() != ".gpkg":
        raise InputError(tr("A review is a GeoPackage. Give it a name that ends in .gpkg."))
    check_not_open(target)
    is_review = has_content(target) and len(tables_in(target)) == 1 and bool(stamped_version(target, REVIEW))
    check_outputs([target] * is_review, sources, [target] * (not is_review))


def _check_nothing_lost(target: Path, whole: Copy, sweep: Sweep | None) -> None:
    """An earlier merge may be replaced, unless someone has worked in it since."""
    if not has_content(target):
        return
    with reading(target) as former:
        rows = (row.values for row in former.layer.rows if is_touched(row))
        has_more = any(state(values) not in whole.known.get(values[UID], ()) for values in rows)
        has_more |= former.sweep is not None and former.sweep.done > (sweep.done if sweep else 0)
    if has_more:
        raise InputError(
            tr("{path} holds work that the inputs lack. Merge it too, into a file of another name.").format(path=target)
        )


def _conflicts(rows: Sequence[Row]) -> list[Row]:
    return [
        Row(row.shape, {ID: row.values[ID], "about": about, "options": dispute_text(about, options)})
        for row in rows
        for about, options in dispute_of(row.values).items()
    ]


def merge_reviews(sources: Sequence[Path | str], target: Path, monitor: Monitor = SILENT) -> Merge:
    """The sources stay as they are. The first whole review among them keeps its ids."""
    if not sources:
        raise InputError(tr("Choose the reviews or packages to merge."))
    _check_target(target, sources)
    with ExitStack() as stack:
        reviews: list[Reading] = []
        for source in sources:
            monitor.progress(0.7 * len(reviews) / len(sources))
            reviews.append(stack.enter_context(reading(source)))
        first, *others = reviews = sorted(reviews, key=lambda review: bool(review.header.package))
        for other in others:
            _check_related(first, other)
        whole = merged(
            [Copy(one.layer.rows, one.last_id, one.header.known, bool(one.header.package)) for one in reviews]
        )
        name = ", ".join(dict.fromkeys(review.header.package for review in reviews)) * whole.is_package
        sweeps = [review.sweep for review in reviews if review.sweep]
        sweep = joined_sweep(sweeps) if sweeps else None
        _check_nothing_lost(target, whole, sweep)
        with staged(target) as scratch:
            shutil.copyfile(first.path, scratch)
            with first_layer(scratch, update=True) as layer:
                replace_rows(layer, whole.rows, first.header.kind)
                replace(first.header, package=name, known=whole.known).write(layer, whole.last_id)
            store_sweep(scratch, sweep)
            store_compared(scratch, [review.compared for review in (reviews if whole.is_package else [first])])
            monitor.progress(1)
        before = {(row.values[UID], state(row.values)) for row in first.layer.rows}
    arrived = sum((row.values[UID], state(row.values)) not in before for row in whole.rows)
    return Merge(arrived, Layer("", first.layer.crs, _conflicts(whole.rows)))
