"""Packages that only some methods need."""

from __future__ import annotations

import importlib
import sys
from types import ModuleType

from ..i18n import tr
from .errors import InputError

# The names under which pip and Debian know each module.
PACKAGES = {
    "numpy": ("numpy", "python3-numpy"),
    "scipy": ("scipy", "python3-scipy"),
    "shapely": ("shapely", "python3-shapely"),
    "osgeo": ("gdal", "python3-gdal"),
    "skimage": ("scikit-image", "python3-skimage"),
    "sklearn": ("scikit-learn", "python3-sklearn"),
    "cv2": ("opencv-python-headless", "python3-opencv"),
    "distributed": ("distributed", "python3-distributed"),
}


def install_advice(module: str, platform: str = sys.platform) -> str:
    on_pypi, on_debian = PACKAGES[module]
    if platform == "win32":
        cure = tr('Open the OSGeo4W Shell and run "python -m pip install {package}"').format(package=on_pypi)
    elif platform == "darwin":
        cure = tr('In a terminal, run "-m pip install {package}" with the python3 inside QGIS.app').format(
            package=on_pypi
        )
    else:
        cure = tr('Run "sudo apt install {package}", or the like for your distribution').format(package=on_debian)
    return tr("This needs the Python package {package}. {cure}, then restart QGIS.").format(package=on_pypi, cure=cure)


def require(name: str) -> ModuleType:
    """Imports a module such as `skimage.segmentation`, or says how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(install_advice(name.partition(".")[0])) from error
