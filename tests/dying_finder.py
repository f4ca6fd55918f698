"""In a module of its own, so that the workers of a cluster can import it."""

import os
from dataclasses import dataclass
from pathlib import Path

from building_change.jobs.detect import PointProcessFinder
from building_change.jobs.tiles import version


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


class CountsItsTravels:
    """A tile job that counts how often it is packed for sending."""

    travels = 0

    def __reduce__(self):
        self.travels += 1
        return CountsItsTravels, ()

    def __call__(self, tile, _checkpoint):
        return tile.width


def pose_as_another_version():
    version.__file__ = str(Path(__file__).parent / "jobs/tiles/version.py")  # so that it reads other files
    version.program_digest.cache_clear()
