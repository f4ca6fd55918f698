"""The dock's state since the project was last saved, so that a crash cannot hide newer work.

The file exists only while there is a result, an examples file or a sweep that the saved project does not name.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from qgis.core import QgsProject

from ...engine.errors import InputError
from ...geodata.staging import write_text
from .location import stored_name, work_home
from .state import State, read_state

WORK_FILES = ("examples_file", "result_file", "sweep_file")


def _path(project: QgsProject) -> Path | None:
    name = stored_name(project)
    return work_home(project) / f"{name}.unsaved.json" if name else None


def has_other_files(state: State, other: State) -> bool:
    return any(getattr(state, name) != getattr(other, name) for name in WORK_FILES)


def write(project: QgsProject, state: State) -> None:
    with suppress(InputError):  # a project may lie in a folder that cannot be written, with its work elsewhere
        if path := _path(project):
            write_text(path, state.with_paths(project.writePath).to_json())


def read(project: QgsProject) -> State | None:
    with suppress(OSError, ValueError, InputError):
        if path := _path(project):
            return read_state(path.read_text(encoding="utf-8")).with_paths(project.readPath)
    return None


def forget(project: QgsProject) -> None:
    with suppress(OSError):
        if path := _path(project):
            path.unlink(missing_ok=True)
