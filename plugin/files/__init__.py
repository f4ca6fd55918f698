"""The files that the dock keeps and writes. Nothing here uses QGIS, so any thread may run it."""
