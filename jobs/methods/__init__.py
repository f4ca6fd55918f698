"""Fusion by graph cut, edge verification, and the refining of outlines by either."""
