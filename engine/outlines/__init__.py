"""From rectangles and roof maps to polygons."""
