"""The sweep of the review, which is kept in the review's file. Each tick is saved immediately."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...jobs.review.entries import quality_of
from ...jobs.review.quality import Quality
from ...jobs.review.sweep import Cell, Sweep, read_sweep
from ...office.review.file import write_through
from ...office.review.header import store_sweep, stored_sweep
from ..project.state import AT_RANDOM
from ..review.signature import reviewer
from ..review.store import ReviewStore


class SweepStore:
    def __init__(self, review: ReviewStore) -> None:
        self.review = review
        self.workspace = review.workspace
        self._read: tuple[Path | None, Sweep | None] = (None, None)
        review.loaded.connect(self.workspace.guarded(self._follow_review))

    def _follow_review(self) -> None:
        """An earlier release kept the sweep in a file of its own, which stays as it is."""
        self._read = None, None
        former = Path(self.workspace.state.sweep_file)
        if former.name and self.review.is_writable and self.sweep is None:
            self._save(read_sweep(former, former.name))

    @property
    def sweep(self) -> Sweep | None:
        """One that cannot be read raises once, and then counts as none."""
        path = None if self.review.layer is None else self.review.path
        if path != self._read[0]:
            self._read = path, None
            self._read = path, stored_sweep(path) if path else None
        return self._read[1]

    @property
    def is_outdated(self) -> bool:
        """True after another run, which may report other changes and cover a larger area."""
        return self.sweep is not None and self.sweep.result != self.review.header.run

    def _save(self, sweep: Sweep | None) -> None:
        self.review.edits()  # raises unless the review may be written
        store_sweep(path := self.review.file(), sweep)
        write_through(path)
        self._read = path, sweep

    def take(self, sweep: Sweep) -> None:
        sweep.inherit_swept_cells(self.sweep.cells if self.sweep else [])
        self._save(replace(sweep, result=self.review.header.run))

    def tick(self, cell: Cell, is_swept: bool) -> None:
        former = cell.is_swept, cell.swept_by
        cell.is_swept, cell.swept_by = is_swept, reviewer() * is_swept
        try:
            self._save(self.sweep)
        except Exception:
            cell.is_swept, cell.swept_by = former
            raise

    def quality(self) -> Quality:
        return quality_of(self.review.ordered(AT_RANDOM), None if self.is_outdated else self.sweep)
