"""What the review needs and QGIS does not give: ids, explanations, proposed outlines, the sweep and its estimates."""
