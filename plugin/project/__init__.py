"""What the dock keeps with the QGIS project, and how it survives a crash."""
