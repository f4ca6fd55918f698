"""The parts of the review that need no QGIS: ids, explanations, proposed outlines, the sweep and its estimates."""
