"""A review among several people: its packages, and their merging."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..geodata.overwriting import twice_refusal
from ..office.review.copies import reading
from ..office.sharing import merge, packages
from .options import File, Log, Progress, layer_of, listed, monitor_of, number, path_of, paths_of
from .results import Features, Run


def split_review(
    review: File,
    folder: File,
    *,
    count: int = 2,
    areas: File | None = None,
    name_field: str = "",
    progress: Progress | None = None,
    log: Log | None = None,
) -> list[Path]:
    """Writes a package for each polygon of `areas`, or else `count` with equal shares of the open changes."""
    monitor = monitor_of(progress, log)
    asked = Path(path_of(folder)), number("count", count), layer_of(areas, monitor), name_field
    with reading(path_of(review)) as once:
        return packages.split_review(once, *asked, monitor)


def merge_reviews(
    reviews: Sequence[File],
    output: File,
    *,
    conflicts: File | None = None,
    progress: Progress | None = None,
    log: Log | None = None,
) -> Features:
    """Writes one review with everyone's work, and returns what they disagree on."""
    sources = paths_of(*listed(reviews))
    run = Run([*sources, path_of(output)], monitor_of(progress, log))
    if conflicts and Path(path_of(conflicts)).resolve() == Path(output).resolve():
        raise twice_refusal(path_of(output))
    run.check([conflicts])
    done = merge.merge_reviews(sources, Path(output), run.monitor)
    (run.monitor.warn if done.conflicts.rows else run.monitor.info)(done.in_words())
    disputes = Features(run, done.conflicts.crs, merge.CONFLICT_FIELDS, done.conflicts.rows, multipart=True)
    if conflicts:
        disputes.save(conflicts)
    return disputes
