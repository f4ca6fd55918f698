"""Imports point down the list of layers, and each layer keeps to its libraries."""

import ast
import enum
import sys

import pytest
from qgis import core, gui
from qgis.PyQt import QtCore, QtGui, QtWidgets

from building_change.tests.helpers import ROOT

LAYERS = ["plugin", "processing_provider", "command", "api", "printing", "office", "jobs", "geodata", "engine", "i18n"]
NUMERIC = {"numpy", "scipy", "shapely"}
LIBRARIES = {
    "plugin": NUMERIC | {"osgeo", "qgis"},
    "processing_provider": NUMERIC | {"osgeo", "qgis"},
    "printing": {"qgis"},
    "command": set(),
    "api": {"shapely"},
    "office": NUMERIC | {"osgeo"},
    "jobs": NUMERIC,
    "geodata": NUMERIC | {"osgeo"},
    "engine": NUMERIC,
    "i18n": set(),
}
NOT_PORTABLE = {"multiprocessing", "subprocess", "pickle", "fcntl", "resource", "pwd"}


def imports(layer):
    """(file, module), where a module of this project starts with a dot and its layer."""
    for file in (ROOT / layer).rglob("*.py"):
        package = file.relative_to(ROOT).parts[:-1]
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name.split(".")[0]) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                above = package[: len(package) + 1 - node.level] if node.level else ()
                first = (*above, *(node.module or node.names[0].name).split("."))[0]
                yield file, f".{first}" if node.level else first


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_lower_layers_and_its_own_libraries(layer):
    allowed = {f".{lower}" for lower in LAYERS[LAYERS.index(layer) :]} | LIBRARIES[layer]
    allowed |= sys.stdlib_module_names - NOT_PORTABLE - ({"pathlib", "os", "io"} if layer == "engine" else set())
    found = list(imports(layer))
    found = [one for one in found if one != (ROOT / "engine/optional.py", "os")]  # its advice depends on the system
    assert found
    assert [(str(file.relative_to(ROOT)), module) for file, module in found if module not in allowed] == []


def unscoped_enums(source):
    """Spellings such as `Qt.AlignLeft`, which Qt 6 lacks and flake8-qgis does not look for."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            owners = (getattr(module, node.value.id, None) for module in (QtCore, QtGui, QtWidgets, core, gui))
            value = getattr(next(filter(None, owners), None), node.attr, None)
            if isinstance(value, (int, enum.Enum)) and type(value) not in (int, bool):
                yield ast.unparse(node)


def test_every_enum_is_scoped_as_qt_6_needs():
    assert list(unscoped_enums("Qt.AlignLeft, Qt.AlignmentFlag.AlignLeft, Qgis.Info")) == ["Qt.AlignLeft", "Qgis.Info"]
    files = [file for layer in ("plugin", "processing_provider", "printing") for file in (ROOT / layer).rglob("*.py")]
    assert [name for file in files for name in unscoped_enums(file.read_text(encoding="utf-8"))] == []
