"""Building Change: finds new, demolished and modified buildings in two overhead images."""

from __future__ import annotations


def classFactory(iface: object) -> object:  # noqa: N802 - the name that QGIS calls
    from .plugin.loader import load_plugin

    return load_plugin(iface)
