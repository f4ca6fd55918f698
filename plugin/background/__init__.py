"""Runs the Processing algorithms and other long work as background tasks."""
