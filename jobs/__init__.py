"""One function per use case. No QGIS, so that a worker or a shell can run it."""
