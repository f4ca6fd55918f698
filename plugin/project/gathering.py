"""Copies work that was begun in an unsaved project from the QGIS profile to the project's folder."""

from __future__ import annotations

import shutil
from pathlib import Path

from qgis.core import QgsDataProvider, QgsVectorLayer

from ...engine.errors import InputError
from ...geodata.staging import unused
from ...i18n import tr
from .location import profile_folder, work_home
from .state import PATHS
from .workspace import Workspace


def gather_beside_project(workspace: Workspace) -> None:
    """Call it as the project is saved. It copies, so nothing is lost if the saving then fails."""
    project = workspace.project
    state = workspace.state
    profile, home = profile_folder(), work_home(project)
    paths = [Path(getattr(state, name)) for name in PATHS]
    source = next((folder for path in paths for folder in (path, path.parent) if folder.parent == profile), None)
    if source is None or not source.is_dir() or home == profile:
        return
    # If a job was running at the last save, its result is still in the profile although the folder has moved.
    target = unused(home / source.name) if Path(state.folder) == source else Path(state.folder)

    def moved(path: str) -> str:
        return str(target / Path(path).relative_to(source)) if Path(path).is_relative_to(source) else path

    files = {layer: layer.source().partition("|") for layer in project.mapLayers().values()}
    layers = [layer for layer, (file, *_) in files.items() if moved(file) != file]
    if any(isinstance(layer, QgsVectorLayer) and layer.isEditable() for layer in layers):
        raise InputError(tr("The review is still in your QGIS profile. Stop editing it, and save the project again."))
    late_prefixes = tuple(path.stem + ending for path in paths if path.parent == source for ending in "._")

    def ignored(_folder: str, names: list[str]) -> list[str]:
        is_whole = Path(state.folder) == source
        return [
            n for n in names if n.startswith(".") or n.endswith("-shm") or not (is_whole or n.startswith(late_prefixes))
        ]

    try:
        shutil.copytree(source, target, ignore=ignored, dirs_exist_ok=True)
    except OSError as error:
        message = tr(
            "The review stays in {source}, as it cannot be copied to {target}. Make room there, and save again."
        )
        raise InputError(message.format(source=source, target=target)) from error
    for layer in layers:
        file, *rest = files[layer]
        options = QgsDataProvider.ProviderOptions()
        layer.setDataSource(moved(file) + "".join(rest), layer.name(), layer.providerType(), options)
    gathered = state.with_paths(moved)
    workspace.update(**{name: getattr(gathered, name) for name in PATHS})
    workspace.tell(tr("Your work is now kept beside the project, in {folder}.").format(folder=target))
