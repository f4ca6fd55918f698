"""Building Change: finds new, demolished and modified buildings in two overhead images."""

from __future__ import annotations


def classFactory(iface: object) -> object:
    from .plugin.loader import load_plugin

    return load_plugin(iface)
