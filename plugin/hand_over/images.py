"""What a hand-over says of the images."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer

from ...jobs.name_dates import date_texts
from ..project.workspace import Workspace


def guessed_date(layer: QgsMapLayer, name: str = "") -> str:
    """From its temporal properties or its name. A file's time stamp tells when it was made, not taken."""
    times = layer.temporalProperties()
    if times.isActive() and times.fixedTemporalRange().begin().isValid():
        return str(times.fixedTemporalRange().begin().toString("yyyy-MM-dd"))
    return "".join(date_texts([name or layer.name()]))


def _images(workspace: Workspace) -> list[tuple[str, QgsMapLayer, str]]:
    chosen = {role: layer for role in workspace.dates if (layer := workspace.layer(role)) is not None}
    return list(zip(chosen, chosen.values(), workspace.names(workspace.dates)))


def taken(workspace: Workspace) -> dict[str, str]:
    """Each image's date, by its role."""
    typed = workspace.state.taken
    return {role: typed.get(layer.id(), guessed_date(layer, name)) for role, layer, name in _images(workspace)}


def image_names(workspace: Workspace) -> list[str]:
    """Only a file's name is added: the source of a service or a database may hold a password."""
    names = []
    for _, layer, name in _images(workspace):
        file = Path(layer.source().partition("|")[0])
        is_new = file.stem not in layer.name() and file.suffix != ".vrt"  # a mosaic's file name tells nothing
        is_named = layer.providerType() == "gdal" and is_new and file.is_file()
        names.append(f"{name} ({file.name})" if is_named else name)
    return names
