"""Rectangles and polygons: their overlaps, and their pixels."""
