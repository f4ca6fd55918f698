"""Fits a model to a scene, with examples or without."""
