"""Starts QGIS, without a window, for a script that prints sheets."""

from __future__ import annotations

import atexit
import os
import sys
from functools import lru_cache

from qgis.core import QgsApplication


@lru_cache(maxsize=1)
def running_qgis() -> QgsApplication:
    """The cache keeps it alive."""
    if QgsApplication.instance() is not None:
        return QgsApplication.instance()
    if sys.platform == "linux":  # a server has no screen
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = QgsApplication([], True)
    application.initQgis()
    atexit.register(application.exitQgis)
    return application
