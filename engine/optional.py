"""Imports the packages that a user may lack, or says what to do."""

from __future__ import annotations

import importlib
import os
import re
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
OLDEST_PYTHON = (3, 9)
# What the default path needs: a module to import, and the oldest version that works.
REQUIRED = {"numpy": (1, 20), "scipy.ndimage": (1, 6), "shapely.geometry": (1, 8), "osgeo.gdal": (3, 2)}


def _remedy(module: str, platform: str, upgrade: bool = False) -> str:
    on_pypi, on_debian = PACKAGES[module]
    pip = f"install --upgrade {on_pypi}" if upgrade else f"install {on_pypi}"
    if module == "osgeo" and (upgrade or platform != "linux"):  # pip's would not match the library
        return tr("Install a current release of QGIS")
    if "FLATPAK_ID" in os.environ and platform == "linux":
        command = f"flatpak run --command=pip3 {os.environ['FLATPAK_ID']} {pip} --user"
        return tr('In a terminal, run "{command}"').format(command=command)
    if platform == "win32":
        return tr('Open the OSGeo4W Shell and run "{command}"').format(command=f"python -m pip {pip}")
    if platform == "darwin":
        return tr('In a terminal, run "{command}" with the python inside QGIS.app').format(command=f"-m pip {pip}")
    if upgrade:
        return tr('Update your distribution, or run "{command}"').format(command=f"python3 -m pip {pip} --user")
    # Without OpenBLAS, Debian gives these two its reference BLAS, with which a run is eight times slower.
    packages = f"{on_debian} libopenblas0-pthread" if module in ("numpy", "scipy") else on_debian
    return tr('Run "sudo apt install {package}", or the like for your distribution').format(package=packages)


def install_advice(module: str, platform: str = sys.platform) -> str:
    """The message that says how to install a module of `PACKAGES` on this platform."""
    text = tr("This needs the Python package {package}. {cure}, then restart QGIS.")
    return text.format(package=PACKAGES[module][0], cure=_remedy(module, platform))


def require(name: str, oldest: tuple[int, ...] = ()) -> ModuleType:
    """Imports a module such as `skimage.segmentation`, or says how to install, repair or update it."""
    top = name.partition(".")[0]
    words = {"package": PACKAGES[top][0], "cure": _remedy(top, sys.platform, upgrade=True)}
    try:
        module = importlib.import_module(name)
    except Exception as error:  # one that was built for another NumPy, or lacks its library, may raise anything
        if isinstance(error, ModuleNotFoundError) and (error.name or "").partition(".")[0] == top:
            raise InputError(install_advice(top)) from error
        text = tr("The Python package {package} is there, but does not load ({reason}). {cure}, then restart QGIS.")
        raise InputError(text.format(reason=str(error).strip().partition("\n")[0], **words)) from error
    version = str(getattr(sys.modules[top], "__version__", ""))
    numbers = re.match(r"(\d+)\.(\d+)", version)  # a distribution's build may call itself "0+unknown"
    if numbers and (0, 0) < tuple(map(int, numbers.groups())) < oldest:
        text = tr("This needs {package} {oldest} or later, and finds {version}. {cure}, then restart QGIS.")
        raise InputError(text.format(oldest=".".join(map(str, oldest)), version=version, **words))
    return module


def package_problems() -> list[str]:
    """What keeps the default path from running, each with its remedy."""
    if sys.version_info[:2] < OLDEST_PYTHON:
        return [tr("This needs Python 3.9 or later. Install a current release of QGIS.")]
    problems = []
    for name, oldest in REQUIRED.items():
        try:
            require(name, oldest)
        except InputError as error:
            problems.append(str(error))
    return problems
