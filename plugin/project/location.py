"""Where a project is stored: in a file, in a GeoPackage, or on a database server."""

from __future__ import annotations

import hashlib
from pathlib import Path

from qgis.core import QgsApplication, QgsProject

from ...geodata.gdal_calls import without_secrets

FOLDER = "building_change"  # beside the project, or in the profile; it holds a work folder for each job


def folder_of(project: QgsProject) -> Path | None:
    """None for a project that was never saved, or that lives on a server."""
    storage = project.projectStorage()
    file = project.fileName() if storage is None else storage.filePath(project.fileName())
    return Path(file).absolute().parent if file else None


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / FOLDER


def work_home(project: QgsProject) -> Path:
    """The folder that holds the project's work folders."""
    folder = folder_of(project)
    return profile_folder() if folder is None else folder / FOLDER


def stored_name(project: QgsProject) -> str:
    """A name for files that belong to this project alone; "" if it was never saved."""
    storage = project.projectStorage()
    if storage is None:
        return Path(project.fileName()).name
    # A GeoPackage may be moved with its folder.
    place = Path(file).name if (file := storage.filePath(project.fileName())) else without_secrets(project.fileName())
    return "project-" + hashlib.sha256(f"{place} {project.baseName()}".encode()).hexdigest()[:12]
