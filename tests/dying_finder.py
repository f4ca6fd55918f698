"""In a module of its own, so that the workers of a cluster can import it."""

import os
from dataclasses import dataclass
from pathlib import Path

from building_change.jobs.detect import PointProcessFinder


@dataclass(frozen=True)
class DiesOnce:
    """A finder whose process is killed on the first tile that it gets."""

    find: PointProcessFinder
    mark: Path

    def __call__(self, window, checkpoint):
        try:
            self.mark.touch(exist_ok=False)
        except FileExistsError:
            return self.find(window, checkpoint)
        os._exit(9)
