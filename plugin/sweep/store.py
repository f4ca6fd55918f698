"""The sweep of the review, in a file of the work folder. Each tick is saved immediately."""

from __future__ import annotations

from pathlib import Path

from ...jobs.review.quality import Quality
from ...jobs.review.sweep import Cell, Sweep, load_sweep, save_sweep
from ..project.state import AT_RANDOM
from ..review.entries import quality_of
from ..review.store import ReviewStore


class SweepStore:
    def __init__(self, review: ReviewStore) -> None:
        self.review = review
        self.workspace = review.workspace
        self._read: tuple[str, Sweep | None] = ("", None)

    @property
    def sweep(self) -> Sweep | None:
        """A file that cannot be read raises once, and then counts as no sweep."""
        path = self.workspace.state.sweep_file
        if path != self._read[0]:
            self._read = path, None
            self._read = path, load_sweep(path) if path else None
        return self._read[1]

    @property
    def is_outdated(self) -> bool:
        """True after another run, which may report other changes and cover a larger area."""
        return self.sweep is not None and self.sweep.result != Path(self.workspace.state.result_file).name

    def take(self, sweep: Sweep) -> None:
        if self.sweep is not None:
            sweep.inherit_swept_cells(self.sweep)
        path = str(self.workspace.new_file("sweep.json"))
        save_sweep(sweep, path)
        self._read = path, sweep
        self.workspace.update(sweep_file=path)

    def tick(self, cell: Cell, is_swept: bool) -> None:
        former, cell.is_swept = cell.is_swept, is_swept
        try:
            if self.sweep is not None:
                save_sweep(self.sweep, self.workspace.state.sweep_file)
        except Exception:
            cell.is_swept = former
            raise

    def quality(self) -> Quality:
        return quality_of(self.review.ordered(AT_RANDOM), None if self.is_outdated else self.sweep)
